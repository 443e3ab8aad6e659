"""Programs written against a release keep working."""

import inspect
import json
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import rating_frame
from steps import make_study, run_study

import adacf
from adacf.bench.report.results import Results
from adacf.bench.tasks import RATING, SVD

# 0.2 gave this other arguments, and a program can have only one of the two forms.
TAKEN_OVER = {"Average"}
MOVED_TO_SUBCLASSES = {"Recommender.predict", "Recommender.predict_new"}


def released_modules():
    for path in sorted(Path(__file__).with_name("released").glob("*.txt")):
        modules = {}
        for line in path.read_text().splitlines()[2:]:
            if line[0] != " ":
                names = modules[line] = {}
            else:
                name, *arguments = line.split()
                names[name] = arguments
        for module, names in modules.items():
            yield pytest.param(path.stem, module, names, id=f"{path.stem}-{module}")


@pytest.mark.parametrize(("release", "module", "names"), [*released_modules()])
def test_every_released_name_opens_and_takes_its_arguments(release, module, names):
    for name in names.keys() - MOVED_TO_SUBCLASSES:
        value = attrgetter(name)(import_module(module))
        is_record = hasattr(value, "_fields") or hasattr(value, "__dataclass_fields__")
        if not (inspect.isroutine(value) or is_record) or not callable(value):
            continue
        current = [key for key in inspect.signature(value).parameters if key != "self"]
        if release == "0.1":  # 0.2 put keywords between some of them
            assert {*names[name]} <= {*current} or name in TAKEN_OVER, name
        else:
            assert [key for key in current if key in names[name]] == names[name], name


CHOICES = dict.fromkeys(("user", "item", "rating"))


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_the_reader_of_0_1_still_reads(ending):
    from adacf.ratings import cells, delimited, typed, unpack

    path, frame = Path(f"r.{ending}"), pd.DataFrame({"stars": [4.5, 1], "user": 7, "item": [1, 2]})
    getattr(frame, {"xlsx": "to_excel"}.get(ending, f"to_{ending}"))(path, index=False)
    batches = {
        "text": lambda: delimited.batches(
            unpack.text_pieces(path, None, None, False), CHOICES, None, None
        ),
        "parquet": lambda: typed.parquet_batches(path, CHOICES),
        "workbook": lambda: typed.workbook_batches(path, CHOICES, None, None),
    }[unpack.kind_of(path)]()
    parsed = cells.parse(batches, decimal=".")
    assert (parsed.values.tolist(), parsed.user_ids.tolist()) == ([4.5, 1], [7])


def test_the_helpers_of_0_1_still_answer():
    from adacf.models.features import pattern_components, with_activity
    from adacf.ratings.columns import option
    from adacf.ratings.layout import Layout, find_layout

    from adacf.models.training import Training

    rows = [["A title"], ["item", "user", "rating"], ["1", "2", "3"]]
    assert find_layout(rows, CHOICES, None) == Layout(2, 3, [1, 0, 2])
    assert option(role="user") == "--user-column (user= in Python)"
    data = Training(adacf.Ratings.from_frame(rating_frame()).to_matrix())
    users, _ = pattern_components(data, 1, 0)
    assert np.linalg.norm(users, axis=1) == pytest.approx(1, abs=1e-5)
    assert with_activity(users, data.user_counts).shape == (120, 43)


RELEASED_COLUMNS = {
    (RATING, "table3"): "dataset,method,status,seeds,seeds_asked,mae,mae_sd,rmse,rmse_sd,mae_gap,"
    "mae_gap_low,mae_gap_high,rank,cpu_s,wall_s,search_cpu_s,peak_mb,partial_mae,partial_share,"
    "match_cpu_s",
    (SVD, "table4"): "dataset,method,threads,cpu_s,wall_s,peak_mb,rank,error,ratio,ratio_is_bound",
}


@pytest.mark.parametrize(("task", "name"), RELEASED_COLUMNS)
def test_a_table_starts_with_its_released_columns(task, name):
    table = getattr(task.load("tables"), name)(
        Results(Path(__file__).parents[1] / "results/modern")
    )
    assert table.to_csv().startswith(RELEASED_COLUMNS[task, name])


def test_renamed_arguments_and_attributes_answer_to_their_old_names():
    from adacf.models.ranker.network import Examples, Network, chances

    examples = Examples(signals=np.ones((1, 2, 3)), hits=None, log_weights=None)
    scores = Network.unlearned(signals=3, place=1).scores(signals=examples.signals)
    assert chances(scores).tolist() == [[0.5, 0.5]]


@pytest.mark.filterwarnings("ignore")
def test_a_job_still_runs_as_one_step():
    from adacf.bench.data.stored import load_list_split, load_split
    from adacf.bench.jobs.supervise import run_job
    from adacf.bench.methods import module_of
    from adacf.bench.tasks.ranking import job as ranking
    from adacf.bench.tasks.rating import job as rating

    study = make_study(rating_frame(), methods=["biases-tuned"], ranking_methods=["popular"])
    records, inputs = run_study(study), study.job_inputs("d", "biases-tuned", 0)
    run_job(json.loads(study.job_spec("d", "biases-tuned", 0)), "again.json")
    parts, chosen = load_split(inputs["ratings"], inputs["split"]), records["biases-tuned"]
    alone = rating.trial(module_of("biases").METHOD, parts, 0, 1, chosen["parameters"])
    assert json.loads(Path("again.json").read_text())["rmse"] == alone["rmse"] == chosen["rmse"]
    parts = load_list_split(inputs["ratings"], 0)
    alone = ranking.trial(module_of("popular").METHOD, *parts, 0, 1, {})
    assert alone["ndcg"] == records["popular"]["ndcg"]
