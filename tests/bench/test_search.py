"""One budget of trials for grids and ranges."""

from pathlib import Path

import numpy as np
import pytest
from samples import rating_frame
from steps import make_study, publish, run_study, write_method

from adacf.bench.errors import Failure
from adacf.bench.jobs.search import on_edge, search
from adacf.bench.records import Range

WIDE = {"a": [*range(20)], "b": [*range(1, 20)], "flag": [False, True]}


def tried(score, grid=WIDE, space=(), start=(), trials=30, seed=0):
    points = []
    search(grid, dict(space), dict(start), trials, seed, lambda p: points.append(p) or score(p))
    return points


def hill(point):
    return 3 * point["flag"] - abs(point["a"] - 14) - abs(point["b"] - 5)


def test_a_grid_within_the_budget_is_tried_whole():
    assert len(tried(hill, {"a": [1, 2, 3], "b": [1, 2], "flag": [True]}, trials=6)) == 6


def test_a_larger_one_gets_different_points_from_the_defaults_on_by_its_seed():
    points = tried(hill, start={"a": 3, "b": 7, "flag": True})
    assert points[0] == {"a": 3, "b": 7, "flag": True}
    assert len({tuple(point.values()) for point in points}) == len(points) == 30
    assert tried(hill) == tried(hill) != tried(hill, seed=1)


def test_it_beats_drawing_at_random():
    rng = np.random.default_rng(0)
    drawn = [[{k: rng.choice(v) for k, v in WIDE.items()} for _ in range(30)] for _ in range(50)]
    found = [tried(hill, seed=seed) for seed in range(5)]
    means = [np.mean([max(map(hill, points)) for points in runs]) for runs in (found, drawn)]
    assert means[0] > means[1] + 1


def test_ranges_keep_their_bounds_and_types():
    space = {"rate": Range(low=1e-4, high=1.0, log=True), "rank": Range(low=2, high=10, step=4)}
    points = tried(lambda p: -abs(np.log10(p["rate"]) + 3), {}, space, {"rate": 5})
    assert {point["rank"] for point in points} == {2, 6, 10}
    assert all(1e-4 <= point["rate"] <= 1 for point in points)
    assert min(abs(np.log10(point["rate"]) + 3) for point in points) < 0.1


@pytest.mark.parametrize(
    ("chosen", "edges"),
    [
        ({"a": 0, "b": 19}, ["b"]),
        ({"rate": 1.2e-4}, ["rate"]),
        ({"rate": 0.01}, []),
        ({"share": 0.01}, []),
        ({"share": 0.97}, ["share"]),
    ],
)
def test_a_best_value_at_an_edge_is_named(chosen, edges):
    space = {"rate": Range(low=1e-4, high=1.0, log=True), "share": Range(low=0.0, high=1.0)}
    assert on_edge(WIDE, space, chosen) == edges


@pytest.mark.slow
def test_a_killed_search_resumes_with_the_same_trials():
    lines = (
        "open('tried', 'a').write(f'{x}\\n')",
        "if os.path.exists('kill') and len([*open('tried')]) == 6: os.kill(os.getpid(), 9)",
        "return Fitted(lambda u, i: np.full(len(u), x))",
    )
    space = "space={'x': __import__('optuna').distributions.FloatDistribution(0, 5)}"
    study = make_study(
        rating_frame(), method_files=[write_method("cf", *lines, options=space)], trials=8
    )
    whole = run_study(study)["mine-tuned"]["search"]
    Path("tried").unlink()
    Path("kill").touch()
    with pytest.raises(Failure, match="SIGKILL"):
        run_study(study)
    assert run_study(study)["mine-tuned"]["search"] == whole
    assert len(Path("tried").read_text().split()) == 8 + 1 + 1  # the killed one, and the final fit
    assert "0 to 5" in (publish(study) / "report.html").read_text()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"low": 2, "high": 1}, "low below its high"),
        ({"low": 0, "high": 1, "log": True}, "low above 0"),
        ({"low": 1, "hihg": 2}, "hihg"),
    ],
)
def test_a_bad_range_is_named(given, cause):
    with pytest.raises(ValueError, match=cause):
        make_study(
            rating_frame(), methods=["biases"], parameters={"biases": {"user_damping": given}}
        )
