"""What a shop's controls cost and bring: filters, diversity, item vectors and the server."""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from sklearn.preprocessing import normalize

from adacf.bench.records import Fields
from adacf.evaluation.scoring import score
from adacf.models.ranker import RankingCF
from adacf.ratings.table import Ratings

LENGTH, MOST_USERS, ITEMS, REQUESTS = 10, 3000, 300, 1000
DIVERSITIES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
MOST_RELOAD_SECONDS = 120


def control_calls(model: RankingCF, users: list) -> dict[str, Callable[[int], object]]:
    """For the nth user. The filters are on a column of random numbers."""
    draws = np.random.default_rng(0).random(len(model.item_ids_))
    model.add_items(pd.DataFrame({"item": model.item_ids_, "draw": draws}))
    return {
        "where_half": lambda n: model.recommend(users[n], LENGTH, where="draw < 0.5"),
        "where_few": lambda n: model.recommend(users[n], LENGTH, where="draw < 0.02"),
        "diversity": lambda n: model.recommend(users[n], LENGTH, diversity=0.4),
    }


def diversity_curve(model: RankingCF, test: Ratings) -> list[Fields]:
    """Two items' similarity is the cosine of their users, which the re-ranking does not go by."""
    users = model.user_ids_.intersection(test.compact().user_ids).to_numpy()
    users = np.random.default_rng(0).permutation(users)[:MOST_USERS]
    held = test.take(test.user_ids.isin(users)[test.users])
    by_item, curve = normalize(model.data.pattern().T.tocsr()), []
    for diversity in DIVERSITIES:
        lists = model.recommend_many(users, LENGTH, diversity=diversity)
        pairs = lists.assign(at=model.item_ids_.get_indexer(lists["item"]))[["user", "at"]]
        pairs = pairs.merge(pairs, on="user").query("at_x < at_y")
        cosines = (by_item[pairs["at_x"].to_numpy()] * by_item[pairs["at_y"].to_numpy()]).sum(
            axis=1
        )
        ndcg = score(lists.groupby("user")["item"].agg(list).to_dict(), held, LENGTH)["ndcg"]
        point = {"diversity": diversity, "ndcg": ndcg, "similarity": float(cosines.mean())}
        curve.append({name: round(value, 5) for name, value in point.items()})
    return curve


def vector_recall(model: RankingCF) -> float:
    """The share of an item's similar items that are its nearest by the vectors' cosine too."""
    vectors, counts, shares = model.item_vectors().to_numpy(), model.data.item_counts, []
    for item in np.random.default_rng(0).choice(len(counts), ITEMS, p=counts / counts.sum()):
        cosines = vectors @ vectors[item]
        cosines[item] = -np.inf
        nearest = model.item_ids_[np.argsort(-cosines)[:LENGTH]]
        shares.append(
            model.similar_items(model.item_ids_[item], LENGTH)["item"].isin(nearest).mean()
        )
    return round(float(np.mean(shares)), 4)


def over_http(model: RankingCF, users: list) -> Fields:
    """Median times of a call and of its request; and the requests while the file is replaced."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := Path(folder, "model.npz"))
        with _server(path) as get:

            def request(n: int) -> bool:
                return get("/recommend?" + urlencode({"user": users[n % len(users)]}))[0] == 200

            def median_ms(call: Callable[[int], object]) -> float:
                times = [(call(n), time.perf_counter())[1] for n in range(REQUESTS)]
                return round(1000 * float(np.median(np.diff(times))), 4)

            times = median_ms(lambda n: model.recommend(users[n % len(users)])), median_ms(request)
            os.replace(shutil.copy(path, path.with_suffix(".next")), path)
            answers: list[bool] = []
            deadline = time.monotonic() + MOST_RELOAD_SECONDS
            while json.loads(get("/health")[1])["version"] == 1:
                answers += map(request, range(10))
                if time.monotonic() > deadline:
                    raise RuntimeError("the server did not read the replaced model")
    return {
        "median_ms": times,
        "reload_requests": len(answers),
        "reload_errors": answers.count(False),
    }


@contextmanager
def _server(path: Path) -> Iterator[Callable[[str], tuple[int, bytes]]]:
    """`adacf serve` in a process of its own, and a function that gets a path from it."""
    command = [sys.executable, "-m", "adacf", "serve", str(path), "--port", "0"]
    variables = {name: value for name, value in os.environ.items() if name != "ADACF_TOKEN"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=variables) as process:
        try:
            assert process.stderr is not None
            if not (address := re.search(r"http://(\S+)$", said := process.stderr.readline())):
                raise RuntimeError(f"the server did not start: {said}")
            connection = http.client.HTTPConnection(address[1], timeout=MOST_RELOAD_SECONDS)

            def get(target: str) -> tuple[int, bytes]:
                connection.request("GET", target)
                response = connection.getresponse()
                return response.status, response.read()

            yield get
            connection.close()
        finally:
            process.kill()
