import argparse
import errno
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any

from adacf.bench.project import ROOT
from adacf.cli.extras import require
from adacf.cli.parser import file_options
from adacf.plugins import SPLITTERS
from adacf.text import one_line


def run(options: argparse.Namespace) -> int:
    require("bench")
    import yaml

    protocol = _protocol(options)
    if options.data is None and (file_options(options) or protocol or options.horizon):
        raise ValueError("the options for reading and splitting a file need --data")
    configs = []
    if options.data is not None:
        usual = (ROOT / "config" / "compare.yaml").read_text("utf-8")
        study = _own_study(Path(options.data), options, protocol, yaml.safe_load(usual))
        configs = [usual, json.dumps(study)]
    from adacf.bench.workflow.launch import launch

    scoring = {"cutoffs": options.cutoffs, "reference": _absolute(options.reference)}
    scoring["trials"] = options.trials
    scoring["metrics"] = options.metrics and [*map(_absolute, options.metrics)]
    return launch(options.snakemake, configs, options.method, _given(scoring))


def _methods(options: argparse.Namespace, entry: dict[str, Any], usual: list[str]) -> list[str]:
    """Some baselines must have the same information as our model."""
    listed = list(usual)
    if options.horizon == "next" or entry.get("split") == "sessions":
        listed = ["ranking-cf", "popular", "markov-tuned", "pctm-tuned", "tifu-knn-tuned"]
    elif entry.get("split") in ("time", "global-time", "leave-one-out"):
        listed += ["recent-tuned", "pctm-tuned"]
    if entry.get("include_seen"):
        listed.append("personal-frequency-tuned")
    if options.item_features:
        listed += ["content-knn-tuned", "ials-features-tuned"]
    return listed


def _suited(path: Path, options: argparse.Namespace, protocol: dict[str, Any]) -> dict[str, Any]:
    """The protocol, with what the options leave open decided by the data."""
    from adacf.evaluation.splitting import usual_splitter
    from adacf.io.catalogue import ids_of, item_table
    from adacf.io.options import Options
    from adacf.io.ratings import ratings_from, read_ratings
    from adacf.models.ranker.decisions import has_repeats

    if path.suffix == ".npz":  # a matrix has neither times nor repeats
        return protocol
    with warnings.catch_warnings(action="ignore"):  # the study says it all again
        ratings = read_ratings(path, **(reading := file_options(options)))
        if options.item_features:  # the study must read the column of items that those know
            known = ids_of(item_table(options.item_features))
            matched = ratings_from(path, Options(known_items=known, **reading))
            if (item := matched.reading.get("item")) != ratings.reading.get("item"):
                ratings, protocol = matched, protocol | {"read": reading | {"item": item}}
    if "split" not in protocol and "test" not in protocol and "folds" not in protocol:
        protocol = {"split": usual_splitter(ratings)} | protocol
    is_random = "folds" in protocol or (
        "split" in protocol and not SPLITTERS.find(protocol["split"]).temporal
    )
    if options.include_seen is None and not is_random and has_repeats(ratings):
        return protocol | {"include_seen": True}
    return protocol


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def _absolute(name: str | None) -> str | None:
    """Snakemake's --directory would move a relative path."""
    return str(Path(name).expanduser().absolute()) if name and name.endswith(".py") else name


def _protocol(options: argparse.Namespace) -> dict[str, Any]:
    """The keys of the data set's entry."""
    for file in options.test_file, options.validation_file, options.item_features:
        if file and not Path(file).is_file():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), file)
    protocol = {
        "split": _absolute(
            options.by
            or ("leave-one-out" if options.horizon == "next" and not options.test_file else None)
        ),
        "test_share": options.test_share,
        "test": options.test_file and {"file": str(Path(options.test_file).resolve())},
        "validation": options.validation_file
        and {"file": str(Path(options.validation_file).resolve())},
        "folds": options.folds,
        "negatives": options.negatives,
        "filter": options.k_core and {"core": options.k_core},
        "relevant": options.relevant,
        "features": options.item_features and {"file": str(Path(options.item_features).resolve())},
        "include_seen": options.include_seen or None,
    }
    return _given(protocol)


def _own_study(
    path: Path, options: argparse.Namespace, protocol: dict[str, Any], usual: dict[str, Any]
) -> dict[str, Any]:
    """With repeats, the items that are new to each user are scored as a second data set."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    if path.is_fifo():
        raise ValueError("--data must be a file, because a rerun reads it again")
    reading, label = file_options(options), one_line(path.name)
    name = f"own-{folder_name(path, reading.get('member'))}"
    entry = {"label": label, "file": label, "read": reading, **_suited(path, options, protocol)}
    entries = {name: entry}
    ours = _given({"horizon": options.horizon, "repeats": options.include_seen})
    study = {
        "study": name,
        "title": f"Recommenders on {label}",
        "ranking_methods": _methods(options, entry, usual["ranking_methods"]),
        "parameters": {"ranking-cf": ours},
    }
    if options.horizon == "next" or SPLITTERS.find(entry.get("split", "random")).cases:
        study["methods"] = []
    if entry.get("include_seen") and entry.get("split") != "sessions":
        new = {"label": f"{label}, new to the user", "include_seen": False, "without_repeats": True}
        entries[f"{name}-new"] = entry | new
    sources = dict.fromkeys(entries, str(path.resolve()))
    return study | {"datasets": list(entries), "sources": sources, "catalogue": entries}


def folder_name(path: Path, member: str | None) -> str:
    """No two files share one. Only a plain name in this folder says by itself which file it is."""
    from adacf.bench.names import unique_slug

    is_plain = re.fullmatch(r"[a-z0-9]{1,50}(\.[a-z0-9]{1,7}){0,2}", path.name)
    if is_plain and member is None and path.parent.resolve() == Path.cwd():
        return path.name.replace(".", "-")
    return unique_slug(path.name, f"{path.resolve()}\0{member}")
