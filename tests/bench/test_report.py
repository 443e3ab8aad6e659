import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import ttest_rel

from adacf.bench.records import read_json, write_json
from adacf.bench.report.data_tables import data_table
from adacf.bench.report.formats import Table, number
from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.notes import run_notes
from adacf.bench.report.paper.claims import at_least, near
from adacf.bench.report.paper.tables import rating_table, svd_table
from adacf.bench.report.paper.verdicts import MAIN_CLAIMS, claim_tables, claims_answer
from adacf.bench.report.plots import drawable
from adacf.bench.report.results import Results
from adacf.bench.report.tasks import ranking
from adacf.bench.report.tasks.svd import answers, brief_table, solver_table
from adacf.text import for_csv, for_latex, for_markdown

DATASET = "ml-latest-small"


def made_up_study(folder, **errors):
    """Records of invented error sums, for groups of ten ratings."""
    write_json(
        folder / "study.json",
        {"datasets": [], "claims": True, "references": {"methods": "adaptive-cf"}},
    )
    for name, sums in errors.items():
        name, curve = (
            name.replace("_", "-"),
            dict.fromkeys(["step", "cpu_s", "validation_mae", "test_mae"], (1,)),
        )
        record = {
            "kind": "cf",
            "status": "ok",
            "dataset": DATASET,
            "name": name,
            "seed": 0,
            "curve": curve,
        }
        record |= {"mae": np.mean(sums) / 10, "group_errors": list(sums), "group_counts": [10] * 32}
        write_json(folder / "records" / DATASET / f"{name}.json", record)
    return Results(folder)


def made_up_solvers(folder, **outcomes):
    """Records of invented runs on one matrix, at a tolerance of 0.5. A list is one of seeds."""
    study = {"datasets": ["m"], "tolerance": 0.5, "svd_methods": list(outcomes)}
    write_json(folder / "study.json", study)
    records = folder / "records" / "m"
    write_json(records / "data.json", {"kind": "data", "dataset": "m", "label": "M"})
    for name, outcome in outcomes.items():
        job = {"kind": "svd", "dataset": "m", "status": "ok", "threads": 1, "exclusive": True}
        job |= dict.fromkeys(("name", "method", "label"), name)
        for seed, one in enumerate(outcome if isinstance(outcome, list) else [outcome]):
            write_json(records / f"{name}.seed{seed}.json", job | {"seed": seed} | one)
    return Results(folder)


def at_ranks(seconds, deviation=1e-6, precision="float32"):
    found = {"wall_s": 1, "peak_mb": 9, "added_mb": 1, "precision": precision}
    by_rank = [found | {"rank": k, "cpu_s": k * seconds, "deviation": deviation} for k in (1, 2)]
    return {"ranks": [1, 2], "by_rank": by_rank}


def columns_of(table, *names):
    return [[table.columns[name](row) for name in names] for row in table.rows]


def test_the_interval_is_a_paired_t_interval_over_groups(tmp_path):
    own, baseline = np.random.default_rng(0).uniform(6, 8, (2, 32))
    _, low, high = made_up_study(tmp_path, adaptive_cf=own, rmf=baseline).mae_difference(
        DATASET, "rmf"
    )
    assert (low, high) == pytest.approx(
        tuple(ttest_rel(baseline / 10, own / 10).confidence_interval())
    )


def test_a_method_without_scores_by_user_is_tested_over_groups_in_the_same_family(tmp_path):
    own, other = np.random.default_rng(0).uniform(6, 8, (2, 32))
    results = made_up_study(tmp_path, adaptive_cf=own, rmf=other, neumf=other)
    results.study.methods, results.datasets = ["adaptive-cf", "rmf", "neumf"], [DATASET]
    stored = {"neumf": {"p": 0.001, "p_holm": 0.001}}
    results.significance = {f"{DATASET}/methods/adaptive-cf": {"mae": stored}}
    tests = results.tests(DATASET, "methods", "mae")
    assert tests["rmf"]["p"] == pytest.approx(ttest_rel(own, other).pvalue)
    assert tests["neumf"]["p_holm"] == 0.002
    assert results.has_grouped_tests("methods")


def test_verdicts_follow_the_records(tmp_path):
    own = np.full(32, 6.65)
    results = made_up_study(tmp_path, adaptive_cf=own, rmf=own - 0.3, libmf=own + 2)
    rows = [row for table in claim_tables(results) for row in table.rows]
    verdicts = {row["Claim"]: row["Verdict"] for row in rows if row["Data set"] == DATASET}
    assert verdicts["MAE of adaptive CF"] == verdicts["Adaptive CF beats LibMF"] == "holds"
    assert verdicts["MAE of RMF"] == verdicts["Adaptive CF beats RMF"] == "does not hold"
    assert verdicts["MAE of NeuMF"] == "not run"
    assert {row["Verdict"] for row in rows if row["Data set"] != DATASET} == {"not run"}


