"""Puts a partial rerun into a published study: RERUN PUBLISHED

A method that was rerun on a data set loses all its earlier records there. The others stay.
"""

import sys
from pathlib import Path

from adacf.bench.records import Record, RunRecord, data_difference
from adacf.bench.report.draw import draw
from adacf.bench.report.merge import joined_study
from adacf.bench.report.publish import publish
from adacf.bench.report.results import Results


def main(rerun: str, published: str) -> None:
    new, old = Results(Path(rerun)), Results(Path(published))
    for name in new.data.keys() & old.data:
        both_rated = old.is_rated(name) and new.is_rated(name)
        if what := data_difference(new.data[name], old.data[name], both_rated):
            raise SystemExit(f"the two differ in the {what} of {name}")
    replaced = {(record.dataset, record.name) for record in new.records}
    # Only a run with rating methods tells how the ratings were split.
    described = {name for name in new.data if new.is_rated(name) or not old.is_rated(name)}

    def is_renewed(record: Record) -> bool:
        if isinstance(record, RunRecord):
            return (record.dataset, record.name) in replaced
        return record.dataset in described

    def is_outdated(test: str) -> bool:
        dataset, key, _ = test.split("/")
        return bool(new.listed(dataset, key))

    records = {path: record for path, record in old.files.items() if not is_renewed(record)}
    records |= {path: record for path, record in new.files.items() if is_renewed(record)}
    tests = {key: found for key, found in old.significance.items() if not is_outdated(key)}
    study = joined_study([old, new]).model_copy(update={"study": old.study.study, "merged": []})
    publish(study, old.folder, records, tests)
    draw(old.folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
