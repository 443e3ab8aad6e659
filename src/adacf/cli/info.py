import argparse

from adacf.cli.inputs import saved_model
from adacf.cli.output import describe
from adacf.cli.parser import file_options
from adacf.io.ratings import read_ratings
from adacf.models.training import Scale


def run(options: argparse.Namespace) -> None:
    if model := saved_model(options, *options.file):
        print(describe(model))
        return
    ratings = read_ratings(options.file, **file_options(options))
    (users, items), scale = ratings.shape, Scale.of(ratings.values)
    first = ratings.user_ids[ratings.users[0]], ratings.item_ids[ratings.items[0]]
    valued = ratings.kind != "interactions"
    facts = {
        ratings.kind: f"{len(ratings):,}",
        "users": f"{users:,}",
        "items": f"{items:,}",
        "density": f"{len(ratings.merged()) / users / items:.3%}",
        "range": valued and f"{scale.lowest:g} to {scale.highest:g}",
        "mean": valued and f"{scale.mean:.6g}",
        "repeats": f"{ratings.repeats:,} {'added up' if ratings.merge_rule == 'sum' else 'dropped'}"
        * (not ratings.unmerged),
        "left out": ", ".join(f"{count:,} {reason}" for reason, count in ratings.left_out.items()),
        "unrated": ratings.unrated and f"{ratings.unrated:,} left out",
        "first": f"user {str(first[0])!r}, item {str(first[1])!r}"
        + f", rating {ratings.values[0]:g}" * valued,
        "columns": ratings.origin.split("; the first is ")[0],
    }
    print("\n".join(f"{name:8} {value}" for name, value in facts.items() if value))
