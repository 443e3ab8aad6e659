"""The ranking kernels against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from twins import gradient

import adacf._core as core
from adacf.models.ranker import features as generator
from adacf.models.ranker import item_graph
from adacf.models.ranker.corpus import Corpus, Signals
from adacf.models.ranker.histories import Histories, Standardizer
from adacf.models.ranker.network import Examples, Network
from adacf.native.kernels import best_unseen, item_neighbours


def random_rows(seed, users=150, items=90):
    rng = np.random.default_rng(seed)
    density = rng.random((users, 1)) ** 2 * rng.random(items) * 0.5
    R = sp.csr_array(rng.random((users, items)) < density)
    values, times = rng.standard_normal(R.nnz), rng.integers(50, size=R.nnz) * 1.0
    standardize = Standardizer.of(values, are_counts=False)
    return Histories(R.indptr.astype(np.int64), R.indices, items, values, times, standardize)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("n", [0, 1, 7, 400])
def test_best_unseen(seed, n):
    rng = np.random.default_rng(seed)
    scores, counts = rng.integers(9, size=(40, 300)), rng.integers(4, size=300)
    seen = rng.random(scores.shape) < 0.2
    found = best_unseen(scores, sp.csr_array(seen), counts, n, threads=2)
    for row, own, listed in zip(scores, seen, found, strict=True):
        order = [item for item in np.lexsort((-counts, -row)) if not own[item]]
        assert listed.tolist() == (order + [-1] * n)[:n]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [5, 200])
def test_item_neighbours(seed, most):
    rng, R = np.random.default_rng(seed), random_rows(seed).matrix().toarray()
    weighted, keys = R * rng.uniform(0.1, 1, (len(R), 1)), rng.uniform(0.1, 1, 90).astype("f4")
    scales, targets = rng.uniform(1, 2, 90).astype("f4"), rng.permutation(90)[:70]
    P, shared = item_neighbours(sp.csr_array(weighted), keys, most, 2, scales, targets)
    C = weighted.T @ R
    np.fill_diagonal(C, 0)
    for j, own in zip(targets, map(slice, P.indptr, P.indptr[1:]), strict=True):
        expected = np.sort(np.argsort(-C[j] * keys)[: min(most, np.count_nonzero(C[j]))])
        assert_array_equal(P.indices[own], expected)
        assert_allclose(P.data[own], C[j, expected] * scales[j] * scales[expected], rtol=1e-5)
        assert_array_equal(shared[own], R[:, j] @ R[:, expected])


@pytest.mark.parametrize("order", ["rising", "falling", "equal", "organ pipe", "signs"])
def test_selection_in_any_order_of_scores(order):
    ramp = np.arange(5000.0)
    scores = {
        "rising": ramp,
        "falling": -ramp,
        "equal": np.where(ramp % 2, 0.0, -0.0),
        "organ pipe": np.minimum(ramp, ramp[::-1]),
        "signs": np.where(ramp % 97, np.sin(ramp), -np.inf).astype("f4"),
    }[order]
    for n in 1, 33, 700, 5000:
        found = best_unseen(scores[None], sp.csr_array((1, 5000)), np.ones(5000), n)
        assert_array_equal(found[0], np.argsort(-scores, kind="stable")[:n])


@pytest.mark.parametrize(
    ("width", "places", "units"), [(3, 7, 32), (37, 80, 32), (16, 5, 0), (21, 11, 64)]
)
def test_the_gradient_is_numpys(width, places, units):
    rng, batch = np.random.default_rng(0), np.array([4, 0, 4, 2], np.int32)
    lists = Examples(
        rng.standard_normal((6, places, width)).astype("f2"),
        rng.random((6, places)) < 0.3,
        rng.standard_normal((6, places), "f4"),
    )
    net = Network(
        *(rng.standard_normal(shape, "f4") / 4 for shape in (width, (units, width), units, units))
    )
    given = lists.features.reshape(-1, width).view("u2"), *lists[1:]
    weights = net.direct, np.vstack([net.hidden.T, net.offsets]), net.outer
    direct, hidden, outer = core.reranker_gradient(*given, batch, *weights)
    expected = gradient(net, Examples(*(array[batch] for array in lists)))
    for found, right in zip((direct, hidden[:-1].T, hidden[-1], outer), expected, strict=True):
        assert_allclose(found, right, atol=1e-3)
    with pytest.raises(ValueError, match="out of range"):
        core.reranker_gradient(*given, batch + 2, *weights)


def test_halves_are_numpys_within_their_normal_range():
    table = np.float32(
        np.random.default_rng(0).normal(size=(9, 37)) * 10.0 ** np.arange(-6, 3)[:, None]
    )
    table[0, :3] = 0, 1e9, -np.inf
    rows = np.int32([8, 0, 3, 0, 5])
    found = core.halve_rows(table, rows).view("f2")
    assert_allclose(found, table[rows].clip(-65504, 65504), rtol=2**-11, atol=2**-14)
    with pytest.raises(ValueError, match="out of range"):
        core.halve_rows(table, rows + 1)


def twin_features(graph, queries, user, items):
    """The features of these items, and the score that should have chosen them."""
    own = slice(*queries.pairs.offsets[user : user + 2])
    history, P, near = queries.pairs.items[own], graph.matrix.toarray(), graph.neighbours
    weightings = np.column_stack([*queries.weightings.values()])[own].astype(float)
    shared = sp.csr_array((near.shared - 1, near.items, near.offsets), P.shape)
    of_user = np.column_stack([*graph.user_features(queries).values()])[user]
    first = weightings[:, 0] @ P[history]
    first[history] = 0
    seeds = np.argsort(-first * graph.boost, kind="stable")[:32]
    second = first[seeds] @ P[seeds]
    w, p, more = weightings[:, :1], P[history][:, items], shared.toarray()[history][:, items]
    cosine = more * graph.damping[history, None] * graph.damping[items]
    sums = [(w * p**2).sum(0), (w * p).max(0, initial=0)]
    sums += [(w * term).sum(0) for term in (cosine, cosine**2, more**0.5)] + [second[items]]
    sums += [view @ term for view in weightings.T for term in (p, p**0.5)]
    sums = np.column_stack(sums) * graph.boost[items, None]
    V, spans = graph.vectors, zip(graph.edges, graph.edges[1:], strict=False)
    bands = np.stack([V[items, a:b] @ V[history, a:b].T @ weightings for a, b in spans], axis=1)
    bands *= graph.boost[items, None, None]

    def size(x):
        return np.sqrt(np.mean(x**2, axis=0)) + 1e-9

    scaled = np.hstack(
        [sums / size(sums), (2 * bands / size(bands[:, :4].sum(1))).reshape(len(items), -1)]
    )
    plain = sums[:, 6] + 0.3 * bands[:, :4, 0].sum(1)
    ones, time_bin = np.ones((len(items), 1)), graph.query_tables(queries)["time_bins"][user]
    columns = [
        scaled / (1 + scaled**2) ** 0.25,
        np.log(np.arange(len(items)) + 1),
        np.log(np.maximum(plain, 0) / size(plain) + 0.05),
        ones * np.log(size(sums)[6] + 1e-5),
        (graph.features[items, 0] - of_user[0]) ** 2,
        graph.features[items],
        ones * of_user,
        graph.trends[items, 2 * time_bin : 2 * time_bin + 2],
    ]
    start = (first + 2 * second) * graph.boost
    start[history] = -1
    return np.column_stack(columns), start


@pytest.fixture(params=[(0, 20), (1, 256)])
def asked(request, monkeypatch):
    seed, length = request.param
    monkeypatch.setattr(generator, "CANDIDATES", length)
    monkeypatch.setattr(item_graph, "NEIGHBOURS", 12)
    monkeypatch.setattr(item_graph, "band_edges", lambda _: np.int32([0, 0, 1, 3, 12, 13, 40]))
    corpus = replace(Corpus.of(Signals(times=True), random_rows(seed)), max_rank=40)
    features = generator.FeatureSet.fit(corpus, seed, 1)
    return features, features.graph.queries(corpus.histories)


def test_candidates_and_their_features(asked):
    features, queries = asked
    graph, (lists, found) = features.graph, features.candidates(queries, threads=2)
    for user, row in enumerate(lists):
        items = row[row >= 0]
        unseen = np.setdiff1d(np.flatnonzero(graph.counts), queries.one(user).pairs.items)
        assert len(set(items)) == len(items) == min(len(row), len(unseen))
        expected, start = twin_features(graph, queries, user, items)
        assert_allclose(start[items], np.sort(start)[::-1][: len(items)], rtol=1e-4)
        assert (np.diff(graph.counts[items[start[items] == 0]]) <= 0).all()
        assert_allclose(found[user, : len(items)], expected, atol=2e-3)


def test_the_network_sorts_the_candidates_alike_on_any_threads(asked):
    features, queries = asked
    lists, found = features.candidates(queries)
    rng, width = np.random.default_rng(0), found.shape[2]
    network = Network(*(rng.standard_normal(shape, "f4") for shape in (width, (8, width), 8, 8)))
    items, scores = features.candidates(queries, network)
    expected = np.where(lists < 0, -np.inf, network.scores(found))
    assert_allclose(scores, -np.sort(-expected), atol=1e-3)
    by_item = np.take_along_axis(scores, np.argsort(items), 1)
    assert_allclose(by_item, np.take_along_axis(expected, np.argsort(lists), 1), atol=1e-3)
    assert_array_equal(features.candidates(queries, network, threads=3), (items, scores))


def test_tables_that_do_not_fit_are_refused(asked, monkeypatch):
    features, queries = asked
    with pytest.raises(ValueError, match="number of features"):
        features.candidates(queries, Network.unlearned(3, 0))
    with monkeypatch.context() as patch:
        calls = []
        patch.setattr(core, "candidates", lambda *given: calls.append(given) or (None, None))
        features.candidates(queries, Network.unlearned(3, 0))
    layout, tables, _, *sizes = calls[0]
    for name, table in tables.items():
        with pytest.raises(ValueError, match=f"{name} is missing"):
            core.candidates(layout, {n: t for n, t in tables.items() if n != name}, [], *sizes)
        if isinstance(table, np.ndarray):
            with pytest.raises(ValueError, match=f"{name} does not match"):
                core.candidates(layout, tables | {name: table[1:]}, [], *sizes)
    with pytest.raises(ValueError, match="time bin"):
        core.candidates(layout, tables | {"time_bins": tables["time_bins"] + 64}, [], *sizes)


def test_each_feature_has_one_name_and_fewer_bands_drop_only_theirs(asked):
    features, queries = asked
    items, table = features.candidates(queries)
    names, biases = features.layout.names(6), features.graph.item_features()["bias"]
    assert len(set(names)) == len(names) == table.shape[2]
    row = dict(zip(names, table[0, 0], strict=True))
    assert (row["log_position"], row["item_bias"]) == (0, biases[items[0, 0]])
    assert row["user_log_length"] == pytest.approx(np.log1p(queries.pairs.lengths[0]))
    assert features.layout.names(5) == [name for name in names if not name.startswith("band_5")]
