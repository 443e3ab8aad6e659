"""The server's answers, its guard, and a model file that changes."""

import os
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from samples import click_frame, rating_frame

import adacf
from adacf.cli import main
from adacf.server.app import make_app
from adacf.server.model_file import ModelFile

pytestmark = pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
TOKEN = "a long and random token"


def client_of(file, token=None):
    return TestClient(make_app(file, token), "http://localhost:8000")


@pytest.fixture
def client(path):
    return client_of(ModelFile(path, print))


def column(response, name="item"):
    assert response.status_code == 200, response.text
    return [row[name] for row in response.json()]


def test_each_endpoint_gives_what_its_method_does(client, model):
    controls = {"n": 6, "where": "price < 20", "diversity": 0.3, "exclude": [3]}
    query, body = controls | {"boost": "150=9"}, controls | {"boost": {150: 9}}
    for response, expected in [
        (client.get("/recommend", params=query | {"user": 3}), model.recommend(3, **body)),
        (
            client.get("/similar", params=query | {"item": [2, 8]}),
            model.similar_items([2, 8], **body),
        ),
        (client.get("/explain?user=3&item=9"), model.explain(3, 9).drop(columns="rating")),
        (client.get("/audience?item=9&n=7"), model.recommend_users(9, 7)),
        (
            client.post("/recommend-new", json=body | {"history": [2, {"item": "8"}, "gone"]}),
            model.recommend_new([2, 8], **body),
        ),
    ]:
        assert {name: column(response, name) for name in expected} == expected.to_dict("list")
    assert column(client.get("/search?q=GENRE%20c%20product%20296"), "title") == [
        "Product 296 of genre c"
    ]
    assert column(client.get("/recommend?user=nobody&reasons=true")) == [
        *model.recommend_new([])["item"]
    ]
    assert client.get("/about").json()["columns"] == ["genre", "price", "title"]


def test_reasons_are_of_the_history_and_a_dislike_sinks_its_like(client, model):
    def genres(**body):
        return [item % 6 for item in column(client.post("/recommend-new", json=body))]

    answer = client.post("/recommend-new", json={"liked": [8], "reasons": True}).json()
    assert answer[0]["because"] == [{"item": 8, "title": "Product 8 of genre c", "effect": 1.0}]
    assert genres(liked=[8, 9], disliked=[14]).count(2) < genres(liked=[8, 9]).count(2)
    reasons = column(client.get("/recommend?user=3&reasons=true"), "because")[0]
    best = model.recommend(3)["item"][0]
    assert [reason["item"] for reason in reasons] == [*model.explain(3, best, 2)["item"]]


@pytest.mark.parametrize("kind", [adacf.RankingCF, adacf.BayesianCF])
def test_on_ratings_a_like_is_the_highest_and_a_dislike_the_lowest(kind):
    (model := kind().fit(rating_frame())).save("rated.npz")
    body = {"liked": ["i1"], "disliked": ["i2"], "reasons": True}
    found = client_of(ModelFile("rated.npz", print)).post("/recommend-new", json=body)
    assert column(found) == [*model.recommend_new({"i2": 0.5, "i1": 5})["item"]]


@pytest.mark.parametrize(
    ("target", "status", "message"),
    [
        ("/recommend?user=3&n=1001", 422, "n: "),
        ("/recommend?user=3&limit=5", 422, "limit: "),
        ("/recommend?user=3&diversity=nan", 422, "diversity: "),
        ("/recommend", 422, "user: "),
        ("/recommend?user=3&where=colour", 400, "the columns are"),
        ("/recommend?user=3&boost=5", 400, "ITEM=FACTOR"),
        ("/recommend?user=3&include_seen=true", 400, "come back to items"),
        ("/similar?item=gone", 400, "unknown to the model"),
    ],
)
def test_a_wrong_request_is_told_why(client, target, status, message):
    response = client.get(target)
    assert (response.status_code, message in response.json()["detail"]) == (status, True)


def test_a_body_is_limited(client):
    def status(content):
        headers = {"Content-Type": "application/json"}
        return client.post("/recommend-new", content=content, headers=headers).status_code

    assert status(b" " * 70_000 + b"{}") == 413
    assert status(iter([b"{}"])) == 411
    assert status(b'{"history": [' + b"1," * 1000 + b"1]}") == 422
    assert status(b'{"history": [{"item": 1, "rating": NaN}]}') == 422
    assert status(b'{"where": "\\ud800"}') in (400, 422)


def test_nothing_writes_and_the_docs_show_every_endpoint(client):
    paths, docs = client.get("/openapi.json").json()["paths"], client.get("/docs").text
    assert [path for path in paths if set(paths[path]) != {"get"}] == ["/recommend-new"]
    assert (len(paths), "http" in docs) == (8, False)
    assert all(f" {path}</h2>" in docs for path in paths)


def test_data_needs_the_token_or_else_a_local_name(path, client):
    guarded = client_of(ModelFile(path, print), TOKEN)
    for target in set(client.get("/openapi.json").json()["paths"]) - {"/health"}:
        for given in {}, {"Authorization": "Bearer wrong"}, {"Authorization": b"\xff"}:
            assert guarded.get(target, headers=given).status_code == 401
    right = {"Authorization": f"Bearer {TOKEN}", "Host": "shop.example"}
    assert guarded.get("/about", headers=right).status_code == 200
    assert guarded.get("/health").json() == {"status": "ok", "version": 1}
    hosts = "shop.example", "localhost.example:80", "127.0.0.1:80", "[::1]:80"
    assert [client.get("/about", headers={"Host": h}).status_code for h in hosts] == [
        403,
        403,
        200,
        200,
    ]


@pytest.mark.parametrize(("host", "token"), [("0.0.0.0", ""), ("", ""), ("0.0.0.0", "short")])
def test_another_address_is_refused_without_a_real_token(host, token, monkeypatch, capsys):
    monkeypatch.setenv("ADACF_TOKEN", token)
    assert main(["serve", "absent.npz", "--host", host]) == 1
    assert "ADACF_TOKEN" in capsys.readouterr().err


def test_a_bad_file_leaves_the_old_model_and_a_good_one_replaces_it(path):
    client = client_of(file := ModelFile(path, (said := []).append))
    before, whole = column(client.get("/recommend?user=3")), Path(path).read_bytes()
    for spoil in lambda: Path(path).write_bytes(whole[:999]), lambda: os.remove(path):
        spoil(), file.refresh(), file.refresh()
        assert column(client.get("/recommend?user=3")) == before
        assert client.get("/health").json() == {"status": "stale", "version": 1}
    adacf.fit(click_frame(60, 40)).save(path)
    file.refresh()
    assert client.get("/health").json() == {"status": "ok", "version": 2}
    assert (client.get("/about").json()["items"], len(said)) == (40, 3)
