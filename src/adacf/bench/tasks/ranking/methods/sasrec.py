"""SASRec (Kang and McAuley 2018), with a softmax over all items.

It stops early on each user's last training item, and then goes on from its best weights with those
too, so that it has seen all that the other methods have.

It has 64 factors and two heads, where its authors have 50, one, and sampled negatives. It is in
plain PyTorch, since RecTools needs NumPy 1 before Python 3.13.
"""

import time
from copy import deepcopy
from typing import Any

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.ratings.table import Ratings

PATIENCE, FINAL_EPOCHS = 10, 2
TOKENS_PER_BATCH, TOKENS_PER_CHUNK = 2048, 256  # a chunk's logits fit in the cache
MOST_VALIDATION_USERS = 4000
AVERAGING = 0.995  # the weights that are scored are a moving average over the steps


def _sequences(rows: Ratings, rng: np.random.Generator) -> list[np.ndarray]:
    """By user, the items from 1, oldest first. Those of one time come in a random order."""
    events = rows.events
    if events.times is None:
        raise Skip("it needs a split by time")
    order = np.lexsort((rng.random(len(events)), events.times, events.users))
    ends = np.cumsum(np.bincount(events.users, minlength=events.shape[0]))
    return np.split(events.items[order].astype(np.int64) + 1, ends[:-1])


