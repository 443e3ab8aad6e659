import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import adacf._core as core
from adacf.models.bayesian.gibbs import QUANTILES, WIDTH
from adacf.native.kernels import native_csr

ROWS, COLS, FEATURES, FIXED, SEED, OVERSHOOT = 300, 50, 5, 1, 12345, 0.5


def normals(row):
    draws, mask = [], 2**64 - 1
    for coordinate in range(0, WIDTH, 4):
        bits = (SEED + (row * WIDTH + coordinate) * 0x9E3779B97F4A7C15) & mask
        bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & mask
        bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & mask
        draws += [QUANTILES[((bits ^ bits >> 31) >> shift) & 4095] for shift in (0, 16, 32, 48)]
    return draws


def twin(R, P, sums, Q, weights, partner_weights, F, coefficients, precisions, local_precision):
    P, sums, prior = P.astype(float), sums.astype(float), F.astype(float) @ coefficients
    prior[:, FIXED], errors = P[:, FIXED], []
    for i, known in enumerate(R != 0):
        w = weights[i] * partner_weights[known]
        for c, noise in enumerate(normals(i)):
            q, prior_precision = Q[known, c], local_precision[i] * precisions[c]
            rest = R[i, known] - Q[known] @ P[i] + P[i, c] * q
            precision = prior_precision + w @ q**2
            mean = (
                P[i, c]
                if c == FIXED
                else (prior_precision * prior[i, c] + w @ (q * rest)) / precision
            )
            sums[i, c] += mean
            if c != FIXED:
                P[i, c] = (
                    mean
                    + OVERSHOOT * (mean - P[i, c])
                    + noise * np.sqrt((1 - OVERSHOOT**2) / precision)
                )
        errors.append(partner_weights[known] @ (R[i, known] - Q[known] @ P[i]) ** 2)
    D = P - prior
    return (
        P,
        sums,
        errors,
        D**2 @ precisions,
        np.vstack([F.T * local_precision @ D, local_precision @ D**2]),
    )


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    R = rng.normal(size=(ROWS, COLS)) * (
        rng.random((ROWS, COLS)) < np.linspace(0, 1, ROWS)[:, None]
    )
    normal = [(ROWS, WIDTH), (ROWS, WIDTH), (COLS, WIDTH), (ROWS, FEATURES), (FEATURES, WIDTH)]
    P, sums, Q, F, C = (0.3 * rng.standard_normal(shape, np.float32) for shape in normal)
    w, partner_w, precisions, t = (
        0.5 + rng.random(n, np.float32) for n in (ROWS, COLS, WIDTH, ROWS)
    )
    return R, [P, sums, Q, w, partner_w, F, C, precisions, t]


def draw(R, arrays, fixed=FIXED, threads=2):
    native = native_csr(sp.csr_array(R), np.float32)
    return core.gibbs_rows(native, *arrays, fixed, QUANTILES, SEED, OVERSHOOT, threads)


def test_half_sweep_matches_a_plain_loop(problem):
    R, arrays = problem
    expected = twin(R, *arrays)
    for actual, wanted in zip([*arrays[:2], *draw(R, arrays)], expected, strict=True):
        assert_allclose(actual, wanted, rtol=1e-3, atol=1e-3)


def test_every_size_is_checked(problem):
    R, arrays = problem
    for place, array in enumerate(arrays):
        for cut in array[:-1], array[..., :-1].copy():
            with pytest.raises(ValueError, match=r"match|needs|must"):
                draw(R, [*arrays[:place], cut, *arrays[place + 1 :]])
    with pytest.raises(ValueError, match="fixed"):
        draw(R, arrays, fixed=WIDTH)
