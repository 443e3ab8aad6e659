"""Small synthetic inputs that several test modules share."""

import numpy as np
import pandas as pd

from adacf import RankingCF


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


def click_frame(users=400, items=300, genres=6, seed=0):
    """Each user opens 15 items, mostly of one genre. Item n is of genre n % genres."""
    rng, rows = np.random.default_rng(seed), []
    for user in range(users):
        chances = (1 + 30 * (np.arange(items) % genres == user % genres)) / (20 + np.arange(items))
        rows += [(user, item) for item in rng.choice(items, 15, False, chances / chances.sum())]
    return pd.DataFrame(rows, columns=["user", "item"])


SMALL = rating_frame(30, 20)
AWKWARD = {
    "constant": SMALL.assign(rating=3.0),
    "all zero": SMALL.assign(rating=0),
    "zeros and ones": SMALL.assign(rating=SMALL.rating > 3),
    "negative": SMALL.assign(rating=-SMALL.rating),
    "skewed": SMALL.assign(rating=10 ** (3 * SMALL.rating)),
    "huge": SMALL.assign(rating=SMALL.rating * 1e200),
    "tiny": SMALL.assign(rating=SMALL.rating * 1e-200),
    "one user": SMALL.assign(user="u0", item=range(len(SMALL))),
    "one item": SMALL.assign(item="i0", user=range(len(SMALL))),
    "no overlap": SMALL.assign(user=range(len(SMALL)), item=range(len(SMALL))),
    "a handful": SMALL.iloc[::40],
    "one rating": SMALL.iloc[:1],
}


def mutated(content, rng):
    """With a few bytes changed, dropped, doubled or put in; or cut short."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at, size = rng.integers(len(content) + 1), rng.integers(1, 9)
        edits = [
            rng.bytes(1),
            b"",
            content[at : at + size] * 3,
            b"9" * 20,
            b'"',
            b"\n",
            b",",
            b"[",
            b":",
        ]
        content[at : at + (size if rng.random() < 0.5 else 1)] = edits[rng.integers(len(edits))]
    return bytes(content[: rng.integers(len(content) + 1)] if rng.random() < 0.1 else content)


def walk_frame(users=300, items=120, length=12, seed=0):
    """Each user mostly steps on from item n to n + 1, and never comes back."""
    rng, rows = np.random.default_rng(seed), []
    for user in range(users):
        steps = np.where(rng.random(length) < 0.8, 1, rng.integers(2, 9, length))
        walk = (rng.integers(items) + np.cumsum(steps)) % items
        rows += [(user, item, time) for time, item in enumerate(walk, 1)]
    return pd.DataFrame(rows, columns=["user", "item", "time"])


def order_frame(users=200, items=150, orders=6, seed=0):
    """Each order mostly has the customer's three staples, and two other items."""
    rng, rows = np.random.default_rng(seed), []
    for user in range(users):
        staples = rng.choice(items, 3, replace=False)
        for day in np.sort(rng.choice(300, orders, replace=False)):
            basket = {*staples[rng.random(3) < 0.8], *rng.integers(items, size=2)}
            rows += [(user, item, 1.7e9 + 86400 * day) for item in basket]
    return pd.DataFrame(rows, columns=["user", "item", "time"])


def genre_table(items=300, genres=6, seed=0):
    """A column of each type, each of which tells the genre of `click_frame`'s items."""
    rng, genre = np.random.default_rng(seed), np.arange(items) % genres
    centres = rng.normal(size=(genres, 60))
    return pd.DataFrame(
        {
            "item": range(items),
            "genre": [f"Genre {chr(65 + g)}" for g in genre],
            "genre_id": 1000 + 37 * genre,
            "tags": [f"t{g}|u{g}|any{rng.integers(3)}" for g in genre],
            "attributes": [[g, 10 + g, *[99] * rng.integers(2)] for g in genre.tolist()],
            "blurb": [
                f"The w{g}x{rng.integers(4)} of w{g}y and w{g}z, part p{n % 7}"
                for n, g in enumerate(genre)
            ],
            "kanji": [
                "".join(chr(0x4E00 + 3 * g + k) for k in rng.integers(3, size=9)) for g in genre
            ],
            "price": 10 * genre + rng.random(items),
            "released": pd.Timestamp("2000")
            + pd.to_timedelta(900 * genre + rng.integers(99, size=items), "D"),
            "embedding": (centres[genre] + 0.5 * rng.normal(size=(items, 60))).tolist(),
        }
    )


HOSTILE_TITLE = "<img src=x onerror=\"document.title='ran'\"> & <b>bold</b> " + "long" * 30


def shop_model():
    """Of `click_frame`, with titles such as "Product 8 of genre c"."""
    table = genre_table()[["item", "genre"]].assign(price=lambda table: table["item"] / 10)
    table["title"] = [f"Product {n} of genre {chr(97 + n % 6)}" for n in table["item"]]
    table.loc[1, "title"] = HOSTILE_TITLE
    return RankingCF().fit(click_frame()).add_items(table)
