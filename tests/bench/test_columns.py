"""Programs read the tables' CSV files, so a released column keeps its name and its place."""

from pathlib import Path

import pytest

from adacf.bench.report.results import Results
from adacf.bench.report.tasks import rating, svd

RELEASED_COLUMNS = {
    rating.accuracy_table: "dataset,method,status,seeds,seeds_asked,mae,mae_sd,rmse,rmse_sd,"
    "mae_gap,"
    "mae_gap_low,mae_gap_high,rank,cpu_s,wall_s,search_cpu_s,peak_mb,partial_mae,partial_share,"
    "match_cpu_s",
    svd.solver_table: "dataset,method,threads,cpu_s,wall_s,peak_mb,rank,error,ratio,ratio_is_bound",
}


@pytest.mark.parametrize("build", RELEASED_COLUMNS)
def test_a_table_starts_with_its_released_columns(build):
    table = build(Results(Path(__file__).parents[2] / "results/modern"))
    assert table.to_csv().startswith(RELEASED_COLUMNS[build])