def _batches(sequences: list[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    """The numbers of sequences of about one length, so that little is padding."""
    lengths = np.array([*map(len, sequences)])
    order = np.argsort(lengths * rng.uniform(0.8, 1.25, len(lengths)))
    starts = np.flatnonzero(np.diff(np.cumsum(lengths[order]) // TOKENS_PER_BATCH)) + 1
    batches = np.split(order, starts)
    return [batches[n] for n in rng.permutation(len(batches))]


def network(items: int, length: int, factors: int, layers: int, dropout: float) -> Any:
    import torch
    from torch import nn

    class Network(nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.items = nn.Embedding(items + 1, factors)
            self.positions = nn.Embedding(length, factors)
            for embedding in self.items, self.positions:
                nn.init.normal_(embedding.weight, std=0.02)
            self.blocks = nn.ModuleList(
                nn.TransformerEncoderLayer(
                    factors, 2, 2 * factors, dropout, "gelu", batch_first=True, norm_first=True
                )
                for _ in range(layers)
            )
            for block in self.blocks:  # dropping attention weights would double a step's time
                block.get_submodule("self_attn").dropout = 0.0  # type: ignore[assignment]
            self.first, self.last = nn.LayerNorm(factors), nn.LayerNorm(factors)
            self.dropout = nn.Dropout(dropout)

        def forward(self, sequences: list[np.ndarray]) -> Any:
            """The state after each item, of all sequences one after another."""
            padded = nn.utils.rnn.pad_sequence([*map(torch.from_numpy, sequences)], True)
            filled = padded > 0
            ages = (filled.sum(1, keepdim=True) - 1 - torch.arange(padded.shape[1])).clamp(min=0)
            states = self.dropout(self.first(self.items(padded) + self.positions(ages)))
            causal = nn.Transformer.generate_square_subsequent_mask(padded.shape[1])
            for block in self.blocks:
                states = block(states, causal, is_causal=True)
            return self.last(states[filled])

    return Network()


def softmax_gradients(states: Any, weights: Any, targets: Any) -> tuple[Any, Any]:
    """Of the mean cross-entropy, chunk by chunk, which takes a third of autograd's time."""
    import torch

    of_states, of_weights = torch.empty_like(states), torch.zeros_like(weights)
    for start in range(0, len(states), TOKENS_PER_CHUNK):
        rows = slice(start, start + TOKENS_PER_CHUNK)
        errors = (states[rows] @ weights.T).softmax(1)
        errors[torch.arange(len(errors)), targets[rows]] -= 1
        torch.mm(errors, weights, out=of_states[rows])
        of_weights.addmm_(errors.T, states[rows])
    return of_states / len(states), of_weights / len(states)


def run(
    task: RankingTask,
    factors: int = 64,
    layers: int = 2,
    length: int = 50,
    dropout: float = 0.5,
    learning_rate: float = 0.002,
    epochs: int = 500,
) -> Ranker:
    import torch

    torch.set_num_threads(task.threads)
    torch.set_flush_denormal(True)
    torch.manual_seed(task.seed)
    rng, start = np.random.default_rng(task.seed), time.monotonic()
    sequences, model = (
        _sequences(task.train, rng),
        network(task.train.shape[1], length, factors, layers, dropout),
    )
    optimizer, average = (
        torch.optim.Adam(model.parameters(), learning_rate, fused=True),
        deepcopy(model).eval(),
    )
    steps = 0

    def train_epoch(every: list[np.ndarray]) -> None:
        nonlocal steps
        kept = [sequence[-length - 1 :] for sequence in every if len(sequence) > 1]
        for batch in _batches(kept, rng) if kept else []:
            states = model([kept[n][:-1] for n in batch])
            targets = torch.from_numpy(np.concatenate([kept[n][1:] for n in batch])) - 1
            weights = model.items.weight[1:]
            gradients = softmax_gradients(states.detach(), weights.detach(), targets)
            optimizer.zero_grad()
            torch.autograd.backward([states, weights], gradients)
            optimizer.step()
            steps += 1
            for mean, current in zip(average.parameters(), model.parameters(), strict=True):
                mean.data.lerp_(current.data, max(1 - AVERAGING, 10 / (steps + 10)))

    @torch.no_grad()
    def scores(histories: list[np.ndarray]) -> np.ndarray:
        kept, last = [h[-length:] for h in histories], torch.empty(len(histories), factors)
        for batch in _batches(kept, rng):
            last[batch] = average([kept[n] for n in batch])[
                np.cumsum([len(kept[n]) for n in batch]) - 1
            ]
        return (last @ average.items.weight[1:].T).numpy()

    def validation_ndcg() -> float:
        found = scores([sequence[:-1] for sequence in held_out])
        own = found[np.arange(len(found)), [sequence[-1] - 1 for sequence in held_out]]
        if not task.include_seen:
            for row, sequence in zip(found, held_out, strict=True):
                row[sequence[:-1] - 1] = -np.inf
        ranks = (found > own[:, None]).sum(axis=1)
        return float(np.mean((ranks < 10) / np.log2(ranks + 2)))

    users = rng.permutation([u for u, sequence in enumerate(sequences) if len(sequence) > 1])
    if len(users) == 0:
        raise Skip("no user has two training events")
    held_out, inner = [sequences[user] for user in users[:MOST_VALIDATION_USERS]], list(sequences)
    for user in users[:MOST_VALIDATION_USERS]:
        inner[user] = sequences[user][:-1]
    epoch, best_epoch, best_score, best, warning = 0, 0, -1.0, average.state_dict(), None
    while epoch < min(epochs, best_epoch + PATIENCE) and not warning:
        train_epoch(inner)
        epoch += 1
        if (score := validation_ndcg()) > best_score:
            best_epoch, best_score, best = epoch, score, deepcopy(average.state_dict())
        now = time.monotonic()
        if now + (FINAL_EPOCHS + 3) * (now - start) / epoch > task.deadline:
            warning = f"its time budget ended the training, after {epoch} epochs"
    for each in model, average:
        each.load_state_dict(best)
    for _ in range(FINAL_EPOCHS):
        train_epoch(sequences)
    lists = task.top_n(lambda rows: scores([sequences[user] for user in rows]))
    fold_in = task.fold_in(lambda histories: scores(_sequences(histories, rng)))
    details = {"epochs": epoch, "best_epoch": best_epoch, "validation_ndcg": round(best_score, 5)}
    return Ranker(lists, factors, details, warning=warning, fold_in=fold_in)


METHOD = Method("ranking", "SASRec", run, requires={"torch._dynamo": "torch"}, extra="neumf")
