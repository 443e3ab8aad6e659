"""NeuMF (He et al. 2017): a GMF and an MLP branch, here with a regression head."""

from copy import deepcopy

import numpy as np

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.methods._shared import EarlyStopping, Units


def run(
    task: RatingTask,
    factors: int = 16,
    rate: float = 0.002,
    penalty: float = 0.0,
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
    # An id's row holds its GMF vector, then its MLP vector.
    embeddings = [nn.Embedding(side, 2 * factors) for side in train.shape]
    for embedding in embeddings:
        nn.init.normal_(embedding.weight, std=0.01)
    mlp = nn.Sequential(
        nn.Dropout(dropout),
        nn.Linear(2 * factors, 2 * factors),
        nn.ReLU(),
        nn.Linear(2 * factors, factors),
        nn.ReLU(),
    )
    head = nn.Linear(2 * factors, 1)
    network = nn.ModuleList([*embeddings, mlp, head])

    def forward(users: np.ndarray, items: np.ndarray) -> torch.Tensor:
        user_gmf, user_mlp = embeddings[0](torch.tensor(users)).chunk(2, dim=1)
        item_gmf, item_mlp = embeddings[1](torch.tensor(items)).chunk(2, dim=1)
        deep = mlp(torch.cat([user_mlp, item_mlp], dim=1))
        return head(torch.cat([user_gmf * item_gmf, deep], dim=1))[:, 0]

    @units.ratings
    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        network.eval()
        with torch.no_grad():
            return forward(users, items).numpy()

    groups: list[dict[str, object]] = [
        {"params": [embedding.weight for embedding in embeddings], "weight_decay": penalty},
        {"params": [*mlp.parameters(), *head.parameters()]},
    ]
    optimizer = torch.optim.Adam(groups, lr=rate, fused=True)
    targets = torch.tensor(units.targets(train), dtype=torch.float32)
    stopping, rng = EarlyStopping(train, task.validation, 3), np.random.default_rng(task.seed)
    for epoch in range(1, epochs + 1):
        network.train()
        for batch in np.array_split(rng.permutation(len(train)), -(-len(train) // batch_size)):
            optimizer.zero_grad()
            nn.functional.mse_loss(
                forward(train.users[batch], train.items[batch]), targets[batch]
            ).backward()
            optimizer.step()
        task.checkpoint(epoch, predict)
        if stopping.should_stop(predict, lambda: deepcopy(network.state_dict())):
            break
    network.load_state_dict(stopping.best)
    return Fitted(predict, factors, {"epochs": stopping.best_step})


GRID = {"penalty": [0.0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2], "dropout": [0.0, 0.15, 0.3, 0.5, 0.7, 0.9]}
# Optimizers import torch._dynamo on first use, which takes a second.
METHOD = Method("cf", "NeuMF", run, GRID, requires={"torch._dynamo": "torch"}, extra="neumf")