def test_each_claim_has_an_id_of_its_own_and_each_main_claim_its_tests(tmp_path):
    rows = [row for table in claim_tables(made_up_study(tmp_path)) for row in table.rows]
    assert len({(row["Data set"], row["id"]) for row in rows if row["id"]}) == len(rows)
    assert {id for ids in MAIN_CLAIMS.values() for id in ids} <= {row["id"] for row in rows}


def test_a_timeout_leaves_a_claim_open_and_curves_are_claimed_of_one_set(tmp_path):
    late = {"kind": "cf", "dataset": DATASET, "name": "neumf", "seed": 0}
    late |= {"status": "timeout", "budget": {"seconds": 0.1}}
    write_json(tmp_path / "records" / DATASET / "late.json", late)
    tables = claim_tables(made_up_study(tmp_path, adaptive_cf=np.full(32, 6.65)))
    rows = [row for table in tables for row in table.rows if row["Data set"] == DATASET]
    verdicts = {row["Claim"]: row["Verdict"] for row in rows}
    assert {verdict for claim, verdict in verdicts.items() if "NeuMF" in claim} == {"open"}
    assert verdicts["MAE of LibMF"] == "not run"
    assert verdicts["Time is linear in k"] == "not claimed"


@pytest.mark.parametrize(
    ("held", "failed", "verdict", "said"),
    [
        (2, 0, "holds", "1 holds wholly or mostly and 9 have no verdict."),
        (2, 1, "mostly holds", "1 holds wholly or mostly and 9 have no verdict."),
        (1, 1, "mixed", "1 is mixed and 9 have no verdict."),
        (1, 2, "mostly fails", "1 fails wholly or mostly and 9 have no verdict."),
        (0, 2, "does not hold", "1 fails wholly or mostly and 9 have no verdict."),
        (0, 0, "not run", "10 have no verdict."),
    ],
)
def test_a_main_claim_goes_by_the_most_of_its_tests(held, failed, verdict, said):
    verdicts = ["holds"] * held + ["does not hold"] * failed
    rows = [{"id": "rank/fast-pca", "Verdict": each} for each in verdicts]
    answer = claims_answer([Table("", {}, rows)])
    assert answer.table.rows[0]["Verdict"] == verdict
    assert answer.text.endswith(f"were run, {said}")


@pytest.mark.parametrize(("seeds", "noted"), [([0, 1], False), ([0], True)])
def test_a_table_says_when_its_means_are_over_different_seeds(tmp_path, seeds, noted):
    write_json(tmp_path / "study.json", {"datasets": ["d"], "methods": ["a", "b"]})
    write_json(tmp_path / "records/d/data.json", {"kind": "data", "dataset": "d", "label": "D"})
    job = {"kind": "cf", "dataset": "d", "status": "ok", "exclusive": True}
    for name, seed in [("a", 0), ("a", 1), *(("b", seed) for seed in seeds)]:
        write_json(tmp_path / f"records/d/{name}{seed}.json", job | {"name": name, "seed": seed})
    notes = run_notes(Results(tmp_path), "methods")
    assert ["different numbers of seeds" in note for note in notes] == [True] * noted


def test_a_solver_without_a_result_comes_last_in_the_short_table(tmp_path):
    job = {"kind": "svd", "dataset": "m", "threads": 1, "exclusive": True, "ranks": [5]}
    found = {"rank": 5, "cpu_s": 1.0, "wall_s": 1.0, "peak_mb": 9, "added_mb": 1, "deviation": 0}
    records = {
        "primme": {"status": "skipped", "reason": "it is missing"},
        "auto": {"status": "ok", "seed": 0, "by_rank": [found | {"precision": "float32"}]},
    }
    write_json(tmp_path / "study.json", {"datasets": ["m"], "svd_methods": ["primme", "auto"]})
    write_json(tmp_path / "records/m/data.json", {"kind": "data", "dataset": "m", "label": "M"})
    for name, record in records.items():
        names = dict.fromkeys(("name", "method", "label"), name)
        write_json(tmp_path / "records" / "m" / f"{name}.json", job | names | record)
    shown = [row[:2] for row in brief_table(Results(tmp_path)).cells()]
    assert shown == [["auto", "1.00"], ["primme", "skipped"]]


