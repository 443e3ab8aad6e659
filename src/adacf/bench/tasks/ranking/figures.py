"""The frontier of the lists' quality against time."""

from matplotlib.figure import Figure

from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.results import Results


def list_frontier(figure: Figure, results: Results) -> None:
    left_out = {"bayesian-lists", "adaptive-lists"}  # near 0, they would squeeze the scale
    draw_frontier(figure, results, "ranking_methods", "ndcg", "Test nDCG@20", left_out, sign=-1)
