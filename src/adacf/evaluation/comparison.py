"""`adacf.compare`: paired significance tests against a reference method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adacf.evaluation.significance import Test, holm, paired_difference
from adacf.plugins import TESTS, unknown

Differences = Mapping[str, tuple[np.ndarray, np.ndarray]]  # by method: each user's sum and count


def paired_tests(differences: Differences, test: Test) -> dict[str, dict[str, float]]:
    """By method, for one metric. These are the family of Holm's correction."""
    found = {name: d for name, pair in differences.items() if (d := paired_difference(*pair, test))}
    return with_holm(found)


def with_holm(found: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
    adjusted = holm(np.array([difference["p"] for difference in found.values()]))
    return {
        name: found[name] | {"p_holm": p} for name, p in zip(found, adjusted.tolist(), strict=True)
    }


def compare(
    scores: Mapping[str, pd.DataFrame], reference: str, test: Any = "t-test"
) -> pd.DataFrame:
    """Test each method against the reference, on each metric, over the users that both have.

    Parameters
    ----------
    scores : by a method's name, the frame of `adacf.score(..., per_user=True)`
    reference : one of those names
    test : "t-test", "wilcoxon", a `Test`, or the path of a file that defines one

    Returns
    -------
    A frame with a row for each metric and method: the mean `difference` from the reference, the
    `low` and `high` ends of its 95% interval, the two-sided `p`, the number of `users`, and
    `p_holm`, which is corrected for the number of methods.

    Examples
    --------
    >>> a, b = (pd.DataFrame({"ndcg": values}) for values in ([0.5, 0.6, 0.9], [0.4, 0.4, 0.6]))
    >>> compare({"a": a, "b": b}, reference="b")["p_holm"].round(3).tolist()
    [0.074]
    """
    if reference not in scores:
        raise unknown("reference", reference, scores)
    for name, frame in scores.items():
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(
                f"the scores of {name} must be a frame, from adacf.score with per_user=True"
            )
    chosen, rows = TESTS.find(test), []
    for metric, own in scores[reference].items():
        others = (name for name in scores if name != reference and metric in scores[name])
        gaps = {name: (scores[name][metric] - own).dropna().to_numpy(float) for name in others}
        found = paired_tests({name: (gap, np.ones(len(gap))) for name, gap in gaps.items()}, chosen)
        rows += [{"metric": metric, "method": name, **result} for name, result in found.items()]
    if not rows:
        raise ValueError(f"no other method shares a metric and two users with {reference}")
    return pd.DataFrame(rows)
