"""Where the numbers came from: data, machine, libraries and settings."""

from adacf.bench.jobs.search import is_whole
from adacf.bench.records import DataRecord, RunRecord
from adacf.bench.registry import TASKS
from adacf.bench.report.formats import Table, number
from adacf.bench.report.results import Results
from adacf.bench.report.runs import settings_tried

LARGEST_WHOLE_GRID = 16  # in the records that name no budget of trials


def _table(title: str, rows: list[dict[str, str]]) -> Table:
    rows = [dict(row) for row in dict.fromkeys(tuple(row.items()) for row in rows)]
    columns = {name: number(name) for name in (rows[0] if rows else ())}
    return Table(title, columns, rows, text_columns=len(columns))


def _origin(data: DataRecord) -> str:
    source = data.source
    if source.file is None:
        return source.package or "the seeded synthetic generator"
    status = "the official file" if source.official else "matches no official hash"
    return f"{source.file} ({status}), SHA-256 {source.sha256}"


def _settings(record: RunRecord) -> str:
    grid = {key: " / ".join(map(str, values)) for key, values in record.grid.items()}
    for key, span in record.space.items():
        grid[key] = f"{span.low:g} to {span.high:g}{', logarithmic' if span.log else ''}"
    return "; ".join(
        f"{key} {value}"
        for key, value in (record.parameters | grid).items()
        if key != "rank" or key in grid
    )


def _search(record: RunRecord) -> str:
    if not record.search:
        return ""
    if is_whole(record.grid, record.space, record.trials or LARGEST_WHOLE_GRID):
        return "the whole grid"
    return f"TPE, {record.trials} trials at most" if record.trials else "a local grid search"


def _sharing(results: Results, job: RunRecord) -> str:
    if job.exclusive:
        return "one at a time"
    return "overlapped" if results.overlapped(job) else "not promised the machine to themselves"


def provenance_tables(results: Results) -> list[Table]:
    jobs = [record for record in results.records if record.kind in TASKS]
    data = [
        {"Data set": d.label, "Source": _origin(d), "Credit": d.credit}
        for d in map(results.data.__getitem__, results.datasets)
    ]
    machines = [
        {
            "Host": job.machine.host,
            "CPU": "{cpu}, {cores} cores, {memory_gb} GB".format(**dict(job.machine)),
            "SIMD": job.simd,
            "Software": "{system}, Python {python}, adacf {adacf}".format(**dict(job.machine)),
            "Date": job.date,
            "Timed jobs": _sharing(results, job),
            "BLAS kernels": job.blas or "not recorded",
        }
        for job in jobs
        if job.simd
    ]
    methods = [
        {
            "Method": job.label,
            "Setting or range": _settings(job),
            "Search": _search(job),
            "Settings tried": settings_tried(results.runs(job.dataset, job.name)),
            "Threads": str(job.threads),
            "Libraries": ", ".join(f"{name} {v or 'missing'}" for name, v in job.versions.items()),
            "Code": job.code,
        }
        for job in sorted(jobs, key=lambda job: (job.kind, job.label))
    ]
    return [_table("Data", data), _table("Machine", machines), _table("Methods", methods)]
