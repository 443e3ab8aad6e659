"""The requests and the answers, as the OpenAPI docs show them."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

LONGEST_LIST, LONGEST_HISTORY, MOST_REASONS = 1000, 1000, 50

Id = int | str
Length = Annotated[int, Field(ge=0, le=LONGEST_LIST, description="The length of the list")]
Ids = Annotated[list[Id], Field(max_length=LONGEST_HISTORY)]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Controls(Request):
    n: Length = 10
    where: str | None = Field(None, description="As in shelf == 'toys' and price < 20")
    diversity: float = Field(0, ge=0, le=1, description="From 0 to 1")


class QueryControls(Controls):
    boost: list[str] = Field([], description="ITEM=FACTOR; may be repeated")
    exclude: list[str] = Field([], description="An item that is never listed; may be repeated")


class Personal(Request):
    include_seen: bool | None = Field(None, description="false lists only what is new to the user")
    reasons: bool = Field(False, description=f"Say what brought each of the first {MOST_REASONS}")


class UserRequest(QueryControls, Personal):
    user: str = Field(description="An unknown one gets the popular items")


class SimilarRequest(QueryControls):
    item: list[str] = Field(description="Repeat it for a basket", max_length=100)


class Entry(Request):
    item: Id
    rating: float | None = None


class HistoryRequest(Controls, Personal):
    history: list[Id | Entry] = Field(
        [], max_length=LONGEST_HISTORY, description="Oldest first: items, or {item, rating}"
    )
    liked: Ids = Field([], description="Items that join the history with the highest rating")
    disliked: Ids = Field([], max_length=100, description="Items that sink, with those like them")
    boost: dict[str, float] = Field({}, description="Factors by item")
    exclude: Ids = Field([], description="Items that are never listed")


class ExplanationRequest(Request):
    user: str
    item: str
    n: Length = 10


class AudienceRequest(Request):
    item: str
    n: Length = 100
    include_seen: bool | None = Field(None, description="false lists only those new to the item")


class SearchRequest(Request):
    q: str = Field("", max_length=200, description="Words of a title, or an id")
    n: Length = 10


class Item(BaseModel):
    item: Id
    title: str | None


class Reason(Item):
    effect: float


class ScoredItem(Item):
    score: float
    because: list[Reason] = []


class ScoredUser(BaseModel):
    user: Id
    score: float


class About(BaseModel):
    users: int
    items: int
    columns: list[str]
    has_repeats: bool
    some_users: list[str]


class Health(BaseModel):
    status: str = Field(description="ok, or stale while the model's file is bad")
    version: int = Field(description="It rises with each model that is read")
