"""The serving diagnostic, from a prepared file to its tables."""

from pathlib import Path

import pandas as pd
import pytest
from samples import click_frame
from steps import make_study, publish, run_study

pytestmark = pytest.mark.slow

pytest.importorskip("implicit")


def test_both_sides_are_timed_and_updates_are_scored():
    run_study(study := make_study(click_frame(120, 60), diagnostics=["serving"], study="s"))
    publish(study)
    costs, updates = (pd.read_csv(f"results/s/table{n}.csv") for n in (11, 12))
    assert (len(costs), updates.share.tolist()) == (7, [0.05, 0.2, 0.5, 0.8])
    assert (costs.ours_p99[:4] >= costs.ours[:4]).all()
    assert costs.ratio[0] == pytest.approx(costs.ours[0] / costs.als[0], rel=1e-3)
    assert updates.ndcg.between(0.05, 1).all()
    controls, curve = (pd.read_csv(f"results/s/table{n}.csv") for n in (14, 15))
    assert len(controls) == 4
    assert " 0 of " in Path("results/s/table14.md").read_text()
    assert curve.similarity.iloc[-1] < 0.9 * curve.similarity[0]
