from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from adacf.lowrank.algorithms import fast_pca, randqb_ei
from adacf.lowrank.operators import DenseOperator

A = sp.random_array((150, 220), density=0.1, rng=0).toarray()


def after(blocks, algorithm, *arguments, **keywords):
    steps = algorithm(DenseOperator(A, 1), 10, *arguments, np.random.default_rng(0), **keywords)
    return list(islice(steps, blocks))[-1]


@pytest.mark.parametrize("p", [1, 2, 4])
def test_theorem_1_holds_once_step_15_deflates(p):
    second, third = after(4, randqb_ei, p), after(4, fast_pca, 2 * p + 2, deflate=True)
    assert_allclose(third.Q @ third.B, second.Q @ second.B, atol=1e-9)


def test_theorem_1_as_printed_holds_for_the_first_block_only():
    first, later = (
        subspace_angles(after(n, randqb_ei, 4).Q, after(n, fast_pca, 10).Q).max() for n in (1, 2)
    )
    assert first < 1e-9
    assert later > 1e-3


@pytest.mark.parametrize("q", [3, 4, 5, 10, 11])
def test_algorithm_3_makes_q_passes(q):
    class Counting(DenseOperator):
        def __matmul__(self, block):
            passes.append("A")
            return super().__matmul__(block)

        def transposed_product(self, block):
            passes.append("A.T")
            return super().transposed_product(block)

    passes = []
    qb = next(fast_pca(Counting(A, 1), 10, q, np.random.default_rng(0)))
    assert len(passes) == q
    assert np.sum(A**2) - qb.energy == pytest.approx(np.sum((A - qb.Q @ qb.B) ** 2))
