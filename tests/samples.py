"""Small synthetic inputs that several test modules share."""

import numpy as np
import pandas as pd


def with_spectrum(rows, values, seed=0):
    """A dense matrix with exactly these singular values."""
    rng, cols = np.random.default_rng(seed), len(values)
    left, right = (np.linalg.qr(rng.normal(size=(side, cols)))[0] for side in (rows, cols))
    return left * values @ right.T


def rating_frame(users=120, items=80, density=0.3, seed=0):
    """Half-star ratings with biases and three factors, under ids like "u7" and "i3"."""
    rng = np.random.default_rng(seed)
    tastes = rng.normal(size=(users, 3)) @ rng.normal(size=(3, items)) * 0.45
    scores = 3.2 + tastes + rng.normal(0, 0.6, (users, 1)) + rng.normal(0, 0.3, items)
    rows, cols = np.nonzero(rng.random((users, items)) < density)
    values = np.clip(np.round(2 * rng.normal(scores[rows, cols], 0.3)) / 2, 0.5, 5)
    ids = {"user": [f"u{row}" for row in rows], "item": [f"i{col}" for col in cols]}
    return pd.DataFrame(ids | {"rating": values})


def rmse(model, ratings):
    frame = ratings.to_frame()
    return np.sqrt(np.mean((model.predict(frame.user, frame.item) - frame.rating) ** 2))
