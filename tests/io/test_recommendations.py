"""Other programs' lists, in every form, give the score of the plain ones."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import mutated

import adacf
from adacf.cli import main

LISTS = {1: [24, 22, 21], 2: [25, 21, 23], 3: [23, 26, 22], 4: [26, 24, 21]}
TEST = pd.DataFrame({"user": [1, 2, 3, 4], "item": [24, 21, 22, 26]})
MRR = (1 + 1 / 2 + 1 / 3 + 1) / 4
ROWS = pd.DataFrame(
    [(u, i, k + 1, 0.9 - k / 4 - u / 100) for u, own in LISTS.items() for k, i in enumerate(own)],
    columns=["user", "item", "rank", "score"],
)
SHUFFLED = ROWS.sample(frac=1, random_state=0)
SCORED = {user: dict(zip(own[::-1], (0.1, 0.5, 0.9), strict=True)) for user, own in LISTS.items()}


def lines(form, header=""):
    return header + "".join(form(user, own) + "\n" for user, own in LISTS.items())


def joined(own, mark=" "):
    return mark.join(map(str, own))


def records(form):
    return lines(lambda user, own: json.dumps(form(user, own)))


FILES = {
    "rank and score": SHUFFLED.to_csv(index=False),
    "with an index": SHUFFLED.to_csv(),
    "a score": SHUFFLED.drop(columns="rank").to_csv(index=False, sep=";", decimal=","),
    "a prediction": SHUFFLED.drop(columns="rank").to_csv(index=False, header=["uid", "iid", "est"]),
    "a position": SHUFFLED.drop(columns="score").to_csv(index=False, header=["User", "SKU", "Pos"]),
    "an unknown rank": SHUFFLED.drop(columns="score").to_csv(
        index=False, header=["user", "item", "k"]
    ),
    "a distance": SHUFFLED.assign(distance=1 - ROWS.score).iloc[:, [0, 1, 4]].to_csv(index=False),
    "a constant rank": SHUFFLED.assign(rank=0).to_csv(index=False),
    "no header, score": SHUFFLED.drop(columns="rank").to_csv(index=False, header=False, sep="\t"),
    "no header, rank": SHUFFLED.to_csv(index=False, header=False),
    "TREC": "".join(
        f"{u} Q0 {i} {k} {s} mine\n" for u, i, k, s in SHUFFLED.itertuples(index=False)
    ),
    "a submission": lines(lambda u, own: f"{u},{joined(own)}", "customer_id,prediction\n"),
    "a quoted list": lines(lambda u, own: f'{u},"{own}",v2', "user,recs,model\n"),
    "a NumPy array": lines(lambda u, own: f"{u},[{joined(own)}]", "user,items\n"),
    "NumPy's numbers": lines(lambda u, own: f'{u},"{[*np.array(own)]}"', "user,items\n"),
    "printed pairs": lines(lambda u, _: f'{u},"{[*SCORED[u].items()]}"', "user,top\n"),
    "bars": lines(lambda u, own: f"{u};{joined(own, '|')}", "user;recommendations\n"),
    "unknown names": lines(lambda u, own: f"{u},{joined(own)}", "session_type,labels\n"),
    "pairs without a header": lines(lambda u, _: f"{u}\t{[*SCORED[u].items()]}"),
    "colons": lines(lambda u, _: f"{u} " + " ".join(f"{i}:{s}" for i, s in SCORED[u].items())),
    "TREC with 0": "".join(
        f"{u} 0 {i} {k} {s} a\n" for u, i, k, s in SHUFFLED.itertuples(index=False)
    ),
    "a qualified rank": SHUFFLED.iloc[:, :3]
    .assign(rank=10 * ROWS["rank"])
    .to_csv(index=False, header=["user", "item", "rec_rank"]),
    "beside the truth": SHUFFLED.to_csv(index=False, header=["user", "item", "rating", "yhat"]),
    "an array's index": pd.DataFrame(LISTS).T.to_csv(),
    "a pad above the scores": ROWS.assign(score=-ROWS["rank"])
    .iloc[:, [0, 1, 3]]
    .to_csv(index=False)
    + "4,-1,0\n",
    "plain lines": lines(lambda u, own: f"{u} {joined(own)}"),
    "places": lines(lambda u, own: f"{u},{joined(own, ',')}", "user_id,rec_1,rec_2,rec_3\n"),
    "numbered places": lines(lambda u, own: f"{u},{joined(own, ',')},", "user,0,1,2,3\n"),
    "places and scores": lines(
        lambda u, own: f"{u},{joined(own, ',0.5,')},0.5", "user,i1,score1,i2,score2,i3,score3\n"
    ),
    "JSON lists": records(lambda u, own: {"user": u, "items": own}),
    "JSON twin lists": records(lambda u, own: {"user": u, "items": own[::-1], "scores": [1, 2, 3]}),
    "JSON records": records(
        lambda u, _: {"user": u, "recs": [{"id": i, "score": s} for i, s in SCORED[u].items()]}
    ),
    "a JSON mapping": json.dumps(LISTS),
    "a JSON mapping to scores": json.dumps(SCORED),
    "padded with -1": ROWS.to_csv(index=False) + "1,-1,4,-inf\n1,-1,5,-inf\n2,-1,4,0\n",
    "padded with 0": lines(lambda u, own: f"{u},{joined(own)} 0 0", "user,items\n"),
    "padded with gaps": ROWS.to_csv(index=False) + "1,,4,\n1,,5,\n",
}


def mrr(recommendations, test=TEST, **options):
    return adacf.score(recommendations, test, 5, metrics=["mrr"], **options)["mrr"]


@pytest.mark.parametrize("form", FILES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_files(form, encoding, end):
    Path("top").write_bytes(FILES[form].replace("\n", end).encode(encoding))
    found = adacf.read_recommendations("top")
    assert found.groupby("user")["item"].agg(list).to_dict() == LISTS
    assert mrr("top") == pytest.approx(MRR)


def by_user(cells):
    return pd.DataFrame({"user": list(LISTS), "recommendations": cells})


IN_MEMORY = {
    "rows": SHUFFLED,
    "lists": by_user(list(LISTS.values())),
    "arrays": by_user([*map(np.array, LISTS.values())]),
    "pairs": by_user([list(own.items()) for own in SCORED.values()]),
    "records": by_user(
        [[{"item": i, "rating": s} for i, s in own.items()] for own in SCORED.values()]
    ),
    "tuples": by_user([*map(tuple, LISTS.values())]),
    "a Series": pd.Series(LISTS),
    "a mapping to records": {
        u: [{"id": i, "score": s} for i, s in own.items()] for u, own in SCORED.items()
    },
    "grouped": ROWS.groupby("user")[["item"]].agg(list),
    "places": pd.DataFrame(LISTS).T.rename_axis("user"),
    "a mapping to scores": SCORED,
    "a mapping to pairs": {user: list(own.items()) for user, own in SCORED.items()},
    "a mapping to Series": {user: pd.Series(own) for user, own in SCORED.items()},
    "a mapping to frames": {
        user: rows[["item", "score"]] for user, rows in SHUFFLED.groupby("user")
    },
    "ids and scores": {
        u: (np.array([*own, -1]), np.array([3, 2, 1, 0.0])) for u, own in LISTS.items()
    },
}


@pytest.mark.parametrize("form", IN_MEMORY)
def test_frames_and_mappings(form):
    assert mrr(IN_MEMORY[form]) == pytest.approx(MRR)


@pytest.mark.parametrize("form", ["lists", "records", "pairs"])
def test_parquet(form):
    IN_MEMORY[form].to_parquet("top.parquet")
    assert mrr("top.parquet") == pytest.approx(MRR)


def test_equal_scores_keep_the_order_of_the_rows():
    assert mrr(ROWS[["user", "item"]].assign(score=[0.5, 0.5, 0.1] * 4)) == pytest.approx(MRR)


def test_the_rank_counts_where_the_first_rows_have_each_user_once():
    frame = pd.DataFrame({"user": np.tile(np.arange(6000), 2), "item": np.repeat([7, 8], 6000)})
    found = adacf.read_recommendations(frame.assign(rank=9 - frame["item"]))
    assert found["item"][:2].tolist() == [8, 7]


def test_an_item_that_looks_like_padding_stays_where_it_pads_nothing():
    test = pd.DataFrame({"user": [1, 2], "item": [-1, 0]})
    assert mrr({1: [-1, 5], 2: [5, 0]}, test) == 0.75


def test_the_advised_option_reaches_the_file(capsys):
    SHUFFLED.drop(columns="rank").to_csv("top.csv", index=False, header=["who", "item", "merit"])
    TEST.to_csv("test.csv", index=False)
    command = ["score", "top.csv", "test.csv", "-n", "5", "--metrics", "mrr"]
    for flag, value in ("--recommendations-user-column", "who"), ("--score-column", "merit"):
        assert main(command) == 1
        assert flag in capsys.readouterr().err
        command += [flag, value]
    assert main(command) == 0
    assert float(capsys.readouterr().out.split(",")[-1]) == pytest.approx(MRR)


LABELLED = ROWS[["user", "item"]].assign(
    label=lambda f: (f.item == np.repeat(TEST.item, 3).values) * 1
)


@pytest.mark.parametrize("train", [None, pd.DataFrame({"user": [1, 2, 3, 4], "item": 99})])
@pytest.mark.parametrize(
    "text",
    [
        LABELLED.to_csv(index=False),
        LABELLED.rename(columns={"label": "clicks"}).to_csv(index=False),
        LABELLED.assign(label=2 * LABELLED.label - 1).to_csv(index=False),
        "".join(f"{u} 0 {i} {2 * r}\n" for u, i, r in LABELLED.itertuples(index=False)),
        "".join(f"{u} 1 {i} {r}\n" for u, i, r in LABELLED.itertuples(index=False)),
        "".join(f"{u}\t0\t{i}\t1\n" for u, i in TEST.itertuples(index=False)),
    ],
)
def test_labelled_negatives_are_no_hits(text, train):
    Path("test").write_text(text)
    assert mrr(LISTS, adacf.read_ratings("test"), train=train) == pytest.approx(MRR)


def test_a_mapping_as_the_test():
    judged = {
        u: dict(zip(rows.item, rows.label, strict=True)) for u, rows in LABELLED.groupby("user")
    }
    assert mrr(LISTS, judged) == mrr(LISTS, dict(TEST.values)) == pytest.approx(MRR)


def test_labels_under_an_unusual_name_stop_the_reader():
    with pytest.raises(ValueError, match="'target' may be one"):
        mrr(LISTS, LABELLED.rename(columns={"label": "target"}).assign(shop="north"))


def test_evaluate_takes_labels_as_score_does():
    model = adacf.fit(
        ROWS[["user", "item"]].assign(
            user=ROWS.user + 4 * (ROWS["rank"] > 1), item=ROWS.item + 10 * (ROWS["rank"] == 1)
        )
    )
    assert adacf.evaluate(model, LABELLED) == adacf.evaluate(model, TEST)


def test_an_error_of_fit_advises_only_what_exists():
    with pytest.raises(ValueError, match=re.escape("user= of adacf.read_ratings")):
        adacf.RankingCF().fit(ROWS.rename(columns={"user": "who"}))


@pytest.mark.filterwarnings("ignore")
def test_a_mutated_file_is_read_or_refused():
    rng, outcomes = np.random.default_rng(0), set()
    for text in [*FILES.values()] * 6:
        Path("top").write_bytes(mutated(text.encode(), rng))
        try:
            outcomes.add(tuple(adacf.read_recommendations("top").columns))
        except ValueError as fault:
            outcomes.add(str(fault)[:3])
    assert outcomes == {("user", "item"), "top"}
