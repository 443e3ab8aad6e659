"""Dense matrices, files and Dask arrays, against dense LAPACK."""

import os
import pickle
import re
import signal
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from samples import with_spectrum
from scipy.sparse.linalg import LinearOperator
from sklearn.decomposition import PCA

import adacf
from adacf.cli import main
from adacf.lowrank import on_disk, problem, solve

anndata, da, distributed, h5py, zarr = map(
    pytest.importorskip, ["anndata", "dask.array", "distributed", "h5py", "zarr"]
)
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*zarr"),
    pytest.mark.usefixtures("writable_names"),
]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(on_disk, "FEWEST_ENTRIES", 500)
    monkeypatch.setattr(problem, "CACHED_CELLS", 5000)


def counts(shape, seed=0):
    rng = np.random.default_rng(seed)
    rates = rng.gamma(0.3, size=(shape[0], 8)) @ rng.gamma(0.3, size=(8, shape[1]))
    return rng.poisson(rates).astype(float)


def h5ad(layout, X, **options):
    anndata.AnnData(layout(X)).write_h5ad("x.h5ad", **options)
    return "x.h5ad"


def zarr_store(layout, X):
    anndata.AnnData(layout(X)).write_zarr("x.zarr")
    return Path("x.zarr")


def mapped(X, name="x.npy"):
    np.save(name, X)
    return np.load(name, mmap_mode="r")


def mapped_csr(X):
    A = sp.csr_array(X)
    return sp.csr_array(
        tuple(mapped(a, f"{n}.npy") for n, a in enumerate((A.data, A.indices, A.indptr))), A.shape
    )


SOURCES = {
    "array": np.asarray,
    "by columns": np.asfortranarray,
    "strided": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "integers": lambda X: X.astype(np.int16),
    "h5ad csr": partial(h5ad, sp.csr_matrix),
    "h5ad csc, gzip": partial(h5ad, sp.csc_matrix, compression="gzip"),
    "h5ad dense": partial(h5ad, np.asarray),
    "backed": lambda X: anndata.read_h5ad(h5ad(sp.csr_matrix, X.astype(np.int32)), backed="r").X,
    "zarr csr": partial(zarr_store, sp.csr_matrix),
    "zarr array": lambda X: zarr.array(X, chunks=(70, 30)),
    "mapped": mapped,
    "mapped by columns": lambda X: mapped(np.asfortranarray(X).astype(">f8")),
    "mapped csr": mapped_csr,
    "dask": lambda X: da.from_array(X, (70, 50)),
    "dask by columns": lambda X: da.from_array(X, (-1, 50)),
    "dask csr": lambda X: da.from_array(sp.csr_matrix(X), (70, -1), asarray=False),
}


def check(result, A, rtol=1e-7):
    exact = np.linalg.svd(A, compute_uv=False)
    assert_allclose(result.s, exact[: result.rank], rtol=rtol, atol=1e-12 * exact[0])
    assert_allclose(result.U.T @ A @ result.Vt.T, np.diag(result.s), atol=rtol * exact[0])
    assert_allclose(result.U.T @ result.U, np.eye(result.rank), atol=100 * rtol)
    assert result.norm == pytest.approx(np.linalg.norm(A), rel=rtol)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    ("shape", "by_gram"), [((500, 40), True), ((40, 300), True), ((460, 420), False)]
)
def test_every_source(source, shape, by_gram, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: by_gram)
    X = counts(shape)
    given, centred = SOURCES[source](X), X - X.mean(axis=0)
    check(adacf.svd(given, rank=5), X)
    check(result := adacf.svd(given, rank=6, center=True), centred)
    assert_allclose(result.mean, X.mean(axis=0))
    assert adacf.svd(given, 0.5, center=True).rank <= adacf.svd(centred, 0.5).rank + 1
    expected = PCA(4, svd_solver="full").fit_transform(X)
    assert_allclose(adacf.AdaptivePCA(4).fit_transform(given), expected, atol=1e-3)


@pytest.mark.parametrize("source", ["array", "by columns", "h5ad dense", "h5ad csr", "dask"])
@pytest.mark.parametrize("shape", [(600, 30), (30, 200)])
@pytest.mark.parametrize("kind", ["large means", "graded", "deficient", "huge", "tiny"])
def test_what_a_gram_matrix_would_lose(source, shape, kind):
    X = np.random.default_rng(0).normal(size=shape)
    X = {
        "large means": X + 1e4 * np.arange(shape[1]) ** 0.2,
        "graded": X * 0.5 ** np.arange(shape[1]),
        "deficient": X[:, :3] @ X[:3] + 0.01,
        "huge": X * 1e140,
        "tiny": X * 1e-140,
    }[kind]
    check(adacf.svd(SOURCES[source](X), rank=20, center=True), X - X.mean(axis=0), 1e-6)


