"""The commands' arguments."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from typing import Any, NoReturn

from adacf import __version__
from adacf.plugins import METRICS, SPLITTERS

ROLES = ("user", "item", "rating", "time")
FILE_OPTIONS: tuple[str, ...] = (
    *ROLES,
    "layout",
    "missing",
    "delimiter",
    "decimal",
    "encoding",
    "header",
    "member",
)
FILE_OPTIONS += ("event", "weights", "duplicates", "skip_anonymous", "day_first")
CATALOGUE_FLAGS = ("item-column", "delimiter", "header", "member")
TABLE_FLAGS = (*CATALOGUE_FLAGS, "user-column", "layout", "decimal")
MODELS = ("ranking", "bayesian", "adaptive")
BY_DEFAULT = "ranking, and on ratings bayesian too, as one model"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        print(f"adacf: error: {message} (see {self.prog} --help)", file=sys.stderr)
        sys.exit(2)


def file_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_ratings` that were given."""
    given = {name: getattr(options, f"file_{name}", None) for name in FILE_OPTIONS}
    if given["weights"] is not None:
        given["weights"] = _weights(given["weights"])
    return {name: value for name, value in given.items() if value is not None}


def _weights(texts: list[str]) -> dict[str, float] | list[str]:
    """Bare types are only chosen. Beside weighted ones, they weigh 1."""
    entries = [entry for text in texts for entry in text.split(",")]
    if not any("=" in entry for entry in entries):
        return entries
    try:
        pairs = (entry.rsplit("=", 1) if "=" in entry else (entry, 1) for entry in entries)
        return {str(name): float(weight) for name, weight in pairs}
    except ValueError:
        raise ValueError(f"--weights is like cart=3,purchase=5, not {','.join(texts)!r}") from None


def _add_file_options(command: Parser, roles: tuple[str, ...] = ROLES) -> None:
    group = command.add_argument_group(
        "reading the file", "Each is found from the file if left out."
    )

    def add(flag: str, **keywords: Any) -> None:
        group.add_argument(f"--{flag}", dest=f"file_{flag.split('-')[0]}", **keywords)

    for role in roles:
        add(f"{role}-column", metavar="COLUMN", help="a name, or a position from 1")
    for role, purpose in ("rating", "read interactions"), ("time", "leave any times out"):
        if role in roles:
            flag, name = f"--no-{role}", f"file_{role}"
            group.add_argument(flag, dest=name, action="store_const", const=False, help=purpose)
    add(
        "layout",
        choices=("rows", "wide", "lists", "sequences", "baskets"),
        help="a pair a row; a user a row and an item a column; user item item ...; the same in "
        "order; or item item ...",
    )
    add("missing", metavar="VALUE", action="append", help="stands for not rated; may be repeated")
    group.add_argument(
        "--no-missing",
        dest="file_missing",
        action="store_const",
        const=False,
        help="every value is a rating",
    )
    add(
        "delimiter",
        metavar="TEXT",
        type=lambda text: text.replace("\\t", "\t"),
        help="such as ';' or '\\t'",
    )
    add("decimal", metavar="MARK", help="'.' or ','")
    group.add_argument(
        "--day-first",
        dest="file_day_first",
        action=argparse.BooleanOptionalAction,
        help="whether 02/01/2020 is in January",
    )
    add("encoding", metavar="NAME", help="such as cp1251")
    add("header", action=argparse.BooleanOptionalAction, help="whether the first row holds names")
    add("member", metavar="NAME", help="the file in a zip archive, or the sheet in a workbook")
    group.add_argument(
        "--skip-anonymous",
        dest="file_skip_anonymous",
        action=argparse.BooleanOptionalAction,
        help="leave out guests' rows",
    )
    if "rating" not in roles:
        return
    add("event-column", metavar="COLUMN", help="that of the event types")
    group.add_argument(
        "--no-event", dest="file_event", help="ignore any types", action="store_const", const=False
    )
    add(
        "weights",
        metavar="TYPE[=WEIGHT],...",
        action="append",
        help="the event types that count, as in cart=3,purchase=5",
    )
    add(
        "duplicates",
        choices=("keep", "last", "sum"),
        help="of a repeated pair (default: counts add up, and else the latest stays)",
    )


