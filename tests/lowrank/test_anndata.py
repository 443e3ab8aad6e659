"""`anndata_pca` against scikit-learn and, where it is installed, scanpy."""

import inspect
import os

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.metrics import adjusted_rand_score

import adacf

anndata, da = pytest.importorskip("anndata"), pytest.importorskip("dask.array")
pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("writable_names")]


def counts(cells=600, genes=400):
    """Synthetic cells of six types."""
    rng = np.random.default_rng(0)
    return rng.poisson(rng.gamma(0.5, size=(6, genes))[np.arange(cells) % 6]).astype("f4")


def backed(adata):
    adata.write_h5ad("x.h5ad")
    return anndata.read_h5ad("x.h5ad", backed="r")


LAYOUTS = {
    "dense": np.asarray,
    "csr": sp.csr_matrix,
    "csc": sp.csc_matrix,
    "dask": lambda X: da.from_array(sp.csr_matrix(X), (250, -1), asarray=False),
}


@pytest.mark.parametrize(
    ("layout", "is_backed"),
    [*((name, False) for name in LAYOUTS), ("dense", True), ("csr", True), ("csc", True)],
)
@pytest.mark.parametrize("zero_center", [True, False])
def test_the_variable_genes_in_any_layout(layout, is_backed, zero_center, monkeypatch):
    monkeypatch.setattr("adacf.lowrank.on_disk.FEWEST_ENTRIES", 500)
    X, mask = counts(), (np.arange(400) % 3 == 0) & (np.arange(400) > 90)
    adata = anndata.AnnData(LAYOUTS[layout](X), var={"highly_variable": mask})
    adata = backed(adata) if is_backed else adata
    assert adacf.anndata_pca(adata, 5, zero_center=zero_center) is None
    exact = PCA(5, svd_solver="full") if zero_center else TruncatedSVD(5, algorithm="arpack")
    assert_allclose(adata.obsm["X_pca"], exact.fit_transform(X[:, mask].astype(float)), atol=0.02)
    assert_allclose(adata.varm["PCs"][mask], exact.components_.T, atol=2e-3)
    assert_allclose(adata.uns["pca"]["variance_ratio"], exact.explained_variance_ratio_, rtol=1e-3)
    assert not adata.varm["PCs"][~mask].any()


