import argparse

from adacf.checks import whole_number
from adacf.cli.inputs import fitted, read, saved_model
from adacf.io._grid import is_number, number
from adacf.models.evaluation import evaluate
from adacf.ratings.selection import train_test_split


def run(options: argparse.Namespace) -> None:
    n, share = whole_number("n", options.n), options.test and is_number(options.test)
    test_file = options.test_file or (None if share else options.test)
    if test_file and (options.by or (options.test and options.test_file)):
        raise ValueError("with a test file, nothing is split: leave out --test and --by")
    model = saved_model(options, options.file)
    if test_file:
        test = read(options, test_file)
        model = model or fitted(options, "ranking", read(options, options.file))
    elif model is not None:
        raise ValueError(f"{options.file} is a model; name a file of test rows after it")
    else:
        how = number(options.test) if share else 0.2, options.by or "random", options.seed
        train, test = train_test_split(read(options, options.file), *how)
        model = fitted(options, "ranking", train)
    scores = evaluate(model, test, n)
    lines = [
        f"{type(model).__name__} on {len(test):,} test {test.kind}",
        f"lists of {n}, for {scores['users']:,} users:",
        "  this model  nDCG {ndcg:.4f}  recall {recall:.4f}  precision {precision:.4f}  "
        "coverage {coverage:.1%}",
        "  popularity  nDCG {popular_ndcg:.4f}  recall {popular_recall:.4f}",
    ]
    if "rmse" in scores:
        lines += ["ratings:", "  this model  RMSE {rmse:.4f}  MAE {mae:.4f}"]
    print("\n".join(lines).format(**scores))
