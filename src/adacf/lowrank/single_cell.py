"""A stand-in for `scanpy.pp.pca`."""

from typing import Any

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


def anndata_pca(
    adata: Any,
    n_comps: int | None = None,
    *,
    layer: str | None = None,
    zero_center: bool | None = True,
    mask_var: Any = _IF_THERE,
    use_highly_variable: bool | None = None,
    random_state: Any = 0,
    dtype: DTypeLike = "float32",
    key_added: str | None = None,
    copy: bool = False,
    threads: int | None = None,
    progress: bool = False,
    svd_solver: str | None = None,
) -> Any:
    """PCA of an AnnData, in memory, backed or on Dask, stored as `scanpy.pp.pca` stores it.

    It fills obsm["X_pca"], varm["PCs"] and uns["pca"], or all three under `key_added`. It returns
    None, or with `copy` a new AnnData.

    Parameters
    ----------
    n_comps : int, optional
        By default 50, or one less than the shorter side.
    layer : str, optional
        In place of X.
    zero_center : bool
        Without it, this is a truncated SVD.
    mask_var : the name of a column of var, a boolean array, or None for all genes
        By default "highly_variable", if var has it. The other genes get loadings of 0.
        `use_highly_variable` is scanpy's older way to say so.
    dtype
        Of the coordinates.
    threads, progress
        As for `svd`.
    svd_solver
        scanpy's choice of a solver. It is accepted, and has no effect.
    """
    if not hasattr(adata, "obsm"):
        raise TypeError(
            f"anndata_pca takes an AnnData, not {type(adata).__name__}; AdaptivePCA takes a matrix"
        )
    if layer is not None and layer not in adata.layers:
        names = ", ".join(filter(None, adata.layers))  # from anndata 0.14 on, X is the layer None
        raise ValueError(f"there is no layer {layer!r}, only {names or 'X'}")
    if adata.isbacked and (copy or adata.is_view):
        raise ValueError(
            "a backed AnnData can be neither copied nor a view here; choose genes with mask_var"
        )
    if use_highly_variable is not None:
        if mask_var is not _IF_THERE:
            raise ValueError("give mask_var or use_highly_variable, not both")
        mask_var = "highly_variable" if use_highly_variable else None
    if mask_var is _IF_THERE:
        mask_var = "highly_variable" if "highly_variable" in adata.var else None
    mask, X = _mask(adata, mask_var), adata.X if layer is None else adata.layers[layer]
    X = X if mask.all() else _columns(X, mask)
    side = min(adata.n_obs, int(mask.sum()))
    count = (
        max(1, min(COMPONENTS, side - 1)) if n_comps is None else whole_number("n_comps", n_comps)
    )
    if count > side:
        raise ValueError(
            f"n_comps={count} exceeds the {adata.n_obs} cells or the {mask.sum()} genes"
        )
    kind = AdaptiveSVD if zero_center is False else AdaptivePCA
    model = kind(count, threads=threads, random_state=random_state, progress=progress)
    scores = np.asarray(model.fit_transform(X), dtype)

    loadings = np.zeros((adata.n_vars, count))
    loadings[mask] = model.components_.T
    settings = {
        "zero_center": zero_center,
        "use_highly_variable": isinstance(mask_var, str) and mask_var == "highly_variable",
        "mask_var": mask_var,
    }
    adata = adata.copy() if copy else adata
    adata.obsm[key_added or "X_pca"], adata.varm[key_added or "PCs"] = scores, loadings
    adata.uns[key_added or "pca"] = {
        "params": settings | ({} if layer is None else {"layer": layer}),
        "variance": model.explained_variance_,
        "variance_ratio": model.explained_variance_ratio_,
    }
    return adata if copy else None


def _mask(adata: Any, given: Any) -> np.ndarray:
    if given is None:
        return np.ones(adata.n_vars, bool)
    if isinstance(given, str) and given not in adata.var:
        raise ValueError(f"var has no column {given!r}")
    mask = np.asarray(adata.var[given] if isinstance(given, str) else given)
    if mask.dtype != bool or mask.shape != (adata.n_vars,) or not mask.any():
        raise ValueError(
            f"mask_var must be True or False for each of {adata.n_vars} genes, and keep some"
        )
    return mask


def _columns(X: Any, mask: np.ndarray) -> Any:
    if (blocks := as_blocks(X)) is not None:
        return SomeColumns(blocks, mask)
    return X[:, mask] if sp.issparse(X) else np.asarray(X).compress(mask, axis=1)