@pytest.mark.parametrize(
    ("limit", "shown"), [(4, ["M", "svds, timed out", "> 2.0x"]), (9, ["M", "gram", "3.0x"])]
)
def test_a_peer_that_was_stopped_early_bounds_the_lead(tmp_path, limit, shown):
    results = made_up_solvers(
        tmp_path,
        auto={"cpu_s": 2.0},
        gram={"cpu_s": 6.0},
        svds={"status": "timeout", "budget": {"seconds": limit}},
        primme={"status": "skipped", "reason": "it is missing"},
    )
    (answer,) = answers(results)
    assert answer.table.cells() == [shown]
    assert ("at least" in answer.text) == (limit < 6)


def test_a_solver_that_misses_the_tolerance_is_named_and_is_not_the_best(tmp_path):
    results = made_up_solvers(
        tmp_path,
        auto={"cpu_s": 2.0, "error": 0.499},
        near={"cpu_s": 6.0, "error": 0.501},
        astray={"cpu_s": 1.0, "error": 0.566},
    )
    table = solver_table(results)
    assert columns_of(table, "CPU / ours") == [["1.0"], ["3.0"], ["> 0.5"]]
    assert [table.best["CPU (s)"](row) is None for row in table.rows] == [False, False, True]
    (note,) = (note for note in table.notes if "missed" in note)
    assert note.startswith("astray missed the tolerance on M: its error is 0.566")
    (answer,) = answers(results)
    assert answer.table.cells() == [["M", "astray, missed the tolerance", "> 0.5x"]]
    assert "at least" in answer.text


def test_one_seed_that_misses_the_tolerance_is_not_averaged_away(tmp_path):
    results = made_up_solvers(
        tmp_path,
        auto=[{"cpu_s": 1.0, "error": 0.498}, {"cpu_s": 3.0, "error": 0.499}],
        astray=[{"cpu_s": 4.0, "error": 0.49}, {"cpu_s": 8.0, "error": 0.51}],
        slow=[{"cpu_s": 9.0, "error": 0.5}, {"status": "timeout"}],
    )
    table = solver_table(results)
    assert columns_of(table, "CPU / ours", "Error", "Seeds") == [
        ["1.0", "0.49900", "2"],
        ["> 3.0", "0.51000", "2"],
        ["9.0", "0.50000", "1 of 2"],
    ]
    assert not any("splits" in note for note in table.notes)


def test_a_speed_up_is_over_the_seeds_that_both_sides_have(tmp_path):
    results = made_up_solvers(
        tmp_path,
        auto=[{"cpu_s": 1.0}, {"cpu_s": 3.0}],
        both=[{"cpu_s": 4.0}, {"cpu_s": 8.0}],
        once={"cpu_s": 5.0},
        stopped=[{"status": "timeout", "budget": {"seconds": 7}}, {"status": "skipped"}],
    )
    found = [results.speed_up("m", "auto", name) for name in ("both", "once", "stopped", "absent")]
    assert found == [(3, False), (5, False), (7, True), (None, False)]


@pytest.mark.parametrize("table", [solver_table, svd_table])
@pytest.mark.parametrize(("seeds", "named"), [(1, ["svds"]), (2, [])])
def test_a_solver_with_fewer_seeds_is_named_beside_its_time(tmp_path, table, seeds, named):
    run = {"cpu_s": 1.0}
    results = made_up_solvers(tmp_path, auto=[run, run], svds=[run] * seeds)
    notes = (note for note in table(results).notes if "fewer seeds" in note)
    assert [note.split(": ")[1].split(".")[0] for note in notes] == named


def test_at_fixed_ranks_times_are_means_and_every_seed_must_be_accurate(tmp_path):
    results = made_up_solvers(
        tmp_path,
        auto=[at_ranks(1), at_ranks(3)],
        lucky=[at_ranks(2), at_ranks(4, deviation=1e-3)],
        steady=[at_ranks(4), at_ranks(8, precision="float64")],
    )
    cells = columns_of(solver_table(results), "CPU (s)", "CPU / ours", "Values off by", "Precision")
    assert cells[3:] == [
        ["4.00", "1.0", "1e-06", "float32"],
        ["6.00", "> 1.5", "1e-03", "float32"],
        ["12.0", "3.0", "1e-06", "float32 or float64"],
    ]
    (answer,) = answers(results)
    assert answer.table.cells() == [["M", "3.0x steady", "3.0x steady"]]


