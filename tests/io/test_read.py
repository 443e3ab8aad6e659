import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from adacf import read_ratings
from adacf.io.load import unpack
from adacf.io.load.dialect import Dialect
from adacf.io.load.encoding import decode_text
from adacf.io.options import RatingsFileWarning
from adacf.io.ratings import read_pairs

ROWS = [["007", "é1", 3.5], ["7", "NA", 0.0], ["NA", "é1", -2.0], ["007", "x", 4.0]]
BODY = "007,é1,3.5\n7,NA,0\nNA,é1,-2\n007,x,4\n"
CLEAN = "user,item,rating\n" + BODY


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "ratings"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_ratings(path, **options).to_frame().values.tolist()

    return write_and_read


def each_line(template, text=CLEAN):
    lines = enumerate(text.splitlines())
    return "".join(template.format(*line.split(","), n=n or "") + "\n" for n, line in lines)


SAME = {
    "clean": CLEAN,
    "no header": BODY,
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("3.5", '"3,5"'),
    "colons": each_line("{}::{}::{}::978300760", BODY),
    "spaces": each_line("  {}   {} {} ", BODY),
    "padding": each_line("{} , {} , {}\u00a0"),
    "quotes": each_line('"{}", "{}", "{}"'),
    "another order": each_line("{2},x,{1},{0}", "User ID,MOVIE_ID,Stars\n" + BODY),
    "index": each_line("{n},{},{},{}"),
    "index without a name": "user,item,rating\n" + each_line("{n},{},{},{}").split("\n", 1)[1],
    "empty margins": each_line(",{},{},{},,"),
    "title": "My ratings, exported 2020\n\n" + CLEAN,
    "padded title": "Ratings of each user,,\n,,\n" + CLEAN,
    "title without a header": "# exported\n" + BODY,
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "optional last column": CLEAN.replace("rating", "rating,note").replace("0\n", "0,seen\n"),
    "long cells": each_line('{},{},{},"one\ntwo, ""three"""'),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{codec.__name__: codec.compress(CLEAN.encode()) for codec in (gzip, bz2, lzma)},
    "zstandard": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_the_clean_file(read, name):
    assert read(SAME[name]) == ROWS


def test_legacy_code_pages(read):
    with pytest.warns(RatingsFileWarning, match="Windows-1252.*--encoding"):
        assert read(CLEAN.encode("cp1252")) == ROWS
    assert read("Юля,a,1\nb,c,2".encode("cp1251"), encoding="cp1251")[0] == ["Юля", "a", 1]


def test_bytes_that_windows_1252_leaves_undefined_keep_ids_apart(read):
    with pytest.warns(RatingsFileWarning, match="Windows-1252"):
        found = read(b"\x80\x81,y,1\n\x80\x8d,y,2\n")
    assert [row[0] for row in found] == ["€\\x81", "€\\x8d"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_tables_of_ids_are_never_garbled(encoding):
    rng, words = np.random.default_rng(0), ["é1", "Zoë", "€5", "ÅÄÖ", "“x”", "ß", "½", "x_y#"]
    words += [] if encoding == "cp1252" else ["Юля", "塩の道", "★★☆", "😀", "ש"]
    for rows in rng.choice([1, 3, 20], 60):
        text = "".join(f"{rng.choice(words)},{rng.choice(words)}{n}\n" for n in range(rows))
        assert decode_text(text.encode(encoding)) == text


def test_a_name_does_not_decide_the_packing(tmp_path):
    (tmp_path / "r.csv.gz").write_text(CLEAN, "utf-8")
    assert read_ratings(tmp_path / "r.csv.gz").to_frame().values.tolist() == ROWS


@pytest.mark.parametrize("seed", range(5))
def test_rows_of_any_length_are_the_csv_modules(seed):
    rng, file = np.random.default_rng(seed), io.StringIO()
    rows = [
        ["".join(rng.choice([*'ab;"\n '], rng.integers(4))) for _ in range(rng.integers(1, 5))]
        for _ in range(200)
    ]
    csv.writer(file, delimiter=";", lineterminator="\n").writerows(rows)
    found = Dialect(";").rows(file.getvalue().encode())
    reader = csv.reader(io.StringIO(file.getvalue()), delimiter=";")
    assert found.cells.to_pylist() == rows
    assert found.last_lines.tolist() == [reader.line_num - 1 for _ in reader]


def test_blanks_count_inside_quotes(read):
    assert read('"a";" x";"1"\n"a";"x";" 2"\n') == [["a", " x", 1], ["a", "x", 2]]


def test_backslash_escapes_and_plain_backslashes(read):
    assert read('"1";"0385\\"";"5"\n"2";"a\\";"0"\n') == [[1, '0385"', 5], [2, "a\\", 0]]


def test_typed_files(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["userId", "movieId", "Rating"])
    frame.to_parquet(tmp_path / "r.parquet")
    with pd.ExcelWriter(tmp_path / "r.xlsx") as book:
        pd.DataFrame({"about": ["notes"]}).to_excel(book, sheet_name="About", index=False)
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    for name in "r.parquet", "r.xlsx":
        assert read_ratings(tmp_path / name).to_frame().values.tolist() == ROWS
    frame.assign(Rating=[1, None, 2, 3]).to_parquet(tmp_path / "r.parquet")
    with pytest.raises(ValueError, match="row 2: the rating is empty"):
        read_ratings(tmp_path / "r.parquet")


def test_archives(tmp_path):
    path = tmp_path / "r.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name in "README.txt", "d/movies.csv", "__MACOSX/d/._ratings.csv":
            archive.writestr(name, "other")
        archive.writestr("d/ratings.csv", CLEAN)
    assert len(read_ratings(path)) == 4
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("d/old_ratings.csv", "1,2,3")
    with pytest.raises(ValueError, match="--member"):
        read_ratings(path)
    assert len(read_ratings(path, member="old_ratings.csv")) == 1


def test_repeated_pairs_keep_the_last(read):
    with pytest.warns(RatingsFileWarning, match="2 repeated"):
        assert read("1,1,5\n1,2,4\n1,1,3\n1,1,0\n") == [[1, 2, 4], [1, 1, 0]]


def test_options_settle_doubts(read):
    text = "a~b~c\n1,234~x~y\n"
    columns = {"user": "c", "item": 2, "rating": "A", "delimiter": "~"}
    assert read(text, decimal=",", **columns) == [["y", "x", 1.234]]
    assert read(text, decimal=".", **columns) == [["y", "x", 1234]]
    assert read("a,b,c\n1,2,3\n", header=True, user=2, item=1, rating=3) == [[2, 1, 3]]


def test_pairs_need_no_rating(tmp_path):
    (tmp_path / "p.csv").write_text("item,user\n007,a\n007,a\n")
    assert read_pairs(tmp_path / "p.csv").values.tolist() == [["a", "007"]] * 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "\n\n1,2,five\n", "line 8: the rating 'five'"),
        (CLEAN + ",,\n1,2,nan\n", "line 7: the rating 'nan'"),
        (CLEAN + "1,2,1e999\n", "line 6: .* not a finite number"),
        (CLEAN + "1,2,\n", "line 6: the rating is empty"),
        (CLEAN + " ,2,3\n", "line 6: the user is empty"),
        (CLEAN + "1,2\n", "line 6: expected 3 columns, found 2"),
        (CLEAN + "1,2,3,5\n", "line 6: expected 3 columns, found 4"),
        ("1,2,bad\n" + BODY, "line 1: the rating 'bad'"),
        ("1,2\n" + BODY, "line 1: expected 3"),
        ('user,item,rating,note\n1,2,3,"open\n4,5,6,x\n7,8,9,y\n', "line 2: a quote"),
        ('user,item,rating,note\n1,2,3,"open\n4,5,6,x"\n7,8,9,y\n', "line 2: a quote"),
        ('user,item,rating,note\n1,2,3,"open\n', "line 2: a quote"),
        ("a,b,c\n1,2,3\n4,5,6\n", "--user-column"),
        ("user,item,when\n1,2,3\n", "--rating-column"),
        ("user,item,rating,stars\n1,2,3,4\n", "several"),
        ("1;2;1,234\n", "--decimal"),
        ("0,5,6,3\n1,5,7,4\n2,8,6,1\n", "row number"),
        ("4,5,978300760,3\n4,6,978300761,3\n", "times"),
        ("4,5,3,5\n4,6,4,0\n7,6,2,5\n", "decimals"),
        ("1\n3\n", "needs a user and an item column"),
        ("user,produit\nann,desk\n", "if it is a header"),
        ("ann,desk,oak\nbo,lamp,brass\n", "--no-rating"),
        ("", "no ratings"),
        ("user,item,rating\n", "no ratings"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 5\n", "Matrix Market"),
        ("<!DOCTYPE html><p>Not found</p>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (b"PK\x03\x04 cut", "cut short"),
        (b"PAR1 cut", "cut short"),
        ("1,2," + "3" * 2**21, "longer than the limit"),
    ],
    ids=lambda value: repr(value[-25:]),
)
def test_faults_name_their_cause(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(unpack, "RATIO_FROM_BYTES", 1000)
    with pytest.raises(ValueError, match="200 times"):
        read(gzip.compress(b"1,2,3\n" * 100_000))
    monkeypatch.setattr(unpack, "MAX_UNPACKED_BYTES", 20)
    with pytest.raises(ValueError, match="more than the limit"):
        read(CLEAN)


@pytest.mark.parametrize("seed", range(10))
def test_random_tables_survive_being_cut_into_pieces(read, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(unpack, "BLOCK_BYTES", int(rng.integers(500, 900)))
    letters, count = list("ab\"é,; '="), 300
    ids = {
        role: [f"{n}{''.join(rng.choice(letters, 3))}x" for n in range(count)]
        for role in ("user", "item")
    }
    frame = pd.DataFrame(ids | {"rating": rng.normal(size=count), "note": "two\nlines"})
    text = frame.to_csv(index=False, sep=",;\t"[seed % 3], lineterminator=("\n", "\r\n")[seed % 2])
    assert read(text.encode(("utf-8", "utf-16")[seed % 2])) == frame.iloc[:, :3].values.tolist()
    with pytest.raises(ValueError, match=f"line {2 * count + 2}: the rating 'bad'"):
        read(text + ",;\t"[seed % 3].join(["u", "i", "bad", ""]))
