"""Reading a record of any release."""

from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from adacf.bench.records.data import DataRecord
from adacf.bench.records.files import read_json, read_versioned
from adacf.bench.records.migration import migrate_data, migrate_run, migrate_study
from adacf.bench.records.run import Fields, RunRecord
from adacf.bench.records.study import StudyRecord
from adacf.files import PathLike

DATA_FILE, STUDY_FILE = "data.json", "study.json"
Record = DataRecord | RunRecord
Kind = TypeVar("Kind", bound=BaseModel)


def read_study(path: PathLike) -> StudyRecord:
    version, fields = read_versioned(path)
    return _checked(StudyRecord, migrate_study(fields) if version == 1 else fields, path)


def read_data(path: PathLike) -> DataRecord:
    version, fields = read_versioned(path)
    return _checked(DataRecord, migrate_data(fields) if version == 1 else fields, path)


def read_run(path: PathLike) -> RunRecord:
    version, fields = read_versioned(path)
    if version == 1 and "kind" in fields:
        global_mean = Path(path).with_name(f"global-mean.seed{fields.get('seed')}.json")
        fields = migrate_run(fields, read_json(global_mean) if global_mean.exists() else {})
    return _checked(RunRecord, fields, path)


def read_record(path: PathLike) -> Record:
    """Any file in a data set's folder of records."""
    return read_data(path) if Path(path).name == DATA_FILE else read_run(path)


def _checked(kind: type[Kind], fields: Fields, path: PathLike) -> Kind:
    try:
        return kind.model_validate(fields)
    except ValidationError as fault:
        first = fault.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise ValueError(f"{path} is not a valid record: {where}: {first['msg']}") from None
