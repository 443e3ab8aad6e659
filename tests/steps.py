"""The harness's steps without Snakemake."""

from pathlib import Path

from adacf.bench import commands
from adacf.bench.jobs.job import Inputs, ScoreJob
from adacf.bench.records import read_json
from adacf.bench.study import steps
from adacf.bench.study.steps import steps_on
from adacf.bench.study.study import Study
from adacf.bench.tasks.ranking import job as ranking_job
from adacf.bench.tasks.ranking import score as ranking_score
from adacf.bench.tasks.rating import job as rating_job
from adacf.bench.tasks.rating import score as rating_score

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
    return record | rating_score.score(outputs, split.train, split.test, None)[0]


def ranking_trial(method, train, test, parameters):
    task, questions = ranking_job.make_task(train, 0, 1), ranking_job.everyone(train)
    record, items = ranking_job.recommend(method, task, parameters, questions, 20)
    job = ScoreJob(inputs=Inputs(ratings=""), metrics=["ndcg"], cutoffs=[20])
    return (
        record
        | ranking_score.score({"users": questions.users, "items": items}, train, test, job)[0]
    )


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


def run_study(study, until=None):
    """The records' fields, by method, of the last seed."""
    (dataset,) = study.datasets
    for step in steps_on(study, dataset):
        commands.COMMANDS[step.command](step.spec, step.output)
        if step.command == until:
            return None
    return {job[0]: read_json(study.work.record(dataset, *job)) for job in study.jobs(dataset)}


def publish(study):
    step = steps.report(study, study.results, str(study.own_work.listing), [])
    commands.report(step.spec, step.output, *study.records())
    return Path(study.results)


def run_method(frame, *arguments, options="", entry=(), **config):
    file = write_method(*arguments, options=options)
    (record,) = run_study(make_study(frame, entry, method_files=[file], **config)).values()
    return record
