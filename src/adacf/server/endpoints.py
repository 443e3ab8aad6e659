"""The JSON endpoints. None writes anything.

Each makes its own response, since checking it against its schema would cost more than the call.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import FastAPI, Query
from fastapi.responses import JSONResponse

from adacf.models.base import Recommender
from adacf.models.controls import boosts_in
from adacf.server import schemas
from adacf.server.model_file import ModelFile, Served

REASONS_PER_ITEM, SOME_USERS = 2, 20
LEAST_REASON = 0.3  # beside the strongest; a weaker one is mostly noise
DISLIKE_REACH, DISLIKE_FACTOR = 30, 0.1  # how many similar items sink, and how far the nearest

Rows = list[dict[str, Any]]


def add_endpoints(app: FastAPI, file: ModelFile) -> None:
    @app.get("/recommend", response_model=list[schemas.ScoredItem])
    def recommend(asked: Annotated[schemas.UserRequest, Query()]) -> JSONResponse:
        """A user's list."""
        served = file.served
        found = served.model.recommend(
            asked.user, include_seen=asked.include_seen, **_controls(asked)
        )
        rows = _rows(served, found)
        if asked.reasons and served.model.fitted.users.find([asked.user])[0] >= 0:
            _add_reasons(served, rows, partial(served.model.explain, asked.user))
        return JSONResponse(rows)

    @app.post("/recommend-new", response_model=list[schemas.ScoredItem])
    def recommend_new(asked: schemas.HistoryRequest) -> JSONResponse:
        """The list for a history, such as a visitor's. Unknown items are left out."""
        served = file.served
        history, sinking = _with_opinions(served.model, asked)
        found = served.model.recommend_new(
            history,
            asked.n,
            exclude=asked.exclude + asked.disliked,
            include_seen=asked.include_seen,
            where=asked.where,
            boost=sinking | asked.boost,
            diversity=asked.diversity,
        )
        rows = _rows(served, found)
        if asked.reasons and history:
            _add_reasons(served, rows, partial(served.model.explain_new, history))
        return JSONResponse(rows)

    @app.get("/similar", response_model=list[schemas.ScoredItem])
    def similar_items(asked: Annotated[schemas.SimilarRequest, Query()]) -> JSONResponse:
        """The items most like one, or like a basket."""
        served, item = file.served, asked.item if len(asked.item) > 1 else asked.item[0]
        return JSONResponse(_rows(served, served.model.similar_items(item, **_controls(asked))))

    @app.get("/explain", response_model=list[schemas.Reason])
    def explain(asked: Annotated[schemas.ExplanationRequest, Query()]) -> JSONResponse:
        """What in a user's history speaks for an item."""
        served = file.served
        found = served.model.explain(asked.user, asked.item, asked.n)
        return JSONResponse(_rows(served, found, "effect"))

    @app.get("/audience", response_model=list[schemas.ScoredUser])
    def audience(asked: Annotated[schemas.AudienceRequest, Query()]) -> JSONResponse:
        """The users who are most likely to want an item."""
        model = file.served.model
        found = model.recommend_users(asked.item, asked.n, include_seen=asked.include_seen)
        return JSONResponse(found.to_dict("records"))

    @app.get("/search", response_model=list[schemas.Item])
    def search(asked: Annotated[schemas.SearchRequest, Query()]) -> JSONResponse:
        """Items by their titles, the most popular first."""
        served = file.served
        found = served.search(asked.q, asked.n)
        return JSONResponse([{"item": item, "title": served.titles.get(item)} for item in found])

    @app.get("/about")
    def about() -> schemas.About:
        """The model's size, the columns that where may name, and some users to try."""
        model = file.served.model
        users = np.random.default_rng().choice(len(model.user_ids_), SOME_USERS)
        return schemas.About(
            users=len(model.user_ids_),
            items=len(model.item_ids_),
            columns=[*model.catalogue_],
            has_repeats=model.include_seen_,
            some_users=[*map(str, model.user_ids_[np.unique(users)])],
        )

    @app.get("/health")
    def health() -> schemas.Health:
        """Whether the model is that of the file. It needs no token."""
        return schemas.Health(status="stale" if file.is_stale else "ok", version=file.version)


def _controls(asked: schemas.QueryControls) -> dict[str, Any]:
    return {
        "n": asked.n,
        "exclude": asked.exclude or (),
        "where": asked.where,
        "boost": boosts_in(asked.boost) or None,
        "diversity": asked.diversity,
    }


def _rows(served: Served, found: pd.DataFrame, value: str = "score") -> Rows:
    pairs = zip(found["item"].tolist(), found[value].tolist(), strict=True)
    return [{"item": item, "title": served.titles.get(item), value: x} for item, x in pairs]


def _add_reasons(served: Served, rows: Rows, explain: Callable[[Any, int], pd.DataFrame]) -> None:
    for row in rows[: schemas.MOST_REASONS]:
        reasons = _rows(served, explain(row["item"], REASONS_PER_ITEM), "effect")
        least = max([0, *(LEAST_REASON * reason["effect"] for reason in reasons)])
        row["because"] = [reason for reason in reasons if reason["effect"] > least]


def _with_opinions(
    model: Recommender, asked: schemas.HistoryRequest
) -> tuple[list[tuple[Any, float | None]], dict[str, float]]:
    """The history; and, for a model that has no ratings to dislike by, the items that sink."""
    history = [
        (entry.item, entry.rating) if isinstance(entry, schemas.Entry) else (entry, None)
        for entry in asked.history
    ]
    if model.data.meaning == "ratings":
        history += [(item, model.data.scale.lowest) for item in asked.disliked]
        return history + [(item, model.data.scale.highest) for item in asked.liked], {}
    sinking: dict[str, float] = {}
    for item, index in zip(asked.disliked, model.fitted.items.find(asked.disliked), strict=True):
        similar = model.similar_items(item, DISLIKE_REACH)["item"] if index >= 0 else []
        for place, other in enumerate(map(str, similar)):
            sinking[other] = min(
                sinking.get(other, 1), DISLIKE_FACTOR ** (1 - place / DISLIKE_REACH)
            )
    return history + [(item, None) for item in asked.liked], sinking
