"""Seeded synthetic ratings: stand-ins of a real data set's size, for time and memory only.

They have long-tailed users and items, taste communities, biases, 40 factors of slowly falling
weight, and half-star ratings. Their popularity is skewed so that ranks come out near the real sets'
in size.
"""

import numpy as np
import pandas as pd

from adacf.ratings.table import Ratings

COMMUNITIES = 48
FACTORS = 40
VOCABULARY, TOPICS, TOPICAL_SHARE = 50_000, 50, 0.4


def generate(users: int, items: int, ratings: int, seed: int = 0) -> Ratings:
    """Half-star ratings from long-tailed users and items, with biases and a slow spectral decay."""
    if not max(users, items) * 2 <= ratings <= users * items // 4:
        raise ValueError("a synthetic set needs 2 ratings a user and item, and a density under 25%")
    rng = np.random.default_rng(seed)
    community = rng.integers(COMMUNITIES, size=(users, 3))
    affinity = rng.standard_normal((COMMUNITIES, items), np.float32)
    rows, cols = np.divmod(_positions(community, affinity, ratings, rng), items)

    # Communities share tastes and seek out what they like, so positions say something of values.
    scales = 0.3 / np.arange(1, FACTORS + 1) ** 0.6
    taste = rng.standard_normal((COMMUNITIES, FACTORS))
    p = (taste[community].sum(axis=1) + 2 * rng.standard_normal((users, FACTORS))) / 7**0.5
    q = (affinity.T @ taste / COMMUNITIES**0.5 + rng.standard_normal((items, FACTORS))) / 2**0.5
    values = 3.55 + 0.4 * rng.standard_normal(users)[rows] + 0.45 * rng.standard_normal(items)[cols]
    for user_factor, item_factor in zip((p * scales).T.copy(), q.T.copy(), strict=True):
        values += user_factor[rows] * item_factor[cols]
    values += 0.75 * rng.standard_normal(ratings)
    values = np.clip(np.round(2 * values) / 2, 0.5, 5)
    return Ratings.from_indices(rows, cols, values, (users, items))


def descriptions(ratings: Ratings, words: int) -> pd.DataFrame:
    """A text for each item, by index. Some of its words are of the topic of one of its users."""
    rng, topics = np.random.default_rng(0), np.zeros(ratings.shape[1], int)
    order = rng.permutation(len(ratings))
    topics[ratings.items[order]] = ratings.users[order] % TOPICS
    places = (VOCABULARY ** rng.random((len(topics), words))).astype(int)  # as by Zipf's law
    is_topical = rng.random(places.shape) < TOPICAL_SHARE
    terms = (places + is_topical * (VOCABULARY // TOPICS) * topics[:, None]) % VOCABULARY
    texts = [" ".join(f"w{term}" for term in row) for row in terms.tolist()]
    return pd.DataFrame({"item": np.arange(len(topics)), "text": texts})


def _positions(
    community: np.ndarray, affinity: np.ndarray, ratings: int, rng: np.random.Generator
) -> np.ndarray:
    """Distinct positions, as user * items + item, that leave out no user and no item."""
    users, items = len(community), affinity.shape[1]
    activity = np.minimum(0.15 + rng.lognormal(-0.9, 1.45, users), 150)
    place = rng.permutation(items) / items
    # Steep enough for the ranks at a tolerance of 0.5 to be of the size that MovieLens needs.
    popularity = np.exp(-15 * place) / (place + 0.003) + 0.02
    probabilities = popularity * np.exp(0.8 * affinity.astype(np.float64))
    probabilities /= probabilities.sum(axis=1, keepdims=True)

    longer = np.arange(max(users, items))
    found = np.sort(longer % users * items + longer % items)
    while (missing := ratings - len(found)) > 0:
        who = np.repeat(np.arange(users), rng.multinomial(missing, activity / activity.sum()))
        among = community[who, rng.integers(3, size=missing)].astype(np.int8)
        drawn = [found]
        for group, weights in enumerate(probabilities):
            members = who[among == group]
            drawn.append(members * items + rng.choice(items, len(members), p=weights))
        found = np.sort(np.concatenate(drawn))
        found = found[np.diff(found, prepend=-1) > 0]
    return found