@pytest.mark.parametrize("mean", [0, 3, 50, 1e4])
@pytest.mark.parametrize("shape", [(4000, 60), (60, 4000), (3000, 900)])
def test_float32_with_any_mean(shape, mean):
    X = (np.random.default_rng(0).normal(size=shape) * np.linspace(1, 2, shape[1]) + mean).astype(
        "f4"
    )
    exact = PCA(10, svd_solver="full").fit(X.astype(float))
    ours = adacf.AdaptivePCA(10).fit(X)
    assert_allclose(ours.singular_values_, exact.singular_values_, rtol=5e-5)
    assert ours.noise_variance_ == pytest.approx(exact.noise_variance_, rel=1e-5)


@pytest.mark.parametrize("values", [np.linspace(2, 1, 700), np.repeat([3.0, 2, 1], [12, 20, 668])])
def test_lanczos_on_a_gram_matrix_that_was_formed(values, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: True)
    monkeypatch.setattr("adacf.lowrank.direct._eigen_costs", lambda *_: (1, 0))
    check(adacf.svd(A := with_spectrum(900, values), rank=20), A)


@pytest.mark.parametrize("mean", [0, 20])
def test_a_dense_matrix_is_not_copied(mean):
    X = np.random.default_rng(0).standard_normal((200_000, 100), "f4") + mean
    tracemalloc.start()
    adacf.AdaptivePCA(5).fit_transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4


def test_a_file_takes_few_passes_and_shows_them(capsys, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: False)
    adacf.svd(h5ad(sp.csr_matrix, counts((900, 800))), rank=8, progress=True)
    shown = capsys.readouterr().err
    assert ("pass 3:" in shown, "pass 12:" in shown) == (True, False)


def test_a_file_that_must_be_unpacked_takes_fewer_passes(capsys, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: False)
    X, passes = counts((1200, 1000)), {}
    for compression in None, "gzip":
        check(adacf.svd(h5ad(sp.csr_matrix, X, compression=compression), rank=20, progress=True), X)
        passes[compression] = len(set(re.findall(r"pass \d+", capsys.readouterr().err)))
    assert passes["gzip"] < passes[None]


def test_repeated_entries_in_a_file_add_up():
    path = h5ad(sp.csr_matrix, counts((200, 30)))
    with h5py.File(path, "r+") as file:
        file["X/indices"][1::2] = file["X/indices"][:-1:2]
        A = anndata.io.read_elem(file["X"]).toarray()
    check(adacf.svd(path, rank=3), A)


@pytest.mark.parametrize("source", ["array", "h5ad csr", "mapped", "dask"])
def test_nan_is_named(source):
    X = counts((200, 30))
    X[150, 7] = np.nan
    with pytest.raises(ValueError, match="NaN"):
        adacf.AdaptivePCA(2).fit(SOURCES[source](X))


@pytest.mark.parametrize(("member", "cause"), [("indices", "out of range"), ("indptr", "damaged")])
def test_a_damaged_file_is_refused(member, cause):
    with h5py.File(path := h5ad(sp.csr_matrix, counts((200, 30))), "r+") as file:
        file["X"][member][50] = 10**6
    with pytest.raises(ValueError, match=cause):
        adacf.svd(path, rank=2)


