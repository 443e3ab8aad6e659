"""Plain NumPy versions of kernels, which several tests take as the truth."""

import numpy as np

from adacf.models.ranker.network import Network, softmax


def gradient(network, batch):
    """Of the hits' negative log-likelihood."""
    x = batch.features.reshape(-1, batch.features.shape[2])
    active = x @ network.hidden.T
    active += network.offsets
    np.maximum(active, 0, out=active)
    scores = (x @ network.direct + active @ network.outer).reshape(batch.hits.shape)
    expected = softmax(scores + batch.log_weights) * batch.hits.sum(
        axis=1, keepdims=True, dtype=x.dtype
    )
    gradients = (expected - batch.hits).ravel()
    outer = gradients @ active
    np.multiply(active > 0, gradients[:, None], out=active)
    offsets = np.ones_like(gradients) @ active * network.outer
    return Network(gradients @ x, active.T @ x * network.outer[:, None], offsets, outer)
