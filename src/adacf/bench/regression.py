"""The guards: a study's ranks and errors against expected ones; outside CI, its speed ratios."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

from adacf.bench.records import OK, RunRecord, read_json, write_json
from adacf.bench.registry import TASKS
from adacf.bench.report.results import Results

Values = dict[str, dict[str, float]]

# Rounding differs between CPUs. That barely moves a direct method, but a sampler or a network
# takes another path, and ends as far away as another seed would.
ERROR_TOLERANCE = 0.002
CHAOTIC = {
    "bayesian-cf": 0.006,
    "fast-svt": 0.01,
    "libmf": 0.006,
    "ranking-cf": 0.006,
    "neumf": 0.015,
}
RANK_TOLERANCE = 1
HEADLINE_RATIOS = (  # the first method's speed over the second's
    ("auto", "baseline-float32"),
    ("auto", "sklearn"),
    ("auto", "gram"),
    ("fast-pca", "randqb-ei"),
    ("baseline", "svds"),
    ("bayesian-cf", "libmf"),
)


def observed(records: Iterable[RunRecord]) -> Values:
    values: Values = {}
    for record in records:
        if record.kind in TASKS and record.status == OK:
            found = {
                key: value for key in TASKS[record.kind].guarded if (value := record.value(key))
            }
            if record.method in CHAOTIC:
                found.pop("rank", None)
            key = f"{record.dataset}/{record.name}/seed{record.seed}"
            values[key] = {name: round(value, 5) for name, value in found.items()}
    return values


def differences(found: Values, expected: Values) -> list[str]:
    faults = [f"{job}: has no expected values" for job in found.keys() - expected.keys()]
    for job, values in expected.items():
        for name, value in values.items():
            actual = found.get(job, {}).get(name)
            limit = (
                RANK_TOLERANCE
                if name == "rank"
                else CHAOTIC.get(job.split("/")[1], ERROR_TOLERANCE)
            )
            if actual is None or not abs(actual - value) <= limit:
                faults.append(f"{job}: {name} is {actual}, expected {value} within {limit}")
    return sorted(faults)


def compare(folder: Path, expected: Path) -> str:
    found = observed(Results(folder).records)
    if faults := differences(found, read_json(expected)):
        advice = "If the change is meant, `make expected` refreshes the values."
        raise ValueError("\n".join(["the results have moved:", *faults, advice]))
    return f"{len(found)} jobs match their expected values"


def refresh(folder: Path, expected: Path) -> None:
    write_json(expected, observed(Results(folder).records))


def compare_accuracy(folder: Path, published: Path) -> str:
    """On the data sets of `folder`."""
    ours, theirs = Results(folder), Results(published)
    for name in ours.datasets:
        if name not in theirs.data or ours.data[name].sha256 != theirs.data[name].sha256:
            raise ValueError(f"{name} is not the data that {published} was run on")
    expected = observed(record for record in theirs.records if record.dataset in ours.datasets)
    if faults := differences(observed(ours.records), expected):
        raise ValueError("\n".join([f"the results differ from those of {published}:", *faults]))
    return f"{len(expected)} jobs match {published}"


def compare_speed(folder: Path, published: list[Path]) -> str:
    ours, lines, halved = Results(folder), [], 0
    for theirs, dataset, pair in product(map(Results, published), ours.datasets, HEADLINE_RATIOS):
        now, then = (results.speed_up(dataset, *pair)[0] for results in (ours, theirs))
        if now and then:
            halved += (is_halved := now < then / 2)
            what = "{}: {} over {}".format(ours.label(dataset), *pair)
            line = f"{what}: {now:.2f}x, published {then:.2f}x"
            lines.append(f"{line}: HALVED" if is_halved else line)
    if halved or not lines:
        raise ValueError("\n".join([f"{halved} of {len(lines)} speed ratios have halved", *lines]))
    return "\n".join(lines)