@pytest.mark.parametrize(
    "call", [partial(adacf.svd, rank=1), adacf.AdaptivePCA(1).fit, adacf.AdaptiveSVD(1).fit]
)
def test_other_objects_are_told_what_to_pass(call):
    Path("text.h5ad").write_text("1,2")
    for given, cause in [
        (anndata.AnnData(counts((20, 5))), "anndata_pca"),
        ({"a": 1}, "dict is not a matrix; pass"),
        (range(10**12), "range is not a matrix"),
        ("x.csv", ".h5ad, .zarr, .npy"),
        ("text.h5ad", "cannot read a matrix"),
        (da.ones(5), "rows and columns"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call(given)
    with pytest.raises(FileNotFoundError):
        call("none.zarr")


def test_the_command_reads_a_layer(capsys):
    X = counts((200, 30))
    adata = anndata.AnnData(sp.csr_matrix(X), layers={"logs": np.log1p(X)})
    adata.write_h5ad("x.h5ad")
    adata.write_zarr("x.zarr")
    for line, A in ("x.h5ad", X), ("x.zarr --layer logs", np.log1p(X)):
        assert main(f"svd {line} --rank 3 -o out.npz".split()) == 0
        assert_allclose(np.load("out.npz")["s"], np.linalg.svd(A, compute_uv=False)[:3])
    assert main(["svd", "x.h5ad", "--layer", "none"]) == 1
    assert "no layer 'none'" in capsys.readouterr().err


@pytest.mark.parametrize("center", [False, True])
def test_an_operator_pays_for_its_norm_only_when_asked(center):
    A, used = with_spectrum(700, 0.8 ** np.arange(600)), []

    def times(matrix, block):
        used.append(block.size // len(block))
        return matrix @ block

    forward, back = partial(times, A), partial(times, A.T)
    operator = LinearOperator(A.shape, forward, back, forward, float, back)
    U, s, Vt = result = adacf.svd(operator, rank=3, center=center)
    assert (repr(result), sum(used) < 200) == ("SVDResult(rank=3)", True)
    A = A - center * A.mean(axis=0)
    assert result.error == pytest.approx(np.linalg.norm(A - U * s @ Vt) / np.linalg.norm(A))
    assert pickle.loads(pickle.dumps(result)).norm == pytest.approx(np.linalg.norm(A))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(tmp_path, monkeypatch):
    def dies_once(block, folder):
        """Kills its worker the 20th time that a block is made, which is in the third pass."""
        for number in range(1000):
            try:
                os.close(os.open(f"{folder}/{number}", os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                continue
            if number == 20:
                os.kill(os.getpid(), signal.SIGKILL)
            return block

    monkeypatch.setattr(solve, "is_cheaper", lambda *_: False)
    X, options = counts((800, 500)), {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        before = set(client.run(os.getpid).values())
        for layout in np.asarray, sp.csr_matrix:
            array = da.from_array(layout(X), (100, -1), asarray=False)
            array = array.map_blocks(dies_once, str(tmp_path), meta=layout(X[:0]))
            check(adacf.svd(array, rank=5, center=True), X - X.mean(axis=0))
        assert len(before & set(client.run(os.getpid).values())) == 1


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("size", [1e-30, 2e-4, 1e5, 2e5, 1e9, 1e30])
@pytest.mark.parametrize("by_gram", [True, False])
def test_float32_of_any_size(size, form, by_gram, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: by_gram)
    X = (counts((420, 400)) * size).astype("f4")
    check(adacf.svd(form(X), rank=5, dtype="f4"), X.astype(float), 1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("seed", range(6))
def test_a_few_of_many_equal_values_by_a_gram_matrix(seed, dtype):
    values = np.sort(np.random.default_rng(seed).integers(1, 2 + seed, 200))[::-1] * 1.0
    for A in with_spectrum(300, values, seed), np.diag(values):
        check(adacf.svd(A.astype(dtype), rank=4 * seed + 1), A, 1e-5)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(455, 400), (400, 455)])
def test_lanczos_on_a_dense_matrix_however_it_is_stored(shape, order, monkeypatch):
    monkeypatch.setattr(solve, "is_cheaper", lambda *_: False)
    check(adacf.svd(X := np.asarray(counts(shape), order=order), rank=5, threads=1), X)


@pytest.mark.parametrize("meta", [np.empty((0, 0), int), sp.csr_matrix((0, 0), dtype="f4")])
@pytest.mark.parametrize("kinds", ["ss", "dd", "sd", "ds"])
@pytest.mark.parametrize("columns", [(30,), (15, 15)])
def test_dasks_blocks_decide_and_never_its_meta(meta, kinds, columns):
    X, forms = np.random.default_rng(0).random((80, 30)), {"s": sp.csr_array, "d": np.asarray}
    graph = {
        ("lying", i, j): forms[kind](X[40 * i : 40 * i + 40, width * j : width * j + width])
        for i, kind in enumerate(kinds)
        for j, width in enumerate(columns)
    }
    lying = da.Array(graph, "lying", ((40, 40), columns), meta=meta)
    ours, exact = (adacf.AdaptivePCA(3).fit(given) for given in (lying, X))
    assert_allclose(ours.explained_variance_ratio_, exact.explained_variance_ratio_)
    assert adacf.svd(lying, tol=0.3).rank == adacf.svd(X, tol=0.3).rank


@pytest.mark.parametrize(
    ("second", "cause"), [(np.ones((3, 3), int), "shape"), (np.full((4, 3), 0.5), "both")]
)
def test_a_dask_block_unlike_its_promise_is_refused(second, cause):
    graph = {("odd", 0, 0): np.eye(4, 3, dtype=int), ("odd", 1, 0): second}
    with pytest.raises(ValueError, match=cause):
        adacf.svd(da.Array(graph, "odd", ((4, 4), (3,)), dtype=int), rank=1)
