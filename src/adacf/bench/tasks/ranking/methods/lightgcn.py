"""LightGCN (He et al. 2020): embeddings smoothed over the user-item graph, trained by BPR.

PyTorch Geometric's takes four times as long on a CPU, so it would get fewer epochs from a budget.
"""

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask

CHECK_EVERY, PATIENCE = 5, 30  # epochs
BATCHES = 10  # of an epoch: each passes over the whole graph, so small ones would be slow


def smoother(R: sp.csr_array, layers: int) -> Any:
    """E -> the mean of A^k E for k = 0..layers, where A is the normalized adjacency matrix."""
    import torch

    graph = sp.block_array([[None, R], [R.T, None]], format="csr")
    scale = sp.diags_array(np.maximum(graph.sum(axis=1), 1) ** -0.5)
    graph = (scale @ graph @ scale).sorted_indices()
    offsets, columns, values = map(torch.tensor, (graph.indptr, graph.indices, graph.data))
    A = torch.sparse_csr_tensor(offsets, columns, values, graph.shape, check_invariants=True)

    def smoothed(_: object, embeddings: torch.Tensor) -> torch.Tensor:
        total = embeddings
        for _layer in range(layers):
            total = torch.addmm(embeddings, A, total)
        return total / (layers + 1)

    class Smooth(torch.autograd.Function):
        forward = backward = staticmethod(smoothed)  # type: ignore[assignment]  # A is symmetric

    return Smooth.apply


def _negatives(R: sp.csr_array, users: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Uniform among each user's unseen items. A few redraws leave next to no seen one."""
    items, redrawn = np.empty_like(users), np.arange(len(users))
    for _ in range(5):
        items[redrawn] = rng.integers(R.shape[1], size=len(redrawn))
        if len(redrawn := redrawn[R[users[redrawn], items[redrawn]] > 0]) == 0:
            break
    return items


def run(
    task: RankingTask,
    factors: int = 64,
    layers: int = 3,
    regularization: float = 1e-4,
    learning_rate: float = 0.01,
    positives_only: bool = False,
    epochs: int | None = None,
    seconds: float = 600.0,
) -> Ranker:
    """Without `epochs`, it stops early on validation. `seconds` bounds one training."""
    import torch

    stops_early = epochs is None and len(task.validation) > 0
    share = 0.45 if stops_early else 0.9  # of the time left; the refit needs as much again
    end = time.monotonic() + min(seconds, share * (task.deadline - time.monotonic()))
    torch.set_num_threads(task.threads)
    torch.set_flush_denormal(True)  # Adam's averages for rare ids would slow every step
    R, rng = task.matrix(positives_only), np.random.default_rng(task.seed)
    (users, items), first_item, smooth = R.nonzero(), R.shape[0], smoother(R, layers)
    start = 0.1 * rng.standard_normal((sum(R.shape), factors), np.float32)
    embeddings = torch.tensor(start, requires_grad=True)
    optimizer = torch.optim.Adam([embeddings], learning_rate, fused=True)

    def train_epoch() -> None:
        triples = np.stack([users, first_item + items, first_item + _negatives(R, users, rng)])
        for batch in np.array_split(rng.permutation(R.nnz), min(BATCHES, R.nnz)):
            nodes = torch.tensor(triples[:, batch], dtype=torch.long)
            user, positive, negative = smooth(embeddings).index_select(0, nodes.ravel()).chunk(3)
            loss = torch.nn.functional.softplus((user * (negative - positive)).sum(dim=1)).mean()
            uses = torch.bincount(nodes.ravel(), minlength=len(embeddings)) / len(batch)
            optimizer.zero_grad()
            (loss + regularization / 2 * uses @ embeddings.square().sum(dim=1)).backward()
            optimizer.step()

    def recommender() -> Any:
        vectors = smooth(embeddings.detach()).numpy()
        return task.top_n(lambda rows: vectors[rows] @ vectors[first_item:].T)

    epoch, best_epoch, best_score, best, warning = 0, 0, -np.inf, None, None
    while epoch < (epochs or best_epoch + PATIENCE) and not warning:
        train_epoch()
        epoch += 1
        if time.monotonic() > end and epoch != epochs:
            warning = f"its time budget ended the training, after {epoch} epochs"
        is_checked = stops_early and (warning or epoch % CHECK_EVERY == 0)
        if is_checked and (score := task.validation_score(lists := recommender())) > best_score:
            best_epoch, best_score, best = epoch, score, lists
    refit = {"epochs": best_epoch} if stops_early else {}
    return Ranker(best or recommender(), factors, {"epochs": epoch}, refit, warning)


GRID: Grid = {
    "regularization": [1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1],
    "layers": [1, 2, 3, 4, 5, 6],
    "positives_only": [False, True],
}
# Optimizers import torch._dynamo on first use, which takes a second.
METHOD = Method("ranking", "LightGCN", run, GRID, {"torch._dynamo": "torch"}, "neumf")
