"""NeuMF (He et al. 2017): a GMF and an MLP branch, here with a regression head."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.records import OUT_OF_ITERATIONS
from adacf.bench.tasks.rating.training import EarlyStopping, Units

BETA1, BETA2, EPSILON = 0.9, 0.999, 1e-8
PAIRS_PER_BATCH = 1 << 14  # of a prediction


class SparseAdam:
    """Adam for an embedding table, at the cost of a batch's rows.

    Dense Adam moves a row by its momentum even in steps that do not touch it, and on sparse data
    that is worth 1% of the RMSE. Those moves are a geometric series, added when it is next read.
    """

    def __init__(self, table: np.ndarray, learning_rate: float) -> None:
        self.arrays = table, np.zeros_like(table), np.zeros_like(table)  # and the two moments
        self.updated = np.zeros(len(table), int)  # the step of each row's last update
        self.learning_rate, self.steps = learning_rate, 0

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Takes out these rows, each once, as they are by now. `step` or `write` puts them back."""
        self.rows, self.taken = rows, [array.take(rows, axis=0) for array in self.arrays]
        last = self.updated[rows]
        skipped, ratio = self.steps - last, BETA1 / BETA2**0.5
        series = -ratio * np.expm1(np.log(ratio) * skipped) / (1 - ratio)
        # The bias correction is taken where the series has its weight.
        self._move(series, last + np.minimum((skipped + 1) / 2, 10))
        for moment, beta in zip(self.taken[1:], (BETA1, BETA2), strict=True):
            decay = np.exp(np.maximum(np.log(beta) * skipped, -46))  # short of denormals
            moment *= decay.astype(np.float32)[:, None]
        return self.taken[0]

    def step(self, gradient: np.ndarray) -> None:
        self.steps += 1
        _, first, second = self.taken
        first *= BETA1
        first += (1 - BETA1) * gradient
        second *= BETA2
        second += (1 - BETA2) * np.square(gradient)
        self._move(np.ones(1), self.steps)
        self.write()

    def write(self) -> None:
        for array, rows in zip(self.arrays, self.taken, strict=True):
            array[self.rows] = rows
        self.updated[self.rows] = self.steps

    def _move(self, times: np.ndarray, step: Any) -> None:
        values, first, second = self.taken
        corrections = [-np.expm1(np.log(beta) * step) for beta in (BETA1, BETA2)]
        size = self.learning_rate * times * np.sqrt(corrections[1]) / corrections[0]
        moves = np.sqrt(second)
        moves += EPSILON
        np.divide(first, moves, out=moves)
        moves *= size.astype(np.float32)[:, None]
        values -= moves


def run(
    task: RatingTask,
    factors: int = 16,
    learning_rate: float = 0.002,
    regularization: float = 0.0,
    dropout: float = 0.0,
    batch_size: int = 1024,
    epochs: int = 50,
) -> Fitted:
    import torch
    from torch import nn

    torch.set_num_threads(task.threads)
    torch.set_flush_denormal(True)  # decayed weights of rare ids would slow every step
    torch.manual_seed(task.seed)
    train, units = task.train, Units.of(task.train)
    # The users' rows, then the items'. Each holds a GMF vector, then an MLP vector.
    table = torch.empty(sum(train.shape), 2 * factors).normal_(std=0.01)
    mlp = nn.Sequential(
        nn.Dropout(dropout),
        nn.Linear(2 * factors, 2 * factors),
        nn.ReLU(),
        nn.Linear(2 * factors, factors),
        nn.ReLU(),
    )
    network = nn.ModuleList([mlp, head := nn.Linear(2 * factors, 1)])

    def forward(vectors: torch.Tensor, rows: np.ndarray) -> torch.Tensor:
        """`rows` has the users' and then the items'."""
        users, items = nn.functional.embedding(torch.from_numpy(rows), vectors).chunk(2)
        (user_gmf, user_mlp), (item_gmf, item_mlp) = users.chunk(2, dim=1), items.chunk(2, dim=1)
        deep = mlp(torch.cat([user_mlp, item_mlp], dim=1))
        return head(torch.cat([user_gmf * item_gmf, deep], dim=1))[:, 0]

    def rows_of(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        return np.concatenate([users, train.shape[0] + items])

    @units.ratings
    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        network.eval()
        parts = (np.array_split(ids, 1 + len(ids) // PAIRS_PER_BATCH) for ids in (users, items))
        with torch.no_grad():
            return torch.cat([forward(table, rows) for rows in map(rows_of, *parts)]).numpy()

    sparse = SparseAdam(table.numpy(), learning_rate)
    groups: list[dict[str, Any]] = [{"params": network.parameters()}]
    if regularization:  # weight decay moves every row at every step
        groups.append({"params": [table.requires_grad_()], "weight_decay": regularization})
    optimizer = torch.optim.Adam(groups, lr=learning_rate, fused=True)
    targets = torch.tensor(units.targets(train), dtype=torch.float32)

    def step(batch: np.ndarray) -> None:
        vectors, rows = table, rows_of(train.users[batch], train.items[batch])
        if not regularization:
            rows, used = pd.factorize(rows)
            vectors = torch.from_numpy(sparse.read(used)).requires_grad_()
        optimizer.zero_grad()
        nn.functional.mse_loss(forward(vectors, rows), targets[batch]).backward()
        optimizer.step()
        if not regularization:
            sparse.step(np.asarray(vectors.grad))

    stopping, rng = EarlyStopping(train, task.validation, 3), np.random.default_rng(task.seed)
    flag = None
    for epoch in range(1, epochs + 1):
        network.train()
        for batch in np.array_split(rng.permutation(len(train)), -(-len(train) // batch_size)):
            step(batch)
        if not regularization:
            sparse.read(np.arange(len(table)))
            sparse.write()
        task.checkpoint(epoch, predict)
        if stopping.should_stop(predict, lambda: deepcopy((table.detach(), network.state_dict()))):
            break
    else:
        flag = OUT_OF_ITERATIONS
    table = stopping.best[0]
    network.load_state_dict(stopping.best[1])
    return Fitted(predict, factors, {"epochs": stopping.best_step}, flag=flag)


GRID = {
    "regularization": [0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2],
    "dropout": [0.0, 0.15, 0.3, 0.5, 0.7, 0.9],
}
# Optimizers import torch._dynamo on first use, which takes a second.
METHOD = Method("cf", "NeuMF", run, GRID, requires={"torch._dynamo": "torch"}, extra="neumf")
