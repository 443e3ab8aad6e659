"""Puts a partial rerun into a published study: RERUN PUBLISHED

A method that was rerun on a data set loses all its earlier records there. The others stay.
"""

import sys
from pathlib import Path

from adacf.bench.records import DataRecord, Record, RunRecord, data_difference
from adacf.bench.report.draw import draw
from adacf.bench.report.merge import joined_study
from adacf.bench.report.publish import publish
from adacf.bench.report.results import Results


def main(rerun: str, published: str) -> None:
    new, old = Results(Path(rerun)), Results(Path(published))
    replaced = {(record.dataset, record.name) for record in new.records}
    for name in new.data.keys() & old.data:
        if what := data_difference(new.data[name], old.data[name], old.is_rated(name)):
            raise SystemExit(f"the two differ in the {what} of {name}")

    def stays(record: Record) -> bool:
        if isinstance(record, DataRecord):
            return record.dataset not in new.data
        assert isinstance(record, RunRecord)
        return (record.dataset, record.name) not in replaced

    def is_rerun(test: str) -> bool:
        dataset, key, _ = test.split("/")
        return bool(new.listed(dataset, key))

    records = {path: record for path, record in old.files.items() if stays(record)} | new.files
    tests = {key: found for key, found in old.significance.items() if not is_rerun(key)}
    study = joined_study([old, new]).model_copy(update={"study": old.study.study, "merged": []})
    publish(study, old.folder, records, tests)
    draw(old.folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
