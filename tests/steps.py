"""The harness's steps without Snakemake."""

import json
from pathlib import Path

import numpy as np

from adacf.bench import __main__ as commands
from adacf.bench import _specs
from adacf.bench.records import read_record
from adacf.bench.study import Study
from adacf.bench.tasks.ranking import _score as ranking_score
from adacf.bench.tasks.ranking import job as ranking_job
from adacf.bench.tasks.rating import _score as rating_score
from adacf.bench.tasks.rating import job as rating_job

METHOD_FILE = """
import os, signal, subprocess, sys, time
import numpy as np
from adacf.bench.methods.base import Fitted, Method, Ranker, Skip

def run(task, x=0):
    {body}

METHOD = Method("{kind}", "Mine", run, {options})
"""


def rating_trial(method, split, seed, threads, parameters):
    record, outputs = rating_job.predict(method, split, seed, threads, parameters)
    return record | rating_score.score(outputs, split.train, split.test, {})[0]


def ranking_trial(method, train, test, parameters):
    task, users = ranking_job.make_task(train, 0, 1), np.unique(train.users)
    record, items = ranking_job.recommend(method, task, parameters, users, 20)
    spec = {"relevant": "above-mean", "metrics": ["ndcg"], "cutoffs": [20]}
    return record | ranking_score.score({"users": users, "items": items}, train, test, spec)[0]


def write_method(kind, *lines, options="", name="mine"):
    """A file of its own each time, since a file is loaded only once."""
    path = Path(f"{len([*Path().iterdir()])}", f"{name}.py")
    path.parent.mkdir()
    path.write_text(METHOD_FILE.format(kind=kind, body="\n    ".join(lines), options=options))
    return str(path)


def make_study(frame, entry=(), **config):
    """On one data set, "d", in the working folder."""
    frame.to_csv("d.csv", index=False)
    catalogue = {"d": {"label": "D", "file": "d.csv", **dict(entry)}}
    lists = {"methods": [], "svd_methods": [], "ranking_methods": []}
    return Study({"datasets": ["d"], "catalogue": catalogue, "data_dir": ".", **lists} | config)


def run_study(study):
    """The records, by method, of the last seed."""
    commands.source(study.source_spec("d"), "source.json")
    commands.prepare("source.json", *study.data_inputs("d").values())
    records = {}
    for name, seed in study.jobs("d"):
        inputs, job = study.job_inputs("d", name, seed), ("d", name, seed)
        if "split" in inputs:
            spec = _specs.split(study, "d", Path(inputs["split"]).name.split(".")[0])
            commands.split(inputs["ratings"], seed, inputs["split"], json.dumps(spec))
        if "search" in inputs:
            commands.tune(json.dumps(_specs.tune(study, *job)), inputs["search"])
        commands.fit(json.dumps(_specs.fit(study, *job)), study.step_file("fits", *job))
        commands.score(json.dumps(_specs.score(study, *job)), study.record(*job))
        records[name] = read_record(study.record(*job))
    return records


def run_method(frame, *arguments, options="", entry=(), **config):
    file = write_method(*arguments, options=options)
    (record,) = run_study(make_study(frame, entry, method_files=[file], **config)).values()
    return record
