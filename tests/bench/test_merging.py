"""`adacf report`: redrawing from records, and merging the studies of several machines."""

import json
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from samples import rating_frame
from steps import make_study, publish, run_study

from adacf.bench.records import read_json, read_run, write_json
from adacf.bench.report.results import Results
from adacf.cli import main
from tools import republish

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.slow]


def study_in(name, frame=None, entry=(), **config):
    """Only its results are left, as if they had been sent from another machine."""
    Path(name).mkdir()
    with chdir(name):
        run_study(study := make_study(rating_frame() if frame is None else frame, entry, **config))
        folder = publish(study).absolute()
    shutil.move(folder, f"{name}-results")
    shutil.rmtree(name)
    return Path(f"{name}-results")


def change(path, **fields):
    write_json(path, read_run(path).with_fields(fields))


def test_a_study_is_redrawn_without_its_data(capsys):
    folder = study_in("a", ranking_methods=["popular", "ease"])
    table = (folder / "table6.md").read_text()
    (folder / "table6.md").unlink()
    assert main(["report", str(folder)]) == 0
    assert (folder / "table6.md").read_text() == table
    assert "EASE" in capsys.readouterr().out
    assert (folder / "figures/list_frontier.png").exists()


def test_two_halves_give_the_tests_of_the_whole():
    whole = study_in("whole", ranking_methods=["popular", "ease", "pure-svd"], seeds=[0, 1])
    first = study_in("a", ranking_methods=["popular", "ease"], seeds=[0, 1])
    second = study_in("b", ranking_methods=["pure-svd", "ease"], seeds=[0, 1], cutoffs=[5, 20])
    assert main(["report", str(first), str(second)]) == 0
    merged = Path("results/merged")
    assert (merged / "table8.md").read_text() == (whole / "table8.md").read_text()
    for path in second.glob("records/*/*.npz"):  # as in a clone
        path.unlink()
    assert main(["report", str(first), str(second)]) == 0
    assert "32 groups of users" in (merged / "table6.md").read_text()


def test_a_rerun_replaces_its_methods_and_leaves_the_other_tasks_tests():
    tasks = {"methods": ["biases", "global-mean"], "ranking_methods": ["popular", "ease"]}
    published = study_in("a", rating_split="random", **tasks)
    for path in published.glob("records/*/*.npz"):  # as in a clone
        path.unlink()
    before = Results(published)
    rerun = study_in("b", ranking_methods=["ease"], parameters={"ease": {"regularization": 3}})
    republish.main(str(rerun), str(published))
    after = Results(published)
    assert after.runs("d", "ease").first.parameters["regularization"] == 3
    assert after.runs("d", "popular").first == before.runs("d", "popular").first
    assert after.study.references == before.study.references
    assert after.data["d"].rating_split == "random"
    of_ratings = {key: tests for key, tests in before.significance.items() if "/methods/" in key}
    assert of_ratings
    assert after.significance == of_ratings


@pytest.mark.parametrize("host", ["another", ""])
def test_no_ratio_is_taken_across_hosts(host):
    first, second = (
        study_in("a", svd_methods=["fast-pca"]),
        study_in("b", svd_methods=["randqb-ei"]),
    )
    assert main(["report", str(first), str(second), "-o", "m"]) == 0
    assert Results(Path("m")).speed_up("d", "fast-pca", "randqb-ei")[0]
    for folder, name in (first, ""), (second, host):
        change(next(folder.glob("records/d/*.seed0.json")), machine={"host": name})
    assert main(["report", str(first), str(second), "-o", "m"]) == 0
    assert Results(Path("m")).speed_up("d", "fast-pca", "randqb-ei")[0] is None
    assert "2 hosts" in Path("m/table2.md").read_text()


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"frame": rating_frame(seed=1)}, "differ in the data of d"),
        ({"entry": {"test_share": 0.3}}, "differ in the split"),
        ({"entry": {"relevant": "all"}}, "differ in the protocol (relevant"),
        ({"tuning_metric": "recall@5"}, "tuned by nDCG@20 and by Recall@5"),
        ({"cutoffs": [5]}, "no metric and cut-off in common"),
        ({"parameters": {"ease": {"regularization": 3}}, "seeds": [1]}, "has the setting"),
    ],
)
def test_studies_that_differ_are_refused(capsys, other, cause):
    folders = (
        study_in("a", ranking_methods=["ease"]),
        study_in("b", ranking_methods=["ease"], **other),
    )
    assert main(["report", *map(str, folders)]) == 1
    assert cause in capsys.readouterr().err
    assert not Path("results").exists()


def test_so_are_two_results_of_one_job_and_an_output_that_holds_a_study(capsys):
    first = study_in("a", ranking_methods=["ease"])
    second, third = (shutil.copytree(first, Path(name)) for name in "bc")
    for output, cause in (first, "is one of the studies"), (third, "holds something else"):
        assert main(["report", str(first), str(second), "-o", str(output)]) == 1
        assert cause in capsys.readouterr().err
    change(second / "records/d/ease.seed0.json", **{"ndcg@20": 0.9})
    assert main(["report", str(first), str(second)]) == 1
    assert "0.9 in another" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("other", "forgotten", "cause"),
    [
        ({"frame": rating_frame(seed=1)}, (), "run on other data"),
        ({"entry": {"test_share": 0.3}}, (), "differ in their split"),
        ({"entry": {"test_share": 0.5}}, ["split_sha256"], "differ in their split"),
        ({"entry": {"relevant": "all"}}, (), "another protocol"),
    ],
)
def test_a_record_that_is_copied_in_is_refused(capsys, other, forgotten, cause):
    folder = study_in("a", ranking_methods=["popular", "ease"])
    stranger = read_json(
        study_in("b", ranking_methods=["ease"], **other) / "records/d/ease.seed0.json"
    )
    kept = {key: value for key, value in stranger.items() if key not in forgotten}
    (folder / "records/d/ease.seed0.json").write_text(json.dumps(kept | {"version": 2}))
    assert main(["report", str(folder)]) == 1
    assert cause in capsys.readouterr().err


def test_a_folder_above_a_study_names_it(capsys):
    Path("results/mine").mkdir(parents=True)
    Path("results/mine/study.json").touch()
    assert main(["report", "."]) == 1
    assert "such as results/mine" in capsys.readouterr().err
