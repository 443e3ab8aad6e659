"""The study that `adacf bench --data` makes of a user's file, run step by step."""

import inspect
from pathlib import Path

import pytest
import yaml
from samples import click_frame, order_frame, rating_frame
from steps import publish, run_study

import adacf
from adacf.bench.config.dataset import Reading
from adacf.bench.report.answer import answer_in_short
from adacf.bench.study.study import Study
from adacf.bench.workflow import launch
from adacf.cli import main
from adacf.cli.bench import folder_name
from adacf.cli.parser import FILE_OPTIONS


@pytest.fixture
def study_of(monkeypatch):
    def made(*arguments, **config):
        layers = []

        def note(_, base_configs, __, flags):
            layers.extend([*map(yaml.safe_load, base_configs), config, flags])
            return 0

        monkeypatch.setattr(launch, "launch", note)
        assert main(["bench", "--data", "d.csv", *arguments]) == 0
        return Study({key: value for layer in layers for key, value in layer.items()}, None, layers)

    return made


@pytest.mark.filterwarnings("ignore:d.csv")
def test_a_test_file(study_of):
    train, test = adacf.split(rating_frame().assign(time=lambda frame: frame.index), by="time")
    train.to_frame(times=True).to_csv("d.csv", index=False)
    test.to_frame(times=True).to_csv("held out.csv", index=False)
    study = study_of("--test-file", "held out.csv", methods=["biases"], ranking_methods=["recent"])
    records = run_study(study)
    assert (records["biases"]["scored"], records["recent"]["status"]) == (len(test), "ok")
    assert not any(bytes(Path.cwd()) in path.read_bytes() for path in publish(study).rglob("*.*"))


def test_a_file_without_ratings_gets_top_n_alone(study_of):
    click_frame().to_csv("d.csv", index=False)
    study = study_of(methods=["biases"], ranking_methods=["ranking-cf", "pure-svd-tuned"])
    with pytest.warns(match="user from 'user', item from 'item'"):
        tuned = run_study(study)["pure-svd-tuned"]
    assert tuned["rank"] == max(tuned["search"], key=lambda point: point["validation_ndcg"])["rank"]
    folder = publish(study)
    assert {path.stem for path in folder.glob("*.csv")} == {f"table{n}" for n in (1, 6, 8, 9)}
    assert "nDCG@20" in answer_in_short(folder)


def test_a_study_takes_every_option_of_the_reader():
    options = {*inspect.signature(adacf.read_ratings).parameters} - {"path"}
    assert options == {*FILE_OPTIONS} == {*Reading.model_fields}


@pytest.mark.filterwarnings("ignore")
def test_the_log_is_read_by_the_column_that_the_catalogue_has(study_of):
    Path("d.csv").write_text("user,asin,parent_asin\n1,V1,P1\n1,V2,P2\n2,V3,P1\n")
    Path("meta.csv").write_text("parent_asin,genre\nP1,Drama\nP2,War\n")
    study = study_of("--item-features", "meta.csv")
    assert study.config.catalogue[study.datasets[0]].read.item == "parent_asin"


def test_different_files_never_share_a_folder():
    names = "評価.csv", "оценки.csv", "a_b.csv", "a-b.csv", "a.b.csv", "r.csv", "R.csv", "x/r.csv"
    assert len({folder_name(Path(name), None) for name in names}) == len(names)
    assert folder_name(Path.cwd() / "r.csv", None) == "r-csv" != folder_name(Path("r.csv"), "sheet")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_orders_are_split_by_time_and_their_new_items_scored_apart(study_of):
    order_frame().to_csv("d.csv", index=False)
    assert {"recent-tuned", "personal-frequency-tuned"} <= {*study_of().config.ranking_methods}
    found = []
    for dataset in study_of().datasets:
        study = study_of(datasets=[dataset], methods=[], ranking_methods=["ranking-cf", "popular"])
        found.append(run_study(study)["ranking-cf"])
        assert "latest 20%" in (publish(study) / "table6.md").read_text()
    train, test = adacf.split(order_frame(), by="time")
    scores = adacf.evaluate(adacf.RankingCF().fit(train), test)
    assert [record["scored"] for record in found] == [scores["users"], scores["new_users"]]
    assert found[0]["ndcg"] == pytest.approx(scores["ndcg"], rel=0.05)
    assert found[1]["recall"] == pytest.approx(scores["new_recall"], abs=0.05)