def _add_table_options(command: Parser, file: str, flags: Sequence[str]) -> Any:
    """For a further file, which the plain file options do not reach."""
    group = command.add_argument_group(f"reading the {file.replace('-', ' ')}")
    for flag in flags:
        how: dict[str, Any] = {"metavar": flag.split("-")[-1].upper()}
        how = {"action": argparse.BooleanOptionalAction} if flag == "header" else how
        group.add_argument(
            f"--{file}-{flag}", dest=f"{file}:{flag.split('-')[0]}", help=f"as --{flag}", **how
        )
    return group


def table_options(options: argparse.Namespace, file: str) -> dict[str, Any]:
    """The keywords that were given for that file."""
    given = {key.partition(":"): value for key, value in vars(options).items() if value is not None}
    found = {name: value for (owner, _, name), value in given.items() if owner == file and name}
    if "delimiter" in found:
        found["delimiter"] = found["delimiter"].replace("\\t", "\t")
    return found


def _add_csv_output(command: Parser) -> None:
    command.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="CSV, or by its name Parquet (default: standard output)",
    )
    _add_raw_ids(command)


def _add_raw_ids(command: Parser) -> None:
    command.add_argument(
        "--raw-ids", action="store_true", help="put no ' before an id that looks like a formula"
    )


def _add_run_options(command: Parser) -> None:
    command.add_argument("--seed", type=int, default=0, help="default: 0")
    command.add_argument("--threads", type=int, help="default: every core")


def _add_model_options(command: Parser, default: str) -> None:
    command.add_argument("--model", choices=MODELS, help=f"default: {default}")
    _add_goal_options(command)
    _add_run_options(command)


def _add_goal_options(command: Parser) -> None:
    command.add_argument(
        "--item-features",
        metavar="FILE",
        help="a catalogue of categories, tags, text and numbers, which may have new items",
    )
    if not command.prog.endswith("bench"):  # a study's config says how its files are read
        _add_table_options(command, "item-features", CATALOGUE_FLAGS)
    command.add_argument(
        "--horizon",
        choices=["next", "any"],
        help="aim at each user's very next item or basket, or at any later one (default: "
        "validation decides)",
    )
    command.add_argument(
        "--include-seen",
        action=argparse.BooleanOptionalAction,
        help="whether a user's own items may be recommended (default: if users come back to items)",
    )