def test_a_layer_a_key_and_a_copy():
    X = counts(40, 30)
    adata = anndata.AnnData(
        X, layers={"logs": np.log1p(X)}, var={"highly_variable": np.arange(30) < 9}
    )
    found = adacf.anndata_pca(adata, layer="logs", mask_var=None, key_added="mine", copy=True)
    assert (len(adata.obsm), found.obsm["mine"].shape, found.varm["mine"].shape) == (
        0,
        (40, 29),
        (30, 29),
    )
    assert_allclose(
        found.uns["mine"]["variance"], PCA(29).fit(np.log1p(X)).explained_variance_, rtol=1e-3
    )
    found.write_h5ad("saved.h5ad")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"layer": "x"}, "no layer 'x'"),
        ({"mask_var": "x"}, "no column 'x'"),
        ({"mask_var": np.arange(30)}, "True or False"),
        ({"mask_var": None, "use_highly_variable": True}, "not both"),
        ({"n_comps": 31}, "exceeds"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        adacf.anndata_pca(anndata.AnnData(counts(40, 30)), **options)


@pytest.mark.parametrize("is_scaled", [False, True])
def test_scanpys_neighbours_and_clusters(is_scaled):
    """On pbmc3k if ADACF_PBMC3K names its counts as a SciPy .npz, and else on synthetic cells."""
    scanpy, real = pytest.importorskip("scanpy"), os.environ.get("ADACF_PBMC3K")
    theirs = anndata.AnnData(sp.csr_matrix(sp.load_npz(real) if real else counts(), dtype="f4"))
    scanpy.pp.normalize_total(theirs, target_sum=1e4)
    scanpy.pp.log1p(theirs)
    scanpy.pp.highly_variable_genes(theirs, n_top_genes=min(2000, theirs.n_vars // 2))
    if is_scaled:
        scanpy.pp.scale(theirs, max_value=10)
    ours = theirs.copy() if is_scaled else backed(theirs)
    scanpy.pp.pca(theirs)
    adacf.anndata_pca(ours)
    assert ours.uns["pca"]["params"] == theirs.uns["pca"]["params"]
    for key in "variance", "variance_ratio":
        assert_allclose(ours.uns["pca"][key], theirs.uns["pca"][key], rtol=2e-4)
    assert_allclose(ours.obsm["X_pca"][:, :5], theirs.obsm["X_pca"][:, :5], atol=0.01)
    assert_allclose(ours.varm["PCs"][:, :5], theirs.varm["PCs"][:, :5], atol=1e-3)
    for adata in ours, theirs:
        scanpy.pp.neighbors(adata, transformer="sklearn")
        scanpy.tl.leiden(adata, resolution=0.3, flavor="igraph")
    near = [adata.obsp["distances"] > 0 for adata in (ours, theirs)]
    assert near[0].multiply(near[1]).nnz > 0.99 * near[1].nnz
    assert adjusted_rand_score(ours.obs["leiden"], theirs.obs["leiden"]) > 0.95


SOME = np.arange(30) % 2 == 0
SCANPYS_OPTIONS = [
    {},
    {"zero_center": None},
    {"zero_center": False, "svd_solver": "arpack", "random_state": 3},
    {"chunked": True, "chunk_size": 1000, "zero_center": False},
    {"layer": "logs", "mask_var": "some", "key_added": "mine", "copy": True, "dtype": "float64"},
    {"use_highly_variable": False, "return_info": True},
    {"rng": 5, "mask": None},
    {"mask": SOME, "out": True},
    {"mask": "var.some", "use": "layers.logs", "out": "obsm.mine"},
    {"use": "obsm.other"},
    {"obsm": "other", "key_added": "mine"},
    {"out": {"embedding": "obsm.X_pca", "loadings": "varm.axes"}},
    {"out": {"embedding": "obsm.mine"}},
]


def assert_alike(ours, theirs):
    if hasattr(theirs, "obsm"):
        for part in "obsm", "varm", "uns":
            assert set(getattr(ours, part)) == set(getattr(theirs, part))
            assert_alike(dict(getattr(ours, part)), dict(getattr(theirs, part)))
    elif isinstance(theirs, dict | tuple):
        for key in theirs if isinstance(theirs, dict) else range(len(theirs)):
            assert_alike(ours[key], theirs[key])
    elif isinstance(theirs, np.ndarray):
        assert_allclose(np.abs(ours * 1.0), np.abs(theirs * 1.0), atol=2e-3, rtol=1e-3)
    else:
        assert ours == theirs


@pytest.mark.slow
@pytest.mark.parametrize("options", SCANPYS_OPTIONS, ids=lambda options: ",".join(options))
def test_each_argument_means_what_it_does_in_scanpy(options):
    pca = pytest.importorskip("scanpy").pp.pca
    names = set(inspect.signature(pca).parameters) | {"random_state"}
    assert names <= set(inspect.signature(adacf.anndata_pca).parameters)
    if not names.issuperset(options):
        pytest.skip("this version of scanpy lacks an argument")
    X, var = counts(90, 30), {"some": SOME, "highly_variable": np.arange(30) < 20}
    adata = anndata.AnnData(X, var=var, layers={"logs": np.log1p(X)}, obsm={"other": X[:, :9] ** 2})
    ours, theirs = adata.copy(), adata.copy()
    assert_alike(adacf.anndata_pca(ours, 4, **options), pca(theirs, 4, **options))
    assert_alike(ours, theirs)
    for more in {}, {"return_info": True}:
        assert_alike(adacf.anndata_pca(X, 4, **more), pca(X, 4, **more))