def test_at_fixed_ranks_too_a_ratio_is_over_the_seeds_that_both_sides_have(tmp_path):
    stopped = {"ranks": [1, 2], "status": "timeout"}
    results = made_up_solvers(
        tmp_path,
        auto=[at_ranks(1), at_ranks(3), stopped],
        both=[at_ranks(4), at_ranks(8)],
        once=[at_ranks(5), stopped],
        apart=[stopped, stopped, at_ranks(2)],
    )
    assert columns_of(solver_table(results), "CPU / ours")[:4] == [["1.0"], ["3.0"], ["5.0"], [""]]
    (answer,) = answers(results)
    assert answer.table.cells() == [["M", "3.0x both", "3.0x both"]]


def test_a_search_under_another_name_competes_and_an_ablation_does_not(tmp_path):
    grids = {"rmf": {}, "rmf-capped": {"regularization": [0.1, 0.2]}, "rmf-ablated": {}}
    write_json(tmp_path / "study.json", {"datasets": ["d"], "methods": list(grids)})
    job = {"kind": "cf", "dataset": "d", "method": "rmf", "status": "ok", "seed": 0}
    for name, grid in grids.items():
        write_json(tmp_path / f"records/d/{name}.json", job | {"name": name, "grid": grid})
    assert list(Results(tmp_path).comparable("d", "methods")) == ["rmf", "rmf-capped"]


@pytest.mark.parametrize(
    ("at_fixed_ranks", "headings"), [(False, "Users Items Ratings"), (True, "Rows Columns Entries")]
)
def test_a_matrix_is_not_said_to_have_users(tmp_path, at_fixed_ranks, headings):
    data = {"kind": "data", "dataset": "m", "label": "M", "users": 2, "items": 4, "ratings": 6}
    write_json(tmp_path / "study.json", {"datasets": ["m"], "claims": False})
    write_json(tmp_path / "records/m/data.json", data | {"range": [0.489923, 12345]})
    if at_fixed_ranks:
        job = {"kind": "reference", "name": "reference", "dataset": "m", "status": "ok"}
        write_json(tmp_path / "records/m/reference.json", job)
    table = data_table(Results(tmp_path))
    assert list(table.columns)[1:4] == headings.split()
    assert table.cells() == [["M", "2", "4", "6", "75.00%", "0.4899 to 12345"]]
    assert table.to_csv().startswith("dataset,users,items,ratings,")


def test_rules():
    assert [near("", 100, ours, 0.02).holds for ours in (97, 99, 103, None)] == [
        False,
        True,
        False,
        None,
    ]
    assert [at_least("", 10, ours).holds for ours in (7.9, 8.1)] == [False, True]
    assert [at_least("", 10, ours, is_bound=True).holds for ours in (7.9, 8.1)] == [None, True]


def test_text_stays_text():
    assert [for_csv(text) for text in ("=1+1", "@a", "-5", "-a", "a=b")] == [
        "'=1+1",
        "'@a",
        "-5",
        "'-a",
        "a=b",
    ]
    assert for_latex("\\input{x}%\n") == r"\textbackslash{}input\{x\}\% "
    assert for_markdown("a|[b](c)<i>") == r"a\|[b\](c)\<i\>"


def test_names_in_any_script_can_be_drawn_and_typeset():
    assert drawable("оценки 評価 é") == "оценки PingSi é"
    table = Table("T. 評価", {"Data": number("name")}, [{"name": "оценки é ð 🎬"}])
    assert "otsenki é d :clapper:" in table.to_latex()
    assert "PingSi" in table.to_latex()


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([8.1, 9, 12], "holds"),
        ([7.9, 9, 12], "inconclusive"),
        ([5, 7.9], "does not hold"),
        ([8.5], "inconclusive"),
        ([7.5], "inconclusive"),
        ([9.5], "holds"),
        ([6.5], "does not hold"),
    ],
)
def test_a_speed_up_is_inconclusive_if_its_seeds_or_its_noise_cross_the_line(ratios, verdict):
    assert at_least("", 10, ratios, noise=0.15).verdict(None, DATASET) == verdict


def test_seeds_on_both_sides_of_a_value_do_not_confirm_it():
    assert near("", 100, [50, 150], 0.25).verdict(None, DATASET) == "inconclusive"


def test_a_ratio_never_mixes_hosts(tmp_path):
    def runs(*pairs):
        return [{"cpu_s": seconds, "machine": {"host": host}} for host, seconds in pairs]

    results = made_up_solvers(
        tmp_path, a=runs(("x", 1), ("y", 1)), b=runs(("x", 3), ("x", 90)), c=runs(("z", 5))
    )
    assert results.speed_up("m", "a", "b") == (3, False)
    assert results.speed_up("m", "a", "c") == (None, False)
    assert any("from 3 hosts" in note for note in run_notes(results, "svd_methods"))


