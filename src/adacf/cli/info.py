import argparse

from adacf.cli.formats import is_numpy_archive
from adacf.cli.output import describe
from adacf.cli.parser import file_options
from adacf.models.loading import load
from adacf.models.training import Scale
from adacf.ratings.read import read_ratings


def run(options: argparse.Namespace) -> None:
    if is_numpy_archive(options.file):
        print(describe(load(options.file)))
        return
    ratings = read_ratings(options.file, **file_options(options))
    (users, items), scale = ratings.shape, Scale.of(ratings.values)
    first = ratings.user_ids[ratings.users[0]], ratings.item_ids[ratings.items[0]]
    facts = {
        "ratings": f"{len(ratings):,}",
        "users": f"{users:,}",
        "items": f"{items:,}",
        "density": f"{len(ratings) / users / items:.3%}",
        "range": f"{scale.lowest:g} to {scale.highest:g}",
        "mean": f"{scale.mean:.6g}",
        "repeats": f"{ratings.repeats:,} dropped",
        "first": f"user {str(first[0])!r}, item {str(first[1])!r}, rating {ratings.values[0]:g}",
    }
    print("\n".join(f"{name:9}{value}" for name, value in facts.items()))
