"""The tables that belong to no task: the data sets, and the kernels on them."""

from adacf.bench.report.formats import DATA, Row, Table, number
from adacf.bench.report.notes import absence_note, absent_rows
from adacf.bench.report.results import Results

COUNTS = "users", "items", "ratings"


def _range(row: Row) -> str:
    """Interactions have none."""
    if row.get("lowest") == row.get("highest"):
        return ""
    ends = row["lowest"], row["highest"]
    return " to ".join(f"{end:g}" if abs(end) >= 1000 else f"{end:.4g}" for end in ends)


def data_table(results: Results) -> Table:
    rows: list[Row] = []
    for data in map(results.data.__getitem__, results.datasets):
        counts = {key: getattr(data, key) for key in COUNTS}
        density = data.ratings / data.users / data.items
        lowest, highest = data.range
        rows.append(
            {
                "dataset": data.label,
                **counts,
                "density": density,
                "lowest": lowest,
                "highest": highest,
            }
        )
    # Only a study at fixed ranks has reference values, and its rows need not be users.
    are_matrices = results.datasets and all(
        results.runs(dataset, "reference").records for dataset in results.datasets
    )
    headings = ("Rows", "Columns", "Entries") if are_matrices else ("Users", "Items", "Ratings")
    columns = DATA | {
        **{heading: number(key, ",") for heading, key in zip(headings, COUNTS, strict=True)},
        "Density": number("density", ".2%"),
        "Range": _range,
    }
    return Table(
        "The data sets, after filtering",
        columns,
        rows + absent_rows(results, "users"),
        absence_note(results),
    )


def kernel_table(results: Results) -> Table:
    rows: list[Row] = []
    for dataset in results.datasets:
        if runs := results.runs(dataset, "kernels"):
            rates = runs.first.gflops
            row = {"dataset": results.label(dataset), **rates}
            row |= {
                f"{key}_ratio": rates[key] / rates["scipy_float64"]
                for key in ("float64", "float32")
            }
            rows.append(row | {"share": rates["solver"] / rates["dense_float32"]})
    columns = DATA | {
        "SciPy": number("scipy_float64", ".1f"),
        "Ours, float64": number("float64", ".1f"),
        "Ours, float32": number("float32", ".1f"),
        "float64 / SciPy": number("float64_ratio", ".1f"),
        "float32 / SciPy": number("float32_ratio", ".1f"),
        "Fused Gram": number("gram_float32", ".1f"),
        "Dense peak": number("dense_float32", ".1f"),
        "Whole solver": number("solver", ".1f"),
        "Share of peak": number("share", ".0%"),
    }
    notes = [
        "GFLOP/s on one thread, best of several turns, on 32 columns. SciPy's is float64.",
        "The dense peak is a float32 product of two 2,048-square matrices. The solver's rate is "
        "its sparse and dense products over its whole time, to the tolerance or the highest rank.",
    ]
    return Table("The kernels", columns, rows, notes)
