"""The products of a dense matrix with one panel, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import adacf._core as core


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (9, 1100), (17, 1025), (2051, 1030)])
def test_products(shape, dtype):
    rng = np.random.default_rng(0)
    A = rng.normal(size=shape).astype(dtype)
    Y, X = (rng.normal(size=(side, core.PANEL_WIDTH)).astype(dtype) for side in shape)
    D = A.astype(float)
    for kernel, block, exact in [
        (core.dense_multiply, X, D @ X),
        (core.dense_multiply_transposed, Y, D.T @ Y),
        (core.dense_multiply_gram, X, D.T @ (D @ X)),
    ]:
        found = kernel(A, block, 1)
        assert found.dtype == dtype
        assert_allclose(found, exact, atol=50 * np.finfo(dtype).eps * np.abs(exact).max())
        assert_array_equal(kernel(A, block, 3), found)


@pytest.mark.parametrize("name", ["multiply", "multiply_transposed", "multiply_gram"])
@pytest.mark.parametrize("shape", [(4, 8), (5, 7)])
def test_a_block_that_does_not_fit(name, shape):
    with pytest.raises(ValueError, match="does not fit"):
        getattr(core, f"dense_{name}")(np.ones((5, 5)), np.ones(shape), 1)
