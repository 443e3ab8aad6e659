"""The table of the PCA diagnostic."""

from itertools import groupby
from operator import itemgetter

from adacf.bench.report.formats import Row, Table, number
from adacf.bench.report.results import Results


def pca_table(results: Results) -> Table:
    rows: list[Row] = []
    sources = [dataset for dataset in results.datasets if results.runs(dataset, "pca")]
    for dataset in sources:
        for case, group in groupby(results.runs(dataset, "pca").first.cases, itemgetter("case")):
            solvers = list(group)
            for one in solvers:
                row = {"dataset": f"{case}, k = {one['rank']}", "method": one["solver"]}
                row |= {key: one[key] for key in ("wall_s", "added_mb", "deviation")}
                rows.append(row | {"ratio": one["wall_s"] / solvers[0]["wall_s"]})
    columns = {
        "Synthetic matrix": number("dataset"),
        "Solver": number("method"),
        "Wall (s)": number("wall_s"),
        "Time / the first": number("ratio", ".2f"),
        "Added (MB)": number("added_mb", ",.0f"),
        "Values off by": number("deviation", ".0e"),
    }
    notes = [
        f"The matrices are noisy copies of the rows of {'; '.join(map(results.label, sources))}. "
        "The dense ones have its most variable columns, standardized.",
        "A fit on one thread, or on Dask with two worker processes of one thread each. A short one "
        "is repeated, and the median shown. Files are in the page cache, as far as they fit.",
        "Added memory leaves out a matrix that was loaded, and on Dask includes the workers'. The "
        "values are compared with scikit-learn's in float64, or for a file with ours in memory.",
    ]
    return Table("PCA of dense matrices, of files and on Dask", columns, rows, notes, 2)
