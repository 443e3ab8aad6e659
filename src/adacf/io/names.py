"""What the names of a table's columns say of their roles."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from adacf.io.options import AmbiguityError, ColumnRef, option

ColumnRefs = Mapping[str, ColumnRef]  # by role
CACHED_NAMES = 1 << 16  # each is asked for many times, and a sheet may have thousands

# A name in an earlier group of its role wins over one in a later.
_USUAL_NAMES = {
    "user": (
        "user uid usr customer reviewer member reader visitor client person rater student",
        "u account profile profilename name cust listener player respondent",
        "buyer shopper subscriber patron viewer userpseudo distinctid",
        "email emailaddress",
        "session",
        "qid query topic",
    ),
    "item": (
        "item iid movie film product book isbn asin joke song track business anime game article "
        "recipe sku content",
        "i mid pid title movietitle booktitle artist place restaurant",
        "parentasin video app venue location poi stockcode course",
        "productcode itemcode articlecode prod variant listing upc ean gtin barcode",
        "aid doc document docno corpus recommendation recommended recommendeditem rec reco",
    ),
    "rating": (
        "rating bookrating movierating userrating starrating stars star overall",
        "r score reviewscore value rate grade vote preference label relevance rel",
        "myrating yourrating myscore",
    ),
    "rank": ("rank ranking position pos place slot order distance dist",),  # lower is better
    "score": (
        "score prediction pred predicted predictedrating predictedscore est estimate probability "
        "proba prob logit confidence affinity similarity",
    ),
    "count": (
        "count weight play playcount listen listencount click view quantity frequency hour",
        "qty unit",
    ),
    "time": (
        "timestamp unixreviewtime unixtime time datetime eventtime ts",
        "date daterated ratedat createdat reviewdate reviewtime invoicedate watcheddate",
    ),
    "event": (
        "event eventtype eventname action actiontype behavior behaviortype behaviour behaviourtype "
        "interaction interactiontype activity activitytype transactiontype",
    ),
}
_ID_SUFFIXES = ("id", "ids", "idx", "index", "no", "number", "key", "", "s", "name")
# After those come names with a qualifier, such as "Billing Email" or "Lineitem sku", as words.
_QUALIFIED_NAMES = {
    "user": (
        r".* (user|customer|buyer|visitor) (id|no|number|code)",
        r".* e ?mail( address)?|e ?mail (billing|shipping)",
    ),
    "item": (r".* ((item|product|article) (id|no|code)|sku|isbn|asin)", r"line ?item (name|title)"),
    "rank": (r".* (rank|ranking|position|distance)|rank .*",),
    "score": (
        r".* (score|prediction|probability|similarity)|(pred|predicted|score) .*|y ?(pred|hat)",
    ),
    "count": (r".* (quantity|qty)|(quantity|qty|units) (ordered|sold|purchased|refund)",),
}
# Columns that only one person's export has: Goodreads', IMDb's and Letterboxd's.
_ONE_PERSON = {"myrating", "yourrating", "averagerating", "letterboxduri"}


@lru_cache(CACHED_NAMES)
def normalized_name(name: str) -> str:
    # RecBole-style headers carry a type, as in "user_id:token".
    return re.sub(r"[\W_]+", "", re.sub(r":(token|float)(_seq)?$", "", name.casefold()))


def is_one_persons(names: Sequence[str]) -> bool:
    return not _ONE_PERSON.isdisjoint(map(normalized_name, names))


@lru_cache(CACHED_NAMES)
def name_words(name: str) -> str:
    """As in "order date", for OrderDate or order_date."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def ranked_columns(names: Sequence[str], role: str) -> Iterator[list[int]]:
    """The columns with a usual name for this role, in groups of equals, the most usual first."""
    plains, is_export = [normalized_name(name) for name in names], is_one_persons(names)
    for group in _USUAL_NAMES[role]:
        for suffix in _ID_SUFFIXES if role in ("user", "item") else ("", "s", "value"):
            known = {stem + suffix for stem in group.split()}
            if role == "user" and is_export:
                known -= {"name"}
            if found := [column for column, name in enumerate(plains) if name in known]:
                yield found
    # A review's author is a user, but a book's is not, and only the former comes as a bare id.
    if role == "user" and "authorid" in plains and not (is_export or "title" in plains):
        yield [plains.index("authorid")]
    for pattern in _QUALIFIED_NAMES.get(role, ()):
        if found := [c for c, name in enumerate(names) if re.fullmatch(pattern, name_words(name))]:
            yield found


def usual_columns(names: Sequence[str], role: str) -> list[int]:
    """The columns with the most usual names for this role."""
    return next(ranked_columns(names, role), [])


def is_unmistakable(name: str, role: str) -> bool:
    """Whether a name can mean nothing but this role, whatever the column holds."""
    stems = _USUAL_NAMES[role][0].split()
    return any(normalized_name(name) == stem + suffix for stem in stems for suffix in _ID_SUFFIXES)


def _named(names: Sequence[str], choice: str) -> list[int]:
    exact = [column for column, name in enumerate(names) if name == choice.strip()]
    wanted = choice.strip().casefold()
    return exact or [column for column, name in enumerate(names) if name.casefold() == wanted]


def known_roles(names: Sequence[str], choices: ColumnRefs) -> int:
    """For how many of the user, item and rating this row holds a usual or a chosen name."""
    return sum(
        bool(usual_columns(names, role) or (isinstance(choice, str) and _named(names, choice)))
        for role, choice in choices.items()
        if role != "time"
    )


def quoted_list(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:40]) for name in names[:12]) + (", ..." if len(names) > 12 else "")


def column_position(choice: str | int, role: str, width: int) -> int:
    if isinstance(choice, str) and not choice.isdecimal():
        raise ValueError(f"no column is named {choice!r}; {option(role)} also takes a position")
    if not 1 <= int(choice) <= width:
        raise ValueError(f"{option(role)} is {choice}, but the columns are numbered 1 to {width}")
    return int(choice) - 1


def chosen_columns(names: Sequence[str], choice: str | int, role: str) -> list[int]:
    """The columns that a caller's name or position stands for."""
    if isinstance(choice, str) and (matches := _named(names, choice)):
        return matches
    if isinstance(choice, str) and not choice.isdecimal():
        raise ValueError(f"no column is named {choice!r}; the columns are {quoted_list(names)}")
    return [column_position(choice, role, len(names))]


def ambiguous_role(names: Sequence[str], role: str, several: bool) -> ValueError:
    how_many = "several" if several else "none"
    finding = f"{how_many} of the columns {quoted_list(names)} could be the {role}"
    remedy = f"name it with {option(role)}"
    has_others = usual_columns(names, "item") or usual_columns(names, "rating")
    if role == "user" and not several and has_others:
        return AmbiguityError(
            f"it has no user column: {finding}",
            f"{remedy}. If it is one person's ratings, give it to `adacf recommend --new-user` "
            "(read_history in Python)",
        )
    return AmbiguityError(finding, remedy)


def require_distinct(columns: dict[str, int]) -> dict[str, int]:
    if len(set(columns.values())) < len(columns):
        raise ValueError("one column is chosen for two roles; name each of user, item and rating")
    return columns