def _integers(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 10 or 5,10,20") from None


def _core(text: str) -> dict[str, int]:
    if len(sizes := _integers(text)) > 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 5 or 10,5")
    return {"users": sizes[0], "items": sizes[-1]}


def _relevance(text: str) -> str | float:
    try:
        return text if text in ("above-mean", "all") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not above-mean, all or a rating") from None


def _add_split_options(command: Parser, default: str = "by time, if there are times") -> None:
    command.add_argument(
        "--by",
        metavar="SPLITTER",
        help=f"{', '.join(SPLITTERS.names())}, or a .py file (default: {default})",
    )
    command.add_argument(
        "--k-core",
        type=_core,
        metavar="K[,K]",
        help="first keep the users and items with at least K rows; or a K for each side",
    )


def _add_protocol_options(command: Parser) -> None:
    command.add_argument("--folds", type=int, metavar="K", help="cross-validate with K folds")
    command.add_argument(
        "--negatives",
        type=int,
        metavar="N",
        help="rank each user's test items among N sampled others (default: among all items)",
    )


def _add_metric_options(command: Parser, cutoffs: str) -> None:
    # For `bench`, -n is Snakemake's dry run.
    flags = ["--cutoffs"] if command.prog == "adacf bench" else ["-n", "--cutoffs"]
    command.add_argument(
        *flags,
        type=_integers,
        metavar="N[,N...]",
        help=f"how many recommendations are scored (default: {cutoffs})",
    )
    command.add_argument(
        "--metrics",
        type=lambda text: text.split(","),
        metavar="NAME[,NAME...]",
        help=f"{', '.join(METRICS.names())}, or .py files",
    )
    command.add_argument(
        "--relevant",
        type=_relevance,
        metavar="above-mean|all|RATING",
        help="which test ratings count (default: those above the training mean)",
    )


def _tolerance(text: str) -> tuple[str, float]:
    pattern, _, share = text.rpartition("=")
    with suppress(ValueError):
        if 0 <= (value := float(share.removesuffix("%")) / (100 if "%" in share else 1)) < inf:
            return pattern or "*", value
    raise argparse.ArgumentTypeError(f"{text!r} is not like 0.01, 1% or ndcg@10=2%")


def _add_tolerance(command: Parser) -> None:
    command.add_argument(
        "--tolerance",
        type=_tolerance,
        action="append",
        default=[],
        metavar="[PATTERN=]SHARE",
        help="how far a figure may move, as a share of itself; for all, or for a data set, method "
        "or metric. May be repeated",
    )


def build_parser() -> Parser:
    parser = Parser(
        "adacf", description="Recommenders and a truncated SVD that choose their own rank."
    )
    parser.add_argument("--version", action="version", version=f"adacf {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> Parser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    several = "a file, several files, or a folder of parts"
    fit = command("fit", "fit a model to ratings or interactions")
    fit.add_argument("file", metavar="FILE", nargs="+", help=several)
    fit.add_argument("-o", "--output", metavar="MODEL", required=True)
    fit.add_argument("--validation", metavar="FILE", help="default: hold out some of the rows")
    _add_model_options(fit, BY_DEFAULT)
    _add_file_options(fit)

    update = command("update", "add new users, items and interactions to a model, without a refit")
    update.add_argument("model_file", metavar="MODEL")
    update.add_argument("file", metavar="FILE", nargs="*", help=several)
    update.add_argument(
        "-o", "--output", metavar="MODEL", required=True, help="may be the same file"
    )
    update.add_argument(
        "--item-features", metavar="FILE", help="new items, or known ones' changed columns"
    )
    _add_table_options(update, "item-features", CATALOGUE_FLAGS)
    update.add_argument("--threads", type=int, help="default: those of the fit")
    _add_file_options(update)

    predict = command("predict", "predict a rating for each user and item in a file")
    predict.add_argument("model", metavar="MODEL")
    predict.add_argument("file", metavar="FILE", nargs="+", help=several)
    predict.add_argument(
        "--interval",
        type=float,
        nargs="?",
        const=0.9,
        metavar="LEVEL",
        help="add the ends of a range that holds the rating with this probability (default: 0.9)",
    )
    _add_csv_output(predict)
    _add_file_options(predict, ("user", "item"))

    recommend = command("recommend", "list the best items, similar items, or reasons")
    recommend.add_argument(
        "file", metavar="MODEL|FILE", nargs="+", help="a model, or data to fit one to"
    )
    whom = recommend.add_mutually_exclusive_group(required=True)
    whom.add_argument("--user", nargs="+", action="extend", metavar="ID", help="for these users")
    whom.add_argument("--all", action="store_true", help="for every user")
    whom.add_argument(
        "--new-user",
        nargs="*",
        action="extend",
        metavar="ITEM[=RATING]",
        help="for someone with these items, oldest first, or none; "
        "or a Goodreads, Letterboxd or IMDb export",
    )
    whom.add_argument(
        "--similar-to",
        metavar="ITEM",
        action="append",
        help="list the items most like this one, or like several",
    )
    whom.add_argument("--users-for", metavar="ITEM", help="list the users who would want this item")
    recommend.add_argument(
        "--explain", metavar="ITEM", help="list what in the user's history brought this item"
    )
    recommend.add_argument("-n", type=int, default=10, help="the length of a list (default: 10)")
    recommend.add_argument(
        "--new-only", action="store_true", help="list only items that are new to the user"
    )
    recommend.add_argument(
        "--where",
        metavar="CONDITION",
        help="on the catalogue, as in \"shelf == 'toys' and price < 20\"",
    )
    recommend.add_argument(
        "--boost",
        nargs="+",
        action="extend",
        default=[],
        metavar="ITEM=FACTOR",
        help="multiply an item's score",
    )
    recommend.add_argument(
        "--diversity", type=float, default=0.0, metavar="SHARE", help="from 0, the default, to 1"
    )
    recommend.add_argument(
        "--exclude", nargs="+", action="extend", default=[], metavar="ITEM", help="never list these"
    )
    recommend.add_argument(
        "--min-ratings",
        type=int,
        metavar="N",
        help="rarer items only fill a short list (default: 5, or 1 for RankingCF)",
    )
    recommend.add_argument(
        "--items", nargs="+", action="extend", metavar="ITEM", help="choose among these only"
    )
    recommend.add_argument(
        "--labels", metavar="FILE", help="titles to show, and to name items by, such as movies.csv"
    )
    recommend.add_argument(
        "--labels-item-column", metavar="COLUMN", help="that of the ids in --labels"
    )
    recommend.add_argument(
        "--title-column", metavar="COLUMN", help="that of the titles in --labels"
    )
    recommend.add_argument(
        "--labels-encoding", metavar="NAME", help="default: UTF-8, or else --encoding"
    )
    _add_csv_output(recommend)
    _add_model_options(recommend, "ranking")
    _add_file_options(recommend)
    _add_table_options(recommend, "labels", ("delimiter", "header", "member"))

    vectors = command("vectors", "write a vector for each item, for a vector database")
    vectors.add_argument("model_file", metavar="MODEL")
    _add_csv_output(vectors)

    serve = command("serve", "answer over HTTP, with a page to try the model on")
    serve.epilog = "Any address but this machine's own needs a token, in the variable ADACF_TOKEN."
    serve.add_argument("model_file", metavar="MODEL", help="it is read again when it is replaced")
    serve.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1")
    serve.add_argument("--port", type=int, default=8000, help="default: 8000; 0 takes a free one")

    evaluate = command("evaluate", "score a model's recommendations and ratings, beside baselines")
    evaluate.add_argument("file", metavar="MODEL|FILE", help="a model, or data to fit one to")
    evaluate.add_argument("test_file", metavar="TEST", nargs="?", help="default: split the data")
    evaluate.add_argument(
        "--test", type=float, metavar="SHARE", help="the share to split off; default: 0.2"
    )
    _add_split_options(evaluate)
    _add_protocol_options(evaluate)
    _add_metric_options(evaluate, "20")
    _add_model_options(evaluate, BY_DEFAULT)
    _add_file_options(evaluate)

    split = command("split", "write a training and a test file")
    split.add_argument("file", metavar="FILE", nargs="+", help=several)
    split.add_argument("-o", "--output", metavar=("TRAIN", "TEST"), nargs=2, required=True)
    split.add_argument("--test", type=float, default=0.2, metavar="SHARE", help="default: 0.2")
    _add_split_options(split, "random")
    split.add_argument("--seed", type=int, default=0, help="default: 0")
    _add_raw_ids(split)
    _add_file_options(split)

    score = command("score", "score top-N recommendations, whatever made them")
    score.add_argument(
        "file", metavar="RECOMMENDATIONS", help="rows of user and item, or each user's list"
    )
    score.add_argument("test_file", metavar="TEST")
    score.add_argument("--train", metavar="FILE", help="adds coverage, novelty and Gini")
    score.add_argument("--per-user", action="store_true", help="a row for each user")
    _add_metric_options(score, "5,10,20")
    _add_csv_output(score)
    _add_file_options(score)
    group = _add_table_options(score, "recommendations", TABLE_FLAGS)
    order = group.add_mutually_exclusive_group()
    order.add_argument("--rank-column", dest="rank", metavar="COLUMN", help="the lowest is best")
    order.add_argument("--score-column", dest="score", metavar="COLUMN", help="the highest is best")
    order.add_argument(
        "--keep-order", dest="rank", action="store_const", const=False, help="that of the rows"
    )

    info = command("info", "describe a ratings file or a model")
    info.add_argument("file", metavar="FILE", nargs="+", help=several)
    _add_file_options(info)

    svd = command(
        "svd", "truncated SVD of a matrix (.mtx, .npz, .npy, .h5ad, .zarr), a table, or ratings"
    )
    svd.add_argument("file", metavar="FILE", nargs="+", help=several)
    goal = svd.add_mutually_exclusive_group()
    goal.add_argument("--tol", type=float, help="the relative error to reach (default: 0.5)")
    goal.add_argument("--rank", type=int, help="find exactly so many singular values")
    svd.add_argument("--layer", metavar="NAME", help="of an .h5ad or .zarr file (default: X)")
    svd.add_argument("--max-rank", type=int, help="stop here, even short of --tol")
    svd.add_argument("--center", action="store_true", help="subtract the column means")
    svd.add_argument(
        "--method",
        choices=("auto", "fast-pca", "randqb-ei", "basic"),
        default="auto",
        help="block Lanczos (the default), or the paper's Algorithm 3, 2 or 1",
    )
    svd.add_argument("-o", "--output", metavar="NPZ", help="save U, s and Vt")
    _add_run_options(svd)
    _add_file_options(svd)

    bench = command("bench", "run the quick study, or compare the methods on your data")
    bench.epilog = "Other options go to Snakemake, such as --cores 2, --dry-run or --configfile."
    bench.add_argument(
        "--data", metavar="FILE", help="ratings or interactions: a file, or a folder of parts"
    )
    bench.add_argument(
        "--method",
        action="append",
        default=[],
        metavar="FILE",
        help="a method of your own, as a .py file; may be repeated",
    )
    bench.add_argument("--test-file", metavar="FILE", help="default: split the data")
    bench.add_argument("--test-share", type=float, metavar="SHARE", help="default: 0.2")
    bench.add_argument("--validation-file", metavar="FILE", help="for tuning, beside --test-file")
    _add_split_options(bench)
    _add_protocol_options(bench)
    bench.add_argument(
        "--trials", type=int, metavar="N", help="the search budget of every method (default: 30)"
    )
    _add_goal_options(bench)
    _add_metric_options(bench, "20")
    bench.add_argument(
        "--reference", metavar="METHOD", help="the method that the others are tested against"
    )
    _add_file_options(bench)

    study = "a study's results, such as results/quick"
    report = command("report", "draw a study from its records, or merge several studies")
    report.add_argument("folder", metavar="FOLDER", nargs="+", help=study)
    report.add_argument(
        "-o", "--output", metavar="FOLDER", help="default: the same, or for several results/merged"
    )

    pin = command("pin", "store every score and rank of a study, to check later runs against")
    pin.add_argument("folder", metavar="FOLDER", help=study)
    pin.add_argument("-o", "--output", metavar="FILE", required=True)
    _add_tolerance(pin)

    check = command("check", "fail if a score or rank of a study has moved from the pinned one")
    check.add_argument("folder", metavar="FOLDER", help=study)
    check.add_argument("pins", metavar="FILE", help="from adacf pin")
    check.add_argument(
        "--only",
        default="*",
        metavar="PATTERN",
        help="the jobs to check, such as a data set's name",
    )
    _add_tolerance(check)
    return parser
