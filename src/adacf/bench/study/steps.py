"""Each step of a study, with all that it is told. It reruns when that changes, or what it used."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from adacf.bench.data.fetch import local_companion, local_file
from adacf.bench.data.source import LocalFile, PrepareJob, Source, SplitJob
from adacf.bench.fingerprint import content_hash, installed_version, short_hash
from adacf.bench.jobs.job import Inputs, Job, ScoreJob
from adacf.bench.printed import PAPER
from adacf.bench.records import Fields, Model, ReportJob, as_json
from adacf.bench.registry import DIAGNOSTICS, EXACT_VALUES, RANKING, RATING, SVD, Task
from adacf.bench.study.scoring import absolute
from adacf.bench.study.study import Study

RATING_VALIDATION_SHARE = 0.05


class Step(NamedTuple):
    command: str  # of `python -m adacf.bench`
    job: Model
    output: str
    inputs: list[str]  # the outputs of other steps, apart from the prepared data

    @property
    def spec(self) -> str:
        return as_json(self.job)


def steps_on(study: Study, dataset: str) -> Iterator[Step]:
    """Each after those that it needs. One is worked out only when it is asked for."""
    yield fetch(study, dataset)
    yield prepare(study, dataset)
    jobs = sorted(study.jobs(dataset), key=lambda job: study.entries[job[0]].needs_rank)
    tasks = [(study.entries[name].task, seed) for name, seed in jobs]
    if "curve" in study.diagnostics(dataset):
        tasks.append((RATING, study.settings(dataset).seeds[0]))
    splits = ((_protocol(study, dataset, task), seed) for task, seed in tasks if task.holds_out)
    for protocol, seed in dict.fromkeys(splits):
        yield split(study, dataset, protocol, seed)
    for name in study.diagnostics(dataset):
        yield diagnostic(study, dataset, name)
    for name, seed in jobs:
        if _inputs(study, dataset, name, seed).search:
            yield tune(study, dataset, name, seed)
        yield fit(study, dataset, name, seed)
        yield score(study, dataset, name, seed)


def fetch(study: Study, dataset: str) -> Step:
    config = study.config
    entry, folder = config.catalogue[dataset], Path(config.data_dir)
    source = Source(dataset=dataset, entry=entry, data_dir=config.data_dir)
    if entry.stands_for:  # it is read as the real one is
        real = config.catalogue[entry.stands_for]
        reading = {key: getattr(real, key) for key in ("member", "read", "filter")}
        source.entry = entry.model_copy(update=reading)
    else:
        path = local_file(dataset, entry, config.sources.get(dataset), folder)
        found = {key: local_companion(c, path, folder) for key, c in entry.companions.items()}
        source.file = _hashed(path) if path else None
        source.companions = {key: _hashed(file) for key, file in found.items() if file}
    return Step("fetch", source, study.work.source(dataset), [])


def _hashed(path: Path) -> LocalFile:
    return LocalFile(path=str(path), sha256=content_hash(path))


def prepare(study: Study, dataset: str) -> Step:
    job = PrepareJob(source=study.work.source(dataset), ratings=study.work.ratings(dataset))
    return Step("prepare", job, study.work.data_record(dataset), [job.source])


def split(study: Study, dataset: str, protocol: str, seed: int) -> Step:
    entry = study.config.catalogue[dataset]
    job = SplitJob(ratings=study.work.ratings(dataset), seed=seed, data=_identity(study, dataset))
    if protocol != "split":
        job.by, job.share = _splitter(study, dataset), entry.test_share
        job.without_repeats, job.folds = entry.without_repeats, entry.folds
    if protocol == "rated":
        job.validation_share = RATING_VALIDATION_SHARE
    return Step("split", job, study.work.split(dataset, protocol, seed), [])


def tune(study: Study, dataset: str, name: str, seed: int) -> Step:
    job, method = _method_job(study, dataset, name, seed), study.entries[name].method
    output, job.inputs.search = job.inputs.search, ""
    job.start = study.entries[name].start
    job.imports = [] if job.has_own_environment else list(method.requires)
    return Step("tune", job, output, job.inputs.of_other_steps())


def fit(study: Study, dataset: str, name: str, seed: int) -> Step:
    job = _method_job(study, dataset, name, seed)
    if job.kind == RANKING.kind:
        job.length = study.scoring.length
    return Step("fit", job, study.work.fit(dataset, name, seed), job.inputs.of_other_steps())


def score(study: Study, dataset: str, name: str, seed: int) -> Step:
    entry, own = study.entries[name], _inputs(study, dataset, name, seed)
    inputs = Inputs(ratings=own.ratings, split=own.split, fit=study.work.fit(dataset, name, seed))
    fields: Fields = {}
    if entry.task is RANKING:
        fields = study.config.catalogue[dataset].protocol()
        fields["splitter"] = _splitter(study, dataset)
        fields |= {"metrics": study.scoring.metrics, "cutoffs": study.scoring.cutoffs}
    job = ScoreJob(inputs=inputs, label=entry.label, **fields)
    return Step("score", job, study.work.record(dataset, name, seed), inputs.of_other_steps())


def diagnostic(study: Study, dataset: str, name: str) -> Step:
    settings = study.settings(dataset)
    job = Job(
        name=name,
        kind=name,
        threads=1,
        tolerance=study.config.tolerance,
        budget=settings.budget,
        inputs=_data_inputs(study, dataset),
        **_shared_fields(study, dataset, name, *DIAGNOSTICS.get(name, ())),
    )
    if settings.ranks:
        job.ranks, job.center = settings.ranks, settings.center
    if name == "curve":
        printed = PAPER.get(study.real_name(dataset))
        job.seed, job.paper_rank = settings.seeds[0], printed.rank if printed else None
        job.inputs.split = study.work.split(dataset, _protocol(study, dataset, RATING), job.seed)
    return Step("fit", job, study.work.diagnostic(dataset, name), job.inputs.of_other_steps())


def report(study: Study, folder: str, listing: str, declared: list[str], *datasets: str) -> Step:
    """Of these data sets, or of all."""
    summary = study.summary().model_copy(update={"datasets": [*datasets] or study.datasets})
    records_hash = short_hash(study.records(*datasets))
    job = ReportJob(study=summary, folder=folder, records_hash=records_hash, declared=declared)
    return Step("report", job, listing, [])


def _method_job(study: Study, dataset: str, name: str, seed: int) -> Job:
    """What a search and the final fit are both told."""
    entry, inputs = study.entries[name], _inputs(study, dataset, name, seed)
    method, folds = entry.method, study.config.catalogue[dataset].folds
    if method.requirements or method.python:
        fields = _shared_fields(study, dataset, name)
        fields |= {"requirements": [*method.requirements], "python": method.python}
    else:
        fields = _shared_fields(study, dataset, name, *method.requires.values())
    if entry.task.holds_out:
        fields |= {"splitter": _splitter(study, dataset), "fold": seed % folds if folds else None}
    if inputs.search:
        fields |= {"space": entry.space, "trials": study.settings(dataset).trials}
    if entry.task is SVD:
        fields["tolerance"] = study.config.tolerance
    if inputs.reference:
        fields |= {"ranks": study.settings(dataset).ranks, "center": study.settings(dataset).center}
    if entry.task is RANKING:
        fields |= study.config.catalogue[dataset].protocol()
        fields["tuning_metric"] = study.scoring.tuning_metric
    if study.cores and entry.threads > study.cores:
        fields["cores"] = study.cores
    if isinstance(entry.source, Path):
        fields["method_file"] = str(entry.source)
    return Job(
        name=name,
        kind=entry.task.kind,
        method=entry.base,
        seed=seed,
        threads=entry.threads,
        parameters=entry.parameters,
        grid=entry.grid,
        budget=study.budget(dataset, name),
        inputs=inputs,
        input_hashes=[*map(content_hash, entry.input_files())],
        **fields,
    )


def _shared_fields(study: Study, dataset: str, name: str, *libraries: str) -> Fields:
    return {
        "dataset": dataset,
        "data": _identity(study, dataset),
        "exclusive": study.is_exclusive(dataset, name),
        "versions": {one: installed_version(one) for one in ("numpy", "scipy", *libraries)},
    }


def _identity(study: Study, dataset: str) -> list[str]:
    data = study.prepared(dataset)
    return [data.sha256, data.values, data.ids_sha256] if data else []


def _protocol(study: Study, dataset: str, task: Task) -> str:
    """Which split its methods get."""
    entry = study.config.catalogue[dataset]
    if task.needs_ratings and entry.rating_split == "random":
        return "split"
    # A rating method is never trained on the validation rows, so it gives up fewer where it can.
    return "rated" if task.needs_ratings and _splitter(study, dataset) == "random" else "holdout"


def _splitter(study: Study, dataset: str) -> str:
    """Beside a test file, `prepare` chooses the one for validation if the entry names none."""
    data, given = study.prepared(dataset), study.config.catalogue[dataset].split
    return absolute(given) if given else data.splitter if data else "random"


def _data_inputs(study: Study, dataset: str) -> Inputs:
    return Inputs(ratings=study.work.ratings(dataset), data=study.work.data_record(dataset))


def _inputs(study: Study, dataset: str, name: str, seed: int) -> Inputs:
    """Of other jobs it reads only the fits, so that scoring those again leaves this one be."""
    entry, work, inputs = study.entries[name], study.work, _data_inputs(study, dataset)
    if entry.task.holds_out:
        inputs.split = work.split(dataset, _protocol(study, dataset, entry.task), seed)
        if entry.grid or entry.space:
            inputs.search = work.search(dataset, name, seed)
    if entry.task is SVD and study.settings(dataset).ranks:
        inputs.reference = work.diagnostic(dataset, EXACT_VALUES)
    elif entry.needs_rank and entry.task.rank_source:
        inputs.rank_from = work.fit(dataset, entry.task.rank_source, seed)
    if seed != (first := study.seeds(dataset, name)[0]):
        inputs.first_seed = work.fit(dataset, name, first)
    return inputs
