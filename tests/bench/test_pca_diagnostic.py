"""The PCA diagnostic, at a size of seconds."""

import numpy as np
import pytest
import scipy.sparse as sp

from adacf.bench.data.stored import save_ratings
from adacf.bench.diagnostics import pca
from adacf.bench.jobs.job import Job
from adacf.io.ratings import as_ratings

pytestmark = pytest.mark.slow


def test_each_solver_is_measured_and_checked(tmp_path, monkeypatch):
    pytest.importorskip("anndata")
    sizes = {
        "GRID": [],
        "RANK": 4,
        "CELLS": 600,
        "GENES": 40,
        "FILE_BYTES": 1e5,
        "find_spec": "anndata".__eq__,
    }
    for name, value in sizes.items():
        monkeypatch.setattr(pca, name, value)
    real = sp.csr_array(np.random.default_rng(0).poisson(np.linspace(0.1, 3, 60), (200, 60)) * 1.0)
    save_ratings(tmp_path / "ratings.npz", as_ratings(real))
    job = Job(
        dataset="d", name="pca", kind="pca", inputs={"ratings": str(tmp_path / "ratings.npz")}
    )
    *checked, capped = pca.run(job)["cases"]
    assert [row["deviation"] < 1e-4 and row["wall_s"] > 0 for row in checked] == [True] * 7
    assert capped["case"].endswith("4,000 x 60, in 2.5 GB")
    assert [path.name for path in tmp_path.iterdir()] == ["ratings.npz"]
