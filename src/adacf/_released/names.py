"""By a module's released name: where its contents are now, and what they are called."""


def _each(names: str, old: str, new: str) -> dict[str, str]:
    return {old.format(name): new.format(name) for name in names.split()}


_SOLVERS = "auto baseline converged fast_pca propack randqb_ei sklearn svds"
_PREDICTORS = (
    "_ours _shared adaptive_cf bayesian_cf biases cmfrec fast_svt global_mean libmf myfm neumf "
    "released_cf rmf surprise svd_model"
)
_READER = "encodings frames grid matrix options read settle times"

# The modules to look in, in order.
_HOMES = {
    **_each(_SOLVERS, "bench.methods.{}", "bench.tasks.svd.methods.{}"),
    **_each(_PREDICTORS, "bench.methods.{}", "bench.tasks.rating.methods.{}"),
    "bench.jobs.cf": "bench.tasks.rating.job",
    "bench.jobs.svd": "bench.tasks.svd.job",
    "bench.report.claims": "bench.report.claim bench.report.claim_sections bench.report.verdicts",
    "bench.report.figures": "bench.tasks.rating.figures bench.tasks.svd.figures",
    "bench.report.outputs": "_released.bench",
    "bench.report.tables": "bench.report.data_tables bench.report.notes "
    "bench.tasks.rating.tables bench.tasks.svd.tables",
    "bench.scheduling": "_released.bench",
    "lowrank.kernels": "native.kernels native.threads",
    "lowrank.slabs": "native.slabs",
    "models.factorization": "_released.models",
    "models.features": "_released.models",
    "models.scoring": "evaluation._top_n _released.evaluation",
    **_each(_READER, "ratings.{}", "io._{}"),
    **_each(
        "arrow files market records text workbook", "ratings.containers.{}", "io._containers.{}"
    ),
    **_each("blocks judge lists rows wide", "ratings.layouts.{}", "io._layouts.{}"),
    "ratings.cells": "_released.reader io._cells",
    "ratings.columns": "_released.reader io._columns",
    "ratings.containers": "io._containers",
    "ratings.delimited": "_released.reader io._containers.text",
    "ratings.item_table": "io._items",
    "ratings.labels": "io._items",
    "ratings.layout": "_released.reader io._grid io._layouts.rows",
    "ratings.layouts": "io._layouts",
    "ratings.personal": "io._history",
    "ratings.selection": "evaluation.paper_split evaluation._split _released.evaluation",
    "ratings.typed": "_released.reader io._containers.arrow io._containers.workbook",
    "ratings.unpack": "_released.reader io._unpack",
}
MOVED = {module: homes.split() for module, homes in _HOMES.items()}

# OLD=NEW, for functions, classes, arguments and attributes alike.
_NAMES = {
    "models.scoring": "least_liked=relevance_threshold wanted_items=relevant_items wanted=relevant",
}
RENAMED = {
    module: dict(pair.split("=") for pair in pairs.split()) for module, pairs in _NAMES.items()
}
