"""Import paths of earlier releases. Each still opens, with the names of the modules it became."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_SOLVERS = "auto baseline converged fast_pca propack randqb_ei sklearn svds"
_PREDICTORS = (
    "_ours _shared adaptive_cf bayesian_cf biases cmfrec fast_svt global_mean libmf myfm neumf "
    "released_cf rmf surprise svd_model"
)
MOVED = {
    **{f"bench.methods.{m}": [f"bench.tasks.svd.methods.{m}"] for m in _SOLVERS.split()},
    **{f"bench.methods.{m}": [f"bench.tasks.rating.methods.{m}"] for m in _PREDICTORS.split()},
    "bench.jobs.cf": ["bench.tasks.rating.job"],
    "bench.jobs.svd": ["bench.tasks.svd.job"],
    "bench.report.claims": [f"bench.report.{m}" for m in ("claim", "claim_sections", "verdicts")],
    "bench.report.figures": ["bench.tasks.rating.figures", "bench.tasks.svd.figures"],
    "bench.report.tables": [
        "bench.report.data_tables",
        "bench.report.notes",
        "bench.tasks.rating.tables",
        "bench.tasks.svd.tables",
    ],
    "ratings.delimited": ["ratings.containers.text"],
    "ratings.layout": ["ratings.grid", "ratings.layouts.rows"],
    "ratings.typed": ["ratings.containers.arrow", "ratings.containers.workbook"],
    "lowrank.kernels": ["native.kernels", "native.threads"],
    "lowrank.slabs": ["native.slabs"],
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        package, _dot, path = name.partition(".")
        return ModuleSpec(name, self) if package == "adacf" and path in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix("adacf.")]:
            names = vars(import_module(f"adacf.{home}")).items()
            vars(module).update({key: value for key, value in names if not key.startswith("__")})


sys.meta_path.insert(0, _Forwarder())
