import argparse

from adacf.cli.inputs import fitted, read, saved_model, split_file
from adacf.evaluation.scoring import chosen_metrics, cutoffs_of
from adacf.models.evaluation import evaluate


def run(options: argparse.Namespace) -> None:
    cutoffs = cutoffs_of(options.cutoffs or 20)
    metrics = chosen_metrics(options.metrics or ["ndcg", "recall", "precision", "coverage"])
    if options.test_file and (options.by or options.k_core or options.test is not None):
        raise ValueError("with a test file, nothing is split: leave out --test, --by and --k-core")
    model = saved_model(options, options.file)
    if options.test_file:
        test = read(options, options.test_file)
        model = model or fitted(options, "ranking", read(options, options.file))
    elif model is not None:
        raise ValueError(f"{options.file} is a model; name a file of test rows after it")
    else:
        share = 0.2 if options.test is None else options.test
        train, test = split_file(options, share, options.file)
        model = fitted(options, "ranking", train)
    relevant = "above-mean" if options.relevant is None else options.relevant
    scores = evaluate(model, test, cutoffs, metrics=metrics, relevant=relevant)
    print(f"{type(model).__name__} on {len(test):,} test {test.kind}")
    for n in cutoffs:
        print(f"top-{n} recommendations, for {scores['users']:,} users:")
        for method, prefix in ("this model", ""), ("popularity", "popular_"):
            cells = (
                f"{m.label.lower() if m.label.istitle() else m.label} "
                f"{scores[f'{prefix}{name}@{n}']:{m.format}}"
                for name, m in metrics.items()
            )
            print("", method, *cells, sep="  ")
    if "rmse" in scores:
        print("ratings:\n  this model  RMSE {rmse:.4f}  MAE {mae:.4f}".format(**scores))
