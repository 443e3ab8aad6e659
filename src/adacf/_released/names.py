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
    "bench.data.stored": "_released.bench bench.data._splits",
    "bench.jobs.cf": "_released.rating bench.tasks.rating.job",
    "bench.jobs.supervise": "_released.bench bench.jobs._worker",
    "bench.jobs.svd": "bench.tasks.svd.job",
    **_each(
        "answer figures published tables", "bench.tasks.ranking.{}", "bench.tasks.ranking._report"
    ),
    **_each("answer figures tables", "bench.tasks.rating.{}", "bench.tasks.rating._report"),
    **_each("answer figures tables", "bench.tasks.svd.{}", "bench.tasks.svd._report"),
    **_each("ranking rating svd", "bench.tasks.{}.given", "bench.methods.base"),
    **_each("fixed_rank timing", "bench.tasks.svd.{}", "bench.tasks.svd.job"),
    **_each("brief cells", "bench.report.{}", "bench.report._rows"),
    **_each("panels style", "bench.report.{}", "bench.report._plots"),
    "bench.report.claim": "bench.paper._claims",
    "bench.report.page": "bench.report.formats",
    "cli.formats": "cli.inputs",
    "models.history": "models.lookup",
    "bench.report.claim_sections": "bench.paper._claims",
    "bench.report.claims": "bench.paper._claims bench.paper._verdicts",
    "bench.report.contest": "bench.report._leaderboard",
    "bench.report.figures": "bench.tasks.rating._report bench.tasks.svd._report",
    "bench.report.outputs": "_released.bench",
    "bench.report.paper": "bench.paper._printed",
    "bench.report.side_by_side": "bench.paper._tables",
    "bench.report.tables": "bench.report.data_tables bench.report.notes "
    "bench.tasks.rating._report bench.tasks.svd._report",
    "bench.report.verdicts": "bench.paper._verdicts",
    "bench.salvage": "bench._partial_report",
    "bench.report.results": "bench.report._publish",
    "bench.tasks.ranking.job": "_released.ranking",
    "bench.tasks.rating.job": "_released.rating",
    "bench.tasks.rating.sureness": "_released.rating",
    "bench.scheduling": "_released.bench",
    "lowrank.kernels": "native.kernels native.threads",
    "lowrank.problem": "lowrank._inputs",
    "lowrank.slabs": "native.slabs",
    **_each("adaptive bayesian", "models.{}", "models.{}._model"),
    **_each("factorization features", "models.{}", "models.bayesian._{} _released.models"),
    "models.ranker.network": "models.ranker._network _released.models",
    **_each("graph model rows", "models.ranker.{}", "models.ranker._{}"),
    "models.echoes": "models.bayesian._residual_knn",
    "models.gibbs": "models.bayesian._gibbs",
    "models.migrations": "models.loading",
    "models.neighbours": "models.adaptive._neighbours",
    "models.newcomers": "models.bayesian._fold_in",
    "models.ranker.choosing": "models.ranker._trainer",
    "models.ranker.lessons": "models.ranker._examples",
    "models.ranker.plain": "models.ranker._gfcf",
    "models.ranker.signals": "models.ranker._candidates _released.models",
    "models.uncertainty": "models.bayesian._intervals",
    "models.scoring": "evaluation._top_n _released.evaluation",
    **_each(_READER, "ratings.{}", "io._{}"),
    **_each(
        "arrow files market records text workbook", "ratings.containers.{}", "io._containers.{}"
    ),
    **_each("blocks judge lists rows wide", "ratings.layouts.{}", "io._layouts.{}"),
    "ratings.layouts.rows": "io._layouts.rows io._roles",
    "ratings.cells": "_released.reader io._cells",
    "ratings.columns": "_released.reader io._columns",
    "ratings.containers": "io._containers",
    "ratings.delimited": "_released.reader io._containers.text",
    "ratings.item_table": "io._free_table",
    "ratings.labels": "io._items io._titles",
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
    "bench.report.contest": "Contest=Leaderboard Standing=Ranking contest_answer=leaderboard_answer"
    " contest=board is_clear=is_significant",
    "bench.report.formats": "rivalry=compared_within",
    "bench.salvage": "salvage=write_partial_report",
    "bench.tasks.svd.cases": "peers=baselines",
    "lowrank.operators": "turned=transposed",
    "models.bayesian": "audiences=cosines",
    "models.echoes": "Echoes=ResidualKnn shared_audiences=item_cosines close_items=knn_weights "
    "audiences=cosines echoes=corrections misses=errors",
    "models.ranker.choosing": "Teacher=Trainer lesson=examples columns=features",
    "models.ranker.graph": "facts=features era_starts=time_bins",
    "models.ranker.lessons": "Lesson=TrainingExamples lesson=training_examples lessons=parts "
    "apart=is_validation judged=validation wanted=relevant liked=positive",
    "models.ranker.network": "chances=softmax signals=features place=position lists=users",
    "models.ranker.plain": "plain_scores=gfcf_scores",
    "models.ranker.signals": "describe=make_queries shortlists=candidates SHORTLIST=CANDIDATES "
    "views=weightings facts=features eras=time_bins",
    "models.uncertainty": "reaches=quantiles misses=residuals",
    "models.scoring": "least_liked=relevance_threshold wanted_items=relevant_items wanted=relevant",
}
RENAMED = {
    module: dict(pair.split("=") for pair in pairs.split()) for module, pairs in _NAMES.items()
}
