"""Programs written against a release keep working."""

from importlib import import_module
from pathlib import Path

import pytest

from adacf.bench.report.results import Results
from adacf.bench.tasks import RATING, SVD
from adacf.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_import_path_holds_what_moved(old):
    module = import_module(f"adacf.{old}")
    for home in MOVED[old]:
        names = [name for name in dir(import_module(f"adacf.{home}")) if name[0] != "_"]
        assert [name for name in names if not hasattr(module, name)] == []


RELEASED_COLUMNS = {
    (RATING, "table3"): "dataset,method,status,seeds,seeds_asked,mae,mae_sd,rmse,rmse_sd,mae_gap,"
    "mae_gap_low,mae_gap_high,rank,cpu_s,wall_s,search_cpu_s,peak_mb,partial_mae,partial_share,"
    "match_cpu_s",
    (SVD, "table4"): "dataset,method,threads,cpu_s,wall_s,peak_mb,rank,error,ratio,ratio_is_bound",
}


@pytest.mark.parametrize(("task", "name"), RELEASED_COLUMNS)
def test_a_table_starts_with_its_released_columns(task, name):
    table = getattr(task.load("tables"), name)(Results(Path(__file__).parents[1] / "results/paper"))
    assert table.to_csv().startswith(RELEASED_COLUMNS[task, name])
