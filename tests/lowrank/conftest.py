import pandas as pd
import pytest


@pytest.fixture
def writable_names():
    """anndata 0.12, the last for Python 3.11, cannot write pandas 3's strings."""
    with pd.option_context("future.infer_string", False):
        yield
