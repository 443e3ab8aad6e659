import argparse
import warnings

import pandas as pd

from adacf.cli.inputs import note_origin
from adacf.cli.output import check_output, write_output
from adacf.cli.parser import file_options
from adacf.io.ratings import read_pairs
from adacf.models.bayesian import BayesianCF
from adacf.models.combined import rating_model_of
from adacf.models.loading import load
from adacf.models.lookup import UnknownIdWarning
from adacf.models.rating import RatingModel
from adacf.ratings.ids import look_up


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.model, *options.file)
    saved = load(options.model)
    if (model := rating_model_of(saved)) is None:
        raise ValueError(
            f"{options.model} is a {type(saved).__name__}, which predicts no ratings; use "
            "`adacf recommend`, or fit with --model bayesian"
        )
    if options.interval is not None and not isinstance(model, BayesianCF):
        raise ValueError(f"--interval needs --model bayesian, and {options.model} is another kind")
    pairs = read_pairs(options.file, **file_options(options))
    if (
        options.file_header is None
        and not pairs.attrs["headed"]
        and _starts_with_names(pairs, model)
    ):
        raise ValueError(
            f"{options.file[0]}: the model knows nothing of the first row ({pairs['user'][0]}, "
            f"{pairs['item'][0]}); give --header if it holds names, or --no-header if it is a pair"
        )
    note_origin(options, options.file, pairs.attrs["origin"])
    columns = {"prediction": model.predict(pairs["user"], pairs["item"])}
    if options.interval is not None:
        assert isinstance(model, BayesianCF)
        with warnings.catch_warnings(action="ignore", category=UnknownIdWarning):  # said just now
            ends = model.predict_interval(pairs["user"], pairs["item"], options.interval)
        columns["low"], columns["high"] = ends
    write_output(pairs.assign(**columns), options)


def _starts_with_names(pairs: pd.DataFrame, model: RatingModel) -> bool:
    head = pairs.head(1000)
    known = look_up(model.user_ids_, head["user"], "user") >= 0
    known |= look_up(model.item_ids_, head["item"], "item") >= 0
    numbers = all(str(cell).isdecimal() for cell in head.iloc[0])
    return bool(not known[0] and known.any() and not numbers)
