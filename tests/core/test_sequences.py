"""The kernels for order and repeats against plain loops."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from adacf.models.ranker.corpus import Corpus, Signals
from adacf.models.ranker.events import Clock
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.groups import sequence
from adacf.models.ranker.histories import Histories

ITEMS = 30  # so few that all are candidates, and no list is cut


def random_events(seed):
    rng = np.random.default_rng(seed)
    users, items, times = rng.integers([25, ITEMS, 14], size=(300, 3)).T
    return Histories.of_events(users, items, times**2 * 1.0, np.ones(300), (25, ITEMS), None)


def corpus_of(events, repeats):
    return Corpus.of(Signals(times=True, order=True, repeats=repeats), events, Clock(2.0, 0, 0))


def histories(events):
    """Of item, age and elapsed time, newest first."""
    for user in range(len(events)):
        own = slice(*events.offsets[user : user + 2])
        items, times = events.items[own], events.times[own]
        yield [
            (i, len({*times[times > t]}), times[0] - t) for i, t in zip(items, times, strict=True)
        ]


def plain_counts(events):
    counts = np.zeros((ITEMS, ITEMS, 4))
    for history in histories(events):
        for first, (item, age, _) in enumerate(history):
            for second, (other, other_age, _) in enumerate(history):
                if (distance := age - other_age) == 0:
                    counts[item, other, 2:] += 0.5 * (first != second)
                elif abs(distance) <= 10:
                    counts[item, other, int(distance < 0) :: 2] += [
                        abs(distance) == 1,
                        0.7 ** (abs(distance) - 1),
                    ]
    totals = counts.sum(axis=1) + sequence.TOTAL_DAMPING
    counts[np.arange(ITEMS), np.arange(ITEMS)] = 0
    return counts, totals


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("most", [4, 200])
def test_transition_counts(seed, most, monkeypatch):
    monkeypatch.setattr(sequence, "MOST_TRANSITIONS", most)
    counts, totals = plain_counts(events := random_events(seed))
    found = sequence.Sequence.fit(corpus_of(events, False), 0, threads=2).transitions
    kept = found.matrix.tocoo()
    assert_allclose(found.counts, counts[kept.row, kept.col], rtol=1e-5)
    assert_allclose(found.totals, totals, rtol=1e-5)
    closeness = counts[..., 2] + 0.5 * counts[..., 3]
    best = np.sort(closeness, axis=1)[:, -most:].sum(axis=1)
    assert_allclose(np.bincount(kept.row, closeness[kept.row, kept.col]), best, rtol=1e-5)


def features_of(events, repeats):
    features = FeatureSet.fit(corpus_of(events, repeats), 0, 1)
    graph, names = features.graph, features.layout.names(features.bands)
    found = features.candidates(graph.queries(events))
    for items, table, history in zip(*found, histories(events), strict=True):
        assert {*items[items >= 0]} == {*range(ITEMS)} - (
            {e[0] for e in history} if not repeats else set()
        )
        yield history, items[items >= 0], dict(zip(names, table[items >= 0].T, strict=True)), graph


@pytest.mark.parametrize("repeats", [False, True])
def test_transition_features(repeats):
    counts, totals = plain_counts(events := random_events(0))
    shares = counts / totals[:, None]
    for history, items, found, _ in features_of(events, repeats):
        own, ages, elapsed = map(np.array, zip(*history, strict=True))
        weightings = {
            "last": ages == 0,
            "last_but_one": ages == 1,
            "fast": 0.6**ages,
            "slow": 0.9**ages,
        }
        weightings["timed"] = 0.9**ages * np.exp(-elapsed / 2 / 3)
        for weighting, weights in weightings.items():
            weights = weights / max(weights.sum(), 1e-9)
            for k, kind in enumerate(["next", "previous", "after", "before"]):
                logs, share = (
                    weights @ table[own][:, items, k] for table in (np.log1p(counts), shares)
                )
                assert_allclose(
                    found[f"order_log_{kind}_{weighting}"], np.log1p(4 * logs), atol=0.02
                )
                assert_allclose(
                    found[f"order_share_{kind}_{weighting}"], np.log1p(500 * share), atol=0.01
                )
        last, fast = (
            weightings[name] * (ages <= 8) / weightings[name].sum() for name in ("last", "fast")
        )
        for k, side in (2, "after"), (3, "before"):
            two = (last + fast) @ shares[own, :, k] @ shares[:, items, k]
            assert_allclose(found[f"order_two_{side}"], np.log1p(1000 * two), atol=0.01)


@pytest.mark.parametrize("repeats", [False, True])
def test_sequence_knn(repeats):
    events = random_events(1)
    corpus, fading = (
        [[item for item, *_ in history] for history in histories(events)],
        0.93 ** np.arange(20),
    )
    for history, items, found, graph in features_of(events, repeats):
        own, weights, votes = (
            [item for item, *_ in history],
            np.zeros(ITEMS),
            np.zeros((2, 4, ITEMS)),
        )
        np.maximum.at(weights, own, 0.95 ** np.arange(len(own)) * graph.damping[own])

        def overlap(others, weights=weights):
            return fading[: len(others)] @ weights[others[:20]]

        for n, anchor in enumerate(own[:3]):
            places = [
                (other, at) for other in corpus for at in range(len(other)) if other[at] == anchor
            ]
            for other, at in places:
                later, earlier = other[:at][::-1], other[at + 1 :]
                similarity = 0.3 + 6 * (overlap(earlier) + 0.5 * overlap(later)) / overlap(own)
                weight = 0.6**n / (len(places) + 3) ** 0.5 * similarity**2
                for side, run in enumerate([later, earlier]):
                    for step, item in enumerate([i for i in run if repeats or i not in own][:10]):
                        votes[side, :, item] += np.outer(
                            [weight, weight * similarity**2], [step == 0, 0.8**step]
                        ).ravel()
        expected = np.log1p(500 * votes / (votes.sum(axis=2, keepdims=True) + 0.1))
        for side, direction in enumerate(["after", "before"]):
            for k, kind in enumerate(["context_next", "context_near", "sharp_next", "sharp_near"]):
                assert_allclose(
                    found[f"order_{kind}_{direction}"], expected[side, k, items], atol=0.01
                )


def test_repeat_features():
    for history, items, found, _ in features_of(random_events(2), True):
        for slot, item in enumerate(items):
            own = np.array([(age, elapsed / 2) for i, age, elapsed in history if i == item])
            assert found["seen"][slot] == (len(own) > 0)
            if len(own):
                expected = {
                    "seen_baskets": np.log(len(own)),
                    "seen_share": (len(own) / (history[-1][1] + 2)) ** 0.5,
                    "seen_share_since": len(own) / (own[-1, 0] + 2),
                    "seen_age": np.log1p(own[0, 0]),
                    "seen_elapsed": np.log1p(own[0, 1]),
                    "seen_interval": np.log1p(np.ptp(own[:, 1]) / max(len(own) - 1, 1)),
                }
                assert {name: found[name][slot] for name in expected} == pytest.approx(
                    expected, abs=1e-5
                )


def test_events_that_do_not_fit_are_refused():
    events = random_events(0)
    features = FeatureSet.fit(corpus_of(events, True), 0, 1)
    queries = features.graph.queries(events)
    with pytest.raises(ValueError, match="events does not match"):
        features.candidates(queries._replace(histories=replace(events, width=ITEMS + 1)))
    wider = FeatureSet.fit(corpus_of(replace(events, width=ITEMS + 1), True), 0, 1)
    mixed = replace(features, others=(features.others[0], wider.others[1], features.others[2]))
    with pytest.raises(ValueError, match=r"match|shape"):
        mixed.candidates(queries)
