"""Large synthetic matrices of cells by genes: noisy copies of a real matrix's rows."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp


def noisy_copies(real: sp.csr_array, count: int) -> Iterator[sp.csr_array]:
    """Each entry is multiplied by a random factor, so that the rank grows with the rows."""
    rng, values = np.random.default_rng(0), real.data.astype(np.float32)
    for _ in range(count):
        noisy = values * (0.5 + rng.random(len(values), np.float32))
        yield sp.csr_array((noisy, real.indices, real.indptr), real.shape)


def variable_genes(real: sp.csr_array, count: int) -> sp.csr_array:
    variances = real.power(2).mean(axis=0) - real.mean(axis=0) ** 2
    return real[:, np.sort(np.argsort(-variances)[:count])]


def scaled(real: sp.csr_array, rows: int, genes: int) -> np.ndarray:
    """Dense, with each gene standardized and cut off at 10, as analysts do before a PCA."""
    some, height = variable_genes(real, genes), real.shape[0]
    dense = np.empty((rows, some.shape[1]), np.float32)
    for number, copy in enumerate(noisy_copies(some, -(-rows // height))):
        part = dense[number * height : (number + 1) * height]
        part[:] = copy[: len(part)].toarray()
    dense -= dense.mean(axis=0)
    dense /= np.sqrt(np.einsum("ij,ij->j", dense, dense) / rows) + 1e-6
    return np.minimum(dense, 10, out=dense)


def write_h5ad(path: Path, real: sp.csr_array, copies: int) -> None:
    """As anndata would, but a copy at a time, so that it may be larger than memory."""
    import h5py
    from anndata.io import sparse_dataset, write_elem

    with h5py.File(path, "w") as file:
        parts, kind = noisy_copies(real, copies), "int32" if copies * real.nnz < 2**31 else "int64"
        write_elem(file, "X", next(parts), dataset_kwargs={"indptr_dtype": kind})
        for part in parts:
            sparse_dataset(file["X"]).append(part)