@pytest.mark.parametrize(
    ("outcome", "flags", "verdict"),
    [
        ({"rmse": 0.9}, "", "holds"),
        ({"rmse": 0.9, "flag": "ran out of iterations"}, "ran out of iterations", "holds"),
        ({"rmse": 1.1}, "RMSE above the global mean's", "holds"),
        ({"rmse": 0.9, "flag": "diverged"}, "diverged", "open"),
        ({"rmse": 1.66}, "diverged; RMSE above the global mean's", "open"),
    ],
)
def test_a_bad_fit_is_flagged_and_a_diverged_one_is_not_judged(tmp_path, outcome, flags, verdict):
    made_up_study(tmp_path, adaptive_cf=np.full(32, 6.65))
    path = tmp_path / "records" / DATASET / "adaptive-cf.json"
    write_json(path, read_json(path) | outcome | {"mean_rmse": 1.01})
    results = Results(tmp_path)
    assert results.runs(DATASET, "adaptive-cf").flags == flags
    rows = [row for table in claim_tables(results) for row in table.rows]
    found = {row["id"]: row["Verdict"] for row in rows if row["Data set"] == DATASET}
    assert found["mae/adaptive-cf"] == verdict


def test_a_subnormal_number_is_zero_in_csv():
    table = Table("", {}, [{"p": 2e-309, "q": 3e-308, "r": float("nan")}])
    assert table.to_csv() == "p,q,r\n0,3e-308,nan\n"


def test_the_side_by_side_table_has_the_range_of_the_ranks_and_no_flag_of_the_rmse(tmp_path):
    write_json(tmp_path / "study.json", {"datasets": [DATASET], "claims": True})
    records = tmp_path / "records" / DATASET
    write_json(records / "data.json", {"kind": "data", "dataset": DATASET, "label": "M"})
    for seed, rank in enumerate([20, 60, 60]):
        job = {"kind": "cf", "dataset": DATASET, "name": "adaptive-cf", "status": "ok"}
        scores = {"seed": seed, "rank": rank, "mae": 0.7, "rmse": 1.1, "mean_rmse": 1.0}
        write_json(records / f"adaptive-cf.seed{seed}.json", job | scores)
    table = rating_table(Results(tmp_path))
    ours = columns_of(table, "MAE, paper", "MAE, here", "k, paper", "k, here")[0]
    assert ours == ["0.661", "0.700", "220", "20 to 60"]


@pytest.mark.parametrize(
    ("horizon", "flags"), [("auto", []), ("next", ["--horizon=next"]), ("any", ["--horizon=any"])]
)
def test_the_suggested_command_fits_the_model_that_was_scored(tmp_path, horizon, flags):
    methods = {"ranking-cf": 0.3, "popular": 0.1}
    ndcg = {"label": "nDCG", "higher_is_better": True, "format": ".4f"}
    study = {"datasets": ["d"], "ranking_methods": [*methods], "cutoffs": [20]}
    write_json(tmp_path / "study.json", study | {"metrics": {"ndcg": ndcg}})
    data = {"kind": "data", "dataset": "d", "label": "D", "source": {"file": "d.csv"}}
    write_json(tmp_path / "records/d/data.json", data)
    for name, score in methods.items():
        job = {"kind": "ranking", "dataset": "d", "name": name, "method": name, "status": "ok"}
        job |= {"ndcg@20": score, "parameters": {"horizon": horizon}}
        write_json(tmp_path / f"records/d/{name}.seed0.json", job)
    (answer,) = ranking.answers(Results(tmp_path))
    assert [word for word in answer.command.split() if "horizon" in word] == flags


@pytest.mark.parametrize(("datasets", "titles"), [(["one", "two"], ["two"]), (["one"], ["one"])])
def test_a_lone_point_gets_a_panel_only_if_nothing_is_compared(tmp_path, datasets, titles):
    write_json(tmp_path / "study.json", {"datasets": datasets, "methods": ["a", "b"]})
    for dataset, names in zip(datasets, ["a", "ab"], strict=False):
        folder = tmp_path / "records" / dataset
        write_json(folder / "data.json", {"kind": "data", "dataset": dataset, "label": dataset})
        job = {"kind": "cf", "dataset": dataset, "status": "ok", "seed": 0, "rmse": 1, "cpu_s": 1}
        for name in names:
            write_json(folder / f"{name}.json", job | {"name": name, "label": name})
    draw_frontier(figure := Figure(), Results(tmp_path), "methods", "rmse", "RMSE", ())
    assert [axes.get_title() for axes in figure.axes] == titles
