"""A stand-in for `scanpy.pp.pca`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

from adacf.checks import whole_number
from adacf.lowrank.adaptive_svd import AdaptiveSVD
from adacf.lowrank.blocks import SomeColumns
from adacf.lowrank.inputs import as_blocks
from adacf.lowrank.pca import AdaptivePCA

COMPONENTS = 50
_IF_THERE: Any = "highly_variable, if var has it"


class PcaResult(NamedTuple):
    embedding: np.ndarray
    loadings: np.ndarray


class _Keys(NamedTuple):
    obsm: str
    varm: str | None
    uns: str


def anndata_pca(
    data: Any,
    n_comps: int | None = None,
    *,
    use: Any = None,
    layer: str | None = None,
    obsm: str | None = None,
    zero_center: bool | None = True,
    mask: Any = _IF_THERE,
    mask_var: Any = _IF_THERE,
    use_highly_variable: bool | None = None,
    rng: Any = None,
    random_state: Any = 0,
    dtype: DTypeLike = "float32",
    out: Any = False,
    key_added: str | None = None,
    copy: bool = False,
    return_info: bool = False,
    chunked: bool = False,
    chunk_size: int | None = None,
    svd_solver: str | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Any:
    """PCA of an AnnData, in memory, backed or on Dask, with the arguments of scanpy 1.11 to 1.13.

    It fills obsm["X_pca"], varm["PCs"] and uns["pca"], and returns None, or with `copy` a new
    AnnData. Of a plain matrix it returns the coordinates; with `return_info`, also the components,
    the variance ratios and the variances.

    Parameters
    ----------
    n_comps : int, optional
        By default 50, or one less than the shorter side.
    use, layer, obsm : optional
        What to take in place of X: an accessor such as "layers.logs", or a key.
    zero_center : bool or None
        Unless it is true, this is a truncated SVD.
    mask, mask_var, use_highly_variable : optional
        The genes: a boolean array; None for all; for `mask` an accessor such as "var.chosen"; for
        `mask_var` the name of a column. By default "highly_variable", if var has it. The other
        genes get loadings of 0.
    rng, random_state : optional
        A seed or a generator.
    dtype
        Of the coordinates.
    out, key_added : optional
        Where the results go: one key for all three; an accessor such as "obsm.mine"; or a mapping
        with those of "embedding" and "loadings". With `out=True`, those two are returned instead.
    chunked, chunk_size, svd_solver
        scanpy's choice of a solver, which has no effect here: a file is always read in blocks.
        But `chunked` always centres, as in scanpy.
    threads, progress
        As for `svd`.
    """
    adata = data if hasattr(data, "obsm") else None
    if use is not None:
        if layer is not None or obsm is not None:
            raise ValueError("give use, or else layer or obsm")
        layer, obsm = _source_of(use)
    X = _matrix(data, layer, obsm)
    chosen = _chosen_genes(adata if obsm is None else None, mask, mask_var, use_highly_variable)
    if obsm is not None and chosen is not None:
        raise ValueError("a mask chooses genes, but the columns of obsm are none")
    is_kept = _as_mask(adata, chosen, X.shape[1])
    keys = None if out is True else _keys(out, key_added, has_genes=obsm is None)
    if adata is None and out is not False:
        raise TypeError("out needs an AnnData")
    if adata is not None and adata.isbacked and (copy or adata.is_view):
        raise ValueError(
            "a backed AnnData can be neither copied nor a view here; choose genes with mask_var"
        )

    count = _component_count(n_comps, X.shape[0], int(is_kept.sum()))
    seed = random_state if rng is None else np.random.default_rng(rng).integers(2**31)
    kind = AdaptivePCA if zero_center or chunked else AdaptiveSVD
    model = kind(count, threads=threads, random_state=seed, progress=progress)
    scores = np.asarray(model.fit_transform(X if is_kept.all() else _columns(X, is_kept)), dtype)
    ratios, variances = model.explained_variance_ratio_, model.explained_variance_
    if adata is None:
        return (scores, model.components_, ratios, variances) if return_info else scores
    loadings = np.zeros((len(is_kept), count))
    loadings[is_kept] = model.components_.T
    if keys is None:
        return PcaResult(scores, loadings)

    settings = {
        "zero_center": zero_center,
        "use_highly_variable": isinstance(chosen, str) and chosen == "highly_variable",
        "mask_var": chosen,
    }
    settings |= {name: key for name, key in (("layer", layer), ("obsm", obsm)) if key is not None}
    adata = adata.copy() if copy else adata
    if keys.varm is not None:
        adata.varm[keys.varm] = loadings
    adata.obsm[keys.obsm] = scores
    adata.uns[keys.uns] = {"params": settings, "variance": variances, "variance_ratio": ratios}
    if obsm is not None:
        adata.uns[keys.uns]["components"] = loadings
    return adata if copy else None


def _accessor(given: Any, is_column: bool = False) -> Any:
    if not isinstance(given, str):
        return given
    try:
        from anndata.acc import A
    except ImportError:
        raise ValueError(f"an accessor such as {given!r} needs anndata 0.13.3 or later") from None
    return A.resolve(given, vec=is_column)


def _key_in(given: Any, dimension: str) -> str | None:
    """That of an accessor of obsm or of varm; None for any other."""
    found = _accessor(given)
    return found.k if type(found).__name__ == "MultiAcc" and found.dim == dimension else None


def _source_of(use: Any) -> tuple[str | None, str | None]:
    """The layer, and the key of obsm."""
    if type(found := _accessor(use)).__name__ == "LayerAcc":
        return found.k, None
    if (key := _key_in(found, "obs")) is None:
        raise ValueError(f"use must be X, a layer or an entry of obsm, not {use!r}")
    return None, key


def _matrix(data: Any, layer: str | None, obsm: str | None) -> Any:
    if layer is None and obsm is None:
        matrix = data.X if hasattr(data, "obsm") else data
        matrix = as_blocks(matrix) or matrix
        return matrix if hasattr(matrix, "shape") else np.asarray(matrix)
    if not hasattr(data, "obsm") or (layer is not None and obsm is not None):
        raise ValueError("give an AnnData, and only one of layer and obsm")
    what, key, held = ("layer", layer, data.layers) if obsm is None else ("obsm", obsm, data.obsm)
    if key not in held:
        names = ", ".join(filter(None, held))  # from anndata 0.14 on, X is the layer None
        raise ValueError(f"there is no {what} {key!r}, only {names or 'X'}")
    return held[key]


def _chosen_genes(adata: Any, mask: Any, mask_var: Any, use_highly_variable: bool | None) -> Any:
    """A column's name, an array or None: whichever of scanpy's three ways says it."""
    given = [] if mask_var is _IF_THERE else [mask_var]
    if use_highly_variable is not None:
        given.append("highly_variable" if use_highly_variable else None)
    if mask is not _IF_THERE:
        found = _accessor(mask, is_column=True)
        if type(found).__name__ == "AdRef":
            found = found.idx if type(found.acc).__name__ == "MetaAcc" else np.asarray(adata[found])
        given.append(found)
    if len(given) > 1:
        raise ValueError("give one of mask, mask_var and use_highly_variable, not both")
    has_column = adata is not None and "highly_variable" in adata.var
    return given[0] if given else "highly_variable" if has_column else None


def _as_mask(adata: Any, chosen: Any, genes: int) -> np.ndarray:
    if chosen is None:
        return np.ones(genes, bool)
    if isinstance(chosen, str) and (adata is None or chosen not in adata.var):
        raise ValueError(f"var has no column {chosen!r}")
    mask = np.asarray(adata.var[chosen] if isinstance(chosen, str) else chosen)
    if mask.dtype != bool or mask.shape != (genes,) or not mask.any():
        raise ValueError(f"a mask must be True or False for each of {genes} genes, and keep some")
    return mask


def _keys(out: Any, key_added: str | None, has_genes: bool) -> _Keys:
    if out is False:
        varm = (key_added or "PCs") if has_genes else None
        return _Keys(key_added or "X_pca", varm, key_added or "pca")
    if key_added is not None:
        raise ValueError("give out or key_added, not both")
    places = out if isinstance(out, Mapping) else {"embedding": out}
    obsm, varm = _key_in(places.get("embedding"), "obs"), _key_in(places.get("loadings"), "var")
    if obsm is None or len(places) != 1 + (varm is not None):
        raise ValueError(f"out must name an embedding in obsm, and any loadings in varm: {out!r}")
    if isinstance(out, Mapping):
        return _Keys(obsm, varm, "pca" if obsm == "X_pca" else obsm)
    return _Keys(obsm, obsm if has_genes else None, obsm)


def _component_count(n_comps: int | None, cells: int, genes: int) -> int:
    if n_comps is None:
        return max(1, min(COMPONENTS, cells - 1, genes - 1))
    if whole_number("n_comps", n_comps) > min(cells, genes):
        raise ValueError(f"n_comps={n_comps} exceeds the {cells} cells or the {genes} genes")
    return int(n_comps)


def _columns(X: Any, mask: np.ndarray) -> Any:
    if (blocks := as_blocks(X)) is not None:
        return SomeColumns(blocks, mask)
    return X[:, mask] if sp.issparse(X) else np.asarray(X).compress(mask, axis=1)
