import argparse

from adacf.cli.output import check_output, write_output
from adacf.models.loading import load


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.model_file)
    write_output(load(options.model_file).item_vectors().reset_index(), options)
