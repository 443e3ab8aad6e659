import hashlib
import ssl
import subprocess
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

from adacf.bench.config.dataset import DatasetEntry, Download
from adacf.bench.config.files import read_yaml
from adacf.bench.data.download import download
from adacf.bench.data.prepare import load, prepare
from adacf.bench.data.source import LocalFile, Source, SplitJob
from adacf.bench.data.splits import split
from adacf.bench.data.stored import load_split
from adacf.bench.data.synthetic import generate
from adacf.bench.records import read_json
from adacf.bench.study import steps
from adacf.bench.study.study import Study

CONTENT = b"1,2,3\n" * 5000
CATALOGUE = {name: DatasetEntry(**e) for name, e in read_yaml("config/datasets.yaml").items()}


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path[1:])
        body = {"/wrong": CONTENT + b"x", "/html": b"<html>Sign in</html>"}.get(self.path, CONTENT)
        self.send_response({"/absent": 404, "/busy": 503}.get(self.path, 200))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        cut = self.path == "/cut" or self.server.asked == ["flaky"]
        self.wfile.write(body[:100] if cut else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def fetch(server, folder, *paths):
    urls = [f"http://127.0.0.1:{server.server_port}/{path}" for path in paths]
    entry = Download(file="set.csv", urls=urls, sha256=hashlib.sha256(CONTENT).hexdigest())
    return download("set", entry, folder, pause=0)


@pytest.mark.parametrize(
    ("fault", "tries", "cause"),
    [
        ("cut", 3, "failed with"),
        ("busy", 3, "503"),
        ("absent", 1, "404"),
        ("wrong", 1, "SHA-256"),
        ("html", 1, "SHA-256"),
    ],
)
def test_a_bad_mirror_leaves_nothing_and_the_next_is_tried(server, tmp_path, fault, tries, cause):
    with pytest.raises(ValueError, match=f"{cause}.* Put set.csv in {tmp_path}"):
        fetch(server, tmp_path, fault)
    assert (server.asked, list(tmp_path.iterdir())) == ([fault] * tries, [])
    assert fetch(server, tmp_path, fault, "good").read_bytes() == CONTENT


def test_a_cut_download_is_retried_and_then_cached(server, tmp_path):
    for _ in range(2):
        assert fetch(server, tmp_path, "flaky").read_bytes() == CONTENT
    assert server.asked == ["flaky"] * 2


@pytest.mark.slow
def test_a_lapsed_certificate_is_named_with_the_way_on(monkeypatch, tmp_path):
    Path("names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        "req -new -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout key -out request",
        "x509 -req -in request -signkey key -days 0 -extfile names -out certificate",
    ):
        subprocess.run(["openssl", *command.split()], check=True, capture_output=True)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "certificate")
    (context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain("certificate", "key")
    time.sleep(1.1)
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.socket, server.asked = context.wrap_socket(server.socket, server_side=True), []
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"https://127.0.0.1:{server.server_port}/good"
        entry = Download(file="set.csv", urls=[url], sha256=hashlib.sha256(CONTENT).hexdigest())
        with pytest.raises(ValueError, match=r"certificate that has lapsed.*sources\.set"):
            download("set", entry, tmp_path, pause=0)
    assert (server.asked, [*tmp_path.iterdir()]) == ([], [])


def test_a_file_that_someone_put_there_is_not_overwritten(server, tmp_path):
    (tmp_path / "set.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"sources\.set"):
        fetch(server, tmp_path, "good")
    assert (tmp_path / "set.csv").read_text() == "mine"


def test_a_set_without_a_download_says_where_its_file_goes(tmp_path):
    with pytest.raises(ValueError, match=f"Put filmtrust.txt in {tmp_path}"):
        download("filmtrust", CATALOGUE["filmtrust"], tmp_path)


@pytest.mark.parametrize("url", ["no-scheme/set.csv", "htp://127.0.0.1/set.csv", "http://"])
def test_a_malformed_address_is_called_that(tmp_path, url):
    with pytest.raises(ValueError, match="not a valid http"):
        download("set", Download(file="set.csv", urls=[url], sha256="0" * 64), tmp_path, pause=0)


MOVIELENS = "userId,movieId,rating,timestamp\r\n", "{},{},{},1112486027\r\n"
FORMATS = {
    "ml-latest-small": MOVIELENS,
    "ml-20m": MOVIELENS,
    "ml-100k": ("", "{}\t{}\t{}\t881250949\n"),
    "ml-1m": ("", "{}::{}::{}::978300760\n"),
    "ml-10m": ("", "{}::{}::{}::838985046\n"),
    "hetrec2011": ("userID\tmovieID\trating\tdate_day\tdate_month\r\n", "{}\t{}\t{}\t29\t10\r\n"),
    "book-crossing": ('"User-ID";"ISBN";"Book-Rating"\r\n', '"{}";"{}";"{}"\r\n'),
}


@pytest.mark.parametrize("name", FORMATS)
def test_each_catalogued_archive_is_read_and_filtered(name, tmp_path):
    entry, (header, line) = CATALOGUE[name], FORMATS[name]
    rows = [(user, item, (user + item) % 6) for user in range(1, 13) for item in range(1, 13)]
    with zipfile.ZipFile(tmp_path / entry.file, "w") as archive:
        archive.writestr("folder/more_ratings.csv", "other")
        archive.writestr(
            f"folder/{entry.member}", header + "".join(line.format(*row) for row in rows)
        )
    source = Source(
        dataset=name, entry=entry, file=LocalFile(path=str(tmp_path / entry.file), sha256="0")
    )
    assert load(source)[0].to_frame().values.tolist() == [list(row) for row in rows]
    prepare(source, tmp_path / "ratings.npz", tmp_path / "data.json")
    record = read_json(tmp_path / "data.json")
    assert record["ratings"] == (120 if name == "book-crossing" else 144)
    assert record["source"] == {"file": entry.file, "sha256": "0", "official": False}
    source.file.sha256 = entry.sha256
    assert load(source)[1].official


def test_the_generator_is_seeded_exact_and_long_tailed():
    ratings = generate(300, 900, 9000, seed=1)
    assert (len(ratings), ratings.compact().shape) == (9000, (300, 900))
    assert set(ratings.values) <= set(np.arange(0.5, 5.5, 0.5))
    assert np.sort(np.bincount(ratings.items))[-90:].sum() > 0.5 * 9000
    assert ratings.to_frame().equals(generate(300, 900, 9000, seed=1).to_frame())
    assert not ratings.to_frame().equals(generate(300, 900, 9000, seed=2).to_frame())


def test_synthetic_data_is_always_labelled(tmp_path):
    entry = {"label": "Plain", "synthetic": {"users": 30, "items": 40, "ratings": 200}}
    prepare(Source(dataset="x", entry=entry), tmp_path / "ratings.npz", tmp_path / "data.json")
    assert read_json(tmp_path / "data.json")["label"] == "Plain (synthetic)"


def test_a_published_split_is_used_as_it_is(tmp_path):
    (tmp_path / "train.txt").write_text("".join(f"{u} {u % 7} {7 + u % 5}\n" for u in range(60)))
    (tmp_path / "test.txt").write_text("3 99\n4\n5 0 1\n")
    study = Study({"datasets": ["gowalla"], "sources": {"gowalla": str(tmp_path)}})
    prepare(steps.fetch(study, "gowalla").job, tmp_path / "r.npz", tmp_path / "data.json")
    split(SplitJob(ratings=str(tmp_path / "r.npz"), seed=5, by="random"), tmp_path / "split.npy")
    train, validation, test = load_split(tmp_path / "r.npz", tmp_path / "split.npy")
    assert (len(train), len(validation), test.users.tolist(), test.kind) == (
        102,
        18,
        [3, 5, 5],
        "interactions",
    )
    assert not read_json(tmp_path / "data.json")["source"]["official"]
