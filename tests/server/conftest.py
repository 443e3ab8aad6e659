import pytest
from samples import shop_model


@pytest.fixture(scope="session")
def model():
    return shop_model()


@pytest.fixture
def path(model, tmp_path):
    model.save(tmp_path / "model.npz")
    return str(tmp_path / "model.npz")
