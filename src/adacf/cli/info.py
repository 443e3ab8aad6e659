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
    first_row = f"user {str(first[0])!r}, item {str(first[1])!r}"
    merging = "added up" if ratings.merge_rule == "sum" else "dropped"
    facts = {
        ratings.kind: f"{len(ratings):,}",
        "users": f"{users:,}",
        "items": f"{items:,}",
        "density": f"{len(ratings.merged()) / users / items:.3%}",
        "range": valued and f"{scale.lowest:g} to {scale.highest:g}",
        "mean": valued and f"{scale.mean:.6g}",
        "repeats": "" if ratings.unmerged else f"{ratings.repeats:,} {merging}",
        "left out": ", ".join(f"{count:,} {reason}" for reason, count in ratings.left_out.items()),
        "unrated": ratings.unrated and f"{ratings.unrated:,} left out",
        "first": f"{first_row}, rating {ratings.values[0]:g}" if valued else first_row,
        "columns": ratings.origin.split("; the first is ")[0],
    }
    print("\n".join(f"{name:8} {value}" for name, value in facts.items() if value))
