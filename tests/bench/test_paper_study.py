"""The paper's study, its rehearsal and its plan."""

import subprocess
import zipfile

import numpy as np
import pytest

from adacf.bench.config.dataset import Synthetic
from adacf.bench.config.files import read_yaml
from adacf.bench.data.fetch import fetch
from adacf.bench.data.prepare import load
from adacf.bench.data.source import Source
from adacf.bench.data.synthetic import generate
from adacf.bench.records import read_json, write_json
from adacf.bench.report.committed import results_folder
from adacf.bench.study import steps
from adacf.bench.study.plan import Plan
from adacf.bench.study.study import Study


def shipped(name, **changes):
    return Study(read_yaml("config/config.yaml") | read_yaml(f"config/{name}.yaml") | changes)


def test_the_rehearsal_is_the_papers_study_on_stand_ins():
    paper, rehearsal = shipped("paper"), shipped("rehearsal")
    assert [*map(rehearsal.real_name, rehearsal.datasets)] == paper.datasets
    for real, stand_in in zip(paper.datasets, rehearsal.datasets, strict=True):
        assert list(paper.jobs(real)) == list(rehearsal.jobs(stand_in))
        assert paper.settings(real).budget == rehearsal.settings(stand_in).budget
        assert paper.diagnostics(real) == rehearsal.diagnostics(stand_in)


@pytest.mark.parametrize("other", ["modern", "rehearsal"])
def test_studies_on_the_papers_data_share_their_jobs(other):
    paper, study = shipped("paper"), shipped(other)
    for dataset in set(paper.datasets) & set(study.datasets):
        for job in ((dataset, *job) for job in paper.jobs(dataset)):
            assert paper.work.record(*job) in set(study.records())
            assert steps.fit(paper, *job).spec == steps.fit(study, *job).spec


@pytest.mark.parametrize("name", ["synthetic-hetrec2011", "synthetic-ml-20m"])
def test_a_stand_in_goes_through_the_real_archive_and_loader(tmp_path, name):
    asked, size = (
        steps.fetch(shipped("rehearsal"), name).job,
        {"users": 50, "items": 40, "ratings": 400},
    )
    asked.entry.synthetic = Synthetic(**size)
    fetch(asked, tmp_path / "source.json")
    source = Source(**read_json(tmp_path / "source.json"))
    real = read_yaml("config/datasets.yaml")[source.entry.stands_for]
    assert f"{name}/{real['member']}" in zipfile.ZipFile(source.file.path).namelist()
    ratings, origin = load(source)
    assert ratings.shape == (50, 40)
    assert np.array_equal(ratings.values, generate(**size).values)
    assert origin.generator == size


def test_cheap_data_goes_first_and_then_the_longest_chain():
    plan = Plan(study := shipped("paper"))
    jobs = {(d, name) for d in study.datasets for name, _ in study.jobs(d)}
    order = sorted(jobs, key=lambda job: -plan.priority(*job))
    assert [*dict.fromkeys(dataset for dataset, _ in order)][:2] == study.datasets[:2]
    place = {job[1]: n for n, job in enumerate(order) if job[0] == "book-crossing"}
    assert place["fast-pca"] < place["svds"] < place["randqb-ei"] < place["biases"]
    assert plan.memory_mb("book-crossing", "svds") > 5 * plan.memory_mb("book-crossing", "biases")
    assert "svds" in plan.text()
    assert "no estimate" not in plan.text()


def test_a_cluster_is_asked_for_what_a_job_needs_and_for_more_on_a_retry():
    plan, attempts = Plan(shipped("paper")), (1, 2, 3)
    minutes = [plan.cluster_minutes("ml-latest-small", "biases", n) for n in attempts]
    memory = [plan.cluster_memory_mb("ml-latest-small", "biases", n) for n in attempts]
    assert minutes[0] < 10 < minutes[1] < 40_000 / 60 < minutes[2]
    assert memory[0] < 2000 < memory[1] < 10_000 < memory[2]
    assert (
        plan.cluster_minutes("book-crossing", "svds", 1)
        > plan.seconds("book-crossing", "svds") / 60
    )
    assert read_yaml("profiles/slurm/config.yaml")["retries"] == len(attempts) - 1


def test_a_run_with_fewer_results_than_are_committed_writes_beside_them(tmp_path):
    folder = str(tmp_path / "results/s")
    for name, status in ("a", "ok"), ("b", "ok"), ("late", "timeout"):
        record = {"dataset": "d", "name": name, "kind": "cf", "status": status}
        write_json(f"{folder}/records/d/{name}.json", record)
    assert results_folder(folder, ["w/d/a.json"], False) == (folder, "")
    subprocess.run("git init -q && git add .", shell=True, cwd=tmp_path, check=True)
    moved, note = results_folder(folder, ["w/d/a.json"], False)
    assert moved == f"{folder}-partial"
    assert "such as d/b" in note
    assert results_folder(folder, ["w/d/a.json"], True) == (folder, "")
    assert results_folder(folder, ["w/d/a.json", "w/d/b.json", "w/d/c.json"], False) == (folder, "")
