"""What the manual shows of the paper's study, by the names in its marks."""

from collections.abc import Callable
from functools import partial

from adacf.bench.report.formats import Table
from adacf.bench.report.paper.tables import rating_table, svd_table
from adacf.bench.report.paper.verdicts import claim_tables, main_claims
from adacf.bench.report.results import Results
from tools.manual.studies import Part, Rows, Studies

# The short form's rows: a label, the table, the id of a row there, and its pair of columns.
SHORT = [
    ("The rank of the fast adaptive PCA", svd_table, "fast-pca", "k"),
    ("Its speed-up over randQB_EI", svd_table, "randqb-ei", "Speed-up"),
    ("Its speed-up over svds", svd_table, "svds", "Speed-up"),
    ("The recommender's rank", rating_table, "adaptive-cf", "k"),
    ("The recommender's MAE, here on all test ratings", rating_table, "adaptive-cf", "MAE"),
    ("The same by the authors' predictor and scoring", rating_table, "released-cf/own", "MAE"),
    ("RMF's MAE", rating_table, "rmf", "MAE"),
    ("NeuMF's MAE", rating_table, "neumf", "MAE"),
    ("The MAE of user and item biases", rating_table, "biases", "MAE"),
]


def short_form(studies: Studies) -> Rows:
    results = studies("paper")
    labels = [*map(results.label, results.datasets)]
    yield ["", *(header for label in labels for header in (f"{label}: paper", "Here"))]
    tables = {build: build(results) for build in (svd_table, rating_table)}
    for label, build, id, quantity in SHORT:
        table = tables[build]
        rows = (row for row in table.rows if row.get("id") == id)
        columns = [table.columns[f"{quantity}, {side}"] for side in ("paper", "here")]
        yield [label, *(cell(row) for row in rows for cell in columns)]


def side_by_side(build: Callable[[Results], Table], studies: Studies) -> str:
    """Without its heading, which the page has."""
    return build(studies("paper")).to_markdown().split("\n\n", 1)[1]


PARTS: dict[str, Part] = {
    "paper-short": short_form,
    "paper-claims": lambda studies: main_claims(claim_tables(studies("paper"))) + "\n",
    "paper-table2": partial(side_by_side, svd_table),
    "paper-table3": partial(side_by_side, rating_table),
}
