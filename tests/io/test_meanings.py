"""Shapes in doubt, markers, times, ids, one person's exports, and limits."""

import io
import uuid
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_array_equal

from adacf import Ratings, RatingsFileWarning, read_history, read_labels, read_ratings
from adacf.io.matrix import read_matrix
from adacf.io.ratings import as_ratings
from adacf.ratings.meanings import meaning


def read(text, **options):
    return read_ratings(io.StringIO(text), **options).to_frame().values.tolist()


@pytest.mark.parametrize(
    ("text", "cause", "options", "count"),
    [
        ("Eva,2,4,1,5\nKai,5,3,3,1\n", "--layout", {"layout": "wide"}, 8),
        (
            "5,3,0,1,4,4\n5,0,0,1,2,2\n1,1,0,5,3,3\n",
            "--layout.*--missing",
            {"layout": "wide", "missing": 0},
            14,
        ),
        ("id,7,8,9\n1,0,2,3\n2,4,0,1\n", "--layout.*--missing", {"missing": "0.0"}, 4),
        ("name,A,B,C\nEva,1,2,3\nKai,4,5,1\n", "--layout", {"layout": "wide"}, 6),
        ("0 410 220 930\n1 220 530 870\n", "--layout", {"layout": "lists"}, 6),
        ("0 410 220 930\n1 220 530\n", "--layout", {"layout": "lists"}, 5),
        (
            "user,item,rating\n1,2,NULL\n1,3,4\n1,4,\n",
            "line 2.*--missing",
            {"missing": ["NULL", ""]},
            1,
        ),
        ("user,item,note\n1,2,4\n1,3,5\n", "--rating-column.*--no-rating", {"rating": False}, 2),
        (
            "Title,Author,My Rating\nA,Writer,4\n",
            "no user column.*--new-user",
            {"user": "Author"},
            1,
        ),
        ("anime_id,name,rating\n1,A,9\n2,B,8\n", "no user column", {"user": "name"}, 2),
    ],
)
@pytest.mark.filterwarnings("ignore:.*marked as not rated")
def test_a_doubt_names_the_option_that_settles_it(text, cause, options, count):
    with pytest.raises(ValueError, match=cause):
        read(text)
    assert len(read(text, **options)) == count


@pytest.mark.parametrize(
    "text",
    [
        "1,1,5,0\n1,2,3,1\n2,1,4,1\n",
        "7,301,5,12,3,2009,10\n8,302,3,1,4,2008,11\n9,120,4,30,12,2009,23\n",
        "1 10 5 964982703\n2 11 3\n3 12 4 964982703\n",
        "name,movie,rating,year\nEva,A,5,1999\nKai,B,3,2001\nKai,A,4,1999\n",
    ],
)
def test_long_files_with_extra_columns_stay_long(text):
    assert [row[2] for row in read(text)] == [5, 3, 4]


def test_a_survey_sheet_keeps_its_columns_of_numbers():
    text = "When,Name,Film A,Film B\nMon,Eva,4,\nTue,Kai,n/a,2\n"
    with pytest.warns(RatingsFileWarning, match="'When' hold no numbers"):
        assert read(text, layout="wide") == [["Eva", "Film A", 4], ["Kai", "Film B", 2]]


def test_lists_that_start_with_their_length():
    assert read("2 5 6\n1 7\n0\n3 5 7 9\n")[2:4] == [[1, 7, 1], [3, 5, 1]]


@pytest.mark.parametrize(
    ("marker", "scale"), [(-1, [1, 7, 10]), (99, [-9.5, 0, 9]), (0, [1, 5, 6, 7, 8, 8])]
)
def test_a_marker_among_the_ratings_is_never_trained_on_unasked(marker, scale):
    frame = pd.DataFrame({"user": 1, "rating": [*scale, *[marker] * 6]}).assign(
        item=lambda f: f.index
    )
    if marker == 99:  # no scale has it
        with pytest.warns(RatingsFileWarning, match="6 marked"):
            assert Ratings.from_frame(frame).values.tolist() == scale
    else:
        with pytest.raises(ValueError, match=f"are {marker},.*--missing.*--no-missing"):
            read(frame.to_csv())
    assert Ratings.from_frame(frame, missing=False).values.tolist() == frame.rating.tolist()
    with pytest.warns(RatingsFileWarning, match="6 marked"):
        assert Ratings.from_frame(frame, missing=marker).values.tolist() == scale


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 1, 1], "interactions"),
        ([0, 1, 1], "ratings"),
        ([0, 0, 0, 10, 55, 100], "ratings"),
        ([1, 2, 4, 5, 5, 5], "ratings"),
        ([3, 40, 2100], "counts"),
        ([1] * 9 + [2, 2, 3], "counts"),
    ],
)
def test_what_values_mean(values, expected):
    assert meaning(np.array(values, float)) == expected


def test_repeated_pairs_and_their_times():
    text = "user,item,rating,date\n1,2,5,2024-01-01\n1,2,1,2020-01-01\n"
    for source in (
        read_ratings,
        lambda file, **options: Ratings.from_frame(pd.read_csv(file), **options),
    ):
        with pytest.warns(RatingsFileWarning, match="1 repeated.*last rating stays"):
            assert source(io.StringIO(text), duplicates="last").values.tolist() == [1]
        with pytest.warns(RatingsFileWarning, match="latest rating stays"):
            assert source(io.StringIO(text)).values.tolist() == [5]


@pytest.mark.parametrize(
    ("times", "cause"),
    [(("soon", "later"), "2 of 2 rows"), (("01/02/2020", "03/04/2020"), "day or the month")],
)
def test_bad_times_matter_only_if_asked_for(times, cause):
    text = "user,item,time\n1,2,{}\n1,3,{}\n".format(*times)
    assert read_ratings(io.StringIO(text)).times is None
    with pytest.raises(ValueError, match=cause):
        read(text, time="time")


def test_exponents_in_ids():
    assert [row[0] for row in read("99999,1,5\n2e+05,1,4\n1.2e+07,1,3\n")] == [
        99999,
        200000,
        12000000,
    ]
    assert [row[0] for row in read("7,1,5\n1e5,1,4\n")] == ["7", "1e5"]


@pytest.mark.parametrize(
    "ids", [np.array([2.0**53, 2.0**53 + 2]), np.array([2**24, 5], np.float32)]
)
def test_floats_that_have_lost_digits_are_refused(ids, tmp_path):
    frame = pd.DataFrame({"user": ids, "item": [1, 2], "rating": 3})
    frame.to_parquet(tmp_path / "r.parquet")
    for attempt in (
        lambda: Ratings.from_frame(frame),
        lambda: read_ratings(tmp_path / "r.parquet"),
        lambda: read("1,9.78044E+12,5\n1,4,2\n"),
    ):
        with pytest.raises(ValueError, match="lost its last digits"):
            attempt()


def test_uuids(tmp_path):
    ids = [uuid.UUID(int=n) for n in (65, 2**127)]
    table = pa.table({"user": pa.array([u.bytes for u in ids], pa.binary(16)), "item": [1, 2]})
    pyarrow.parquet.write_table(table, tmp_path / "r.parquet")
    for found in read_ratings(tmp_path / "r.parquet"), as_ratings(table):
        assert found.user_ids.tolist() == [*map(str, ids)]


@pytest.mark.parametrize(
    "values",
    [np.eye(5) * 4, np.arange(24.0).reshape(4, 6) % 5, np.array([[1, np.nan, 2], [3, 4, 5]])],
)
def test_a_wide_frame_says_so(values):
    with pytest.raises(ValueError, match=r"wide.*sparse matrix"):
        Ratings.from_frame(pd.DataFrame(values))


def test_files_of_different_kinds_are_not_joined(tmp_path):
    (tmp_path / "a.csv").write_text("user,item,rating\n1,2,3\n")
    (tmp_path / "b.csv").write_text("user,item,tag\n1,3,fun\n")
    with pytest.raises(ValueError, match=r"b\.csv: its columns differ"):
        read_ratings(tmp_path)
    (tmp_path / "b.csv").write_text("1,3,4\n1,4,x\n")
    with pytest.raises(ValueError, match=r"b\.csv, line 2"):
        read_ratings([tmp_path / "a.csv", tmp_path / "b.csv"])
    (tmp_path / "a.csv").rename(tmp_path / "ratings.csv")
    assert len(read_ratings(tmp_path)) == 1


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize(
    "values", [np.arange(12).reshape(4, 3) / 8, np.random.default_rng(0).integers(9, size=(9, 7))]
)
def test_a_table_of_numbers_is_its_matrix(values, index, header):
    frame = pd.DataFrame(values).rename(index="r{}".format, columns="c{}".format)
    assert_array_equal(
        read_matrix(io.StringIO(frame.to_csv(index=index, header=header))).values, values
    )


def test_three_columns_of_integers_may_be_either():
    assert read_matrix(io.StringIO("1,2,3\n1,5,6\n7,5,9\n")).values.shape == (2, 2)
    with pytest.raises(ValueError, match="--layout"):
        read_matrix(io.StringIO("1,2,3\n4,5,6\n7,8,10\n"))


LABELS = (
    'movieId,title,genres\n1,"Harbour, The (1999)",x\n2,Dust (Polvo) (2001),y\n3,Dust (1960),z\n'
)


@pytest.mark.parametrize(
    ("export", "known"),
    [
        (
            'Book Id,Title,Author,ISBN,My Rating\n8,A,W,"=""01""",4\n'
            '9,B,W,"=""02""",2\n7,C,W,"=""03""",0\n',
            ["01", "02", "03"],
        ),
        (
            "Date,Name,Year,Letterboxd URI,Rating\n"
            "2020-01-01,The Harbour,1999,u,4\n2020-01-02,Dust,2001,v,2\n",
            ["1", "2", "3"],
        ),
        (
            "Const,Your Rating,Date Rated,Title,IMDb Rating\n"
            "tt011,4,2020-01-01,A,7\ntt012,2,2020-01-02,B,8\n",
            ["011", "012"],
        ),
    ],
)
def test_one_persons_export_is_a_history(export, known):
    history = read_history(io.StringIO(export), known, labels=read_labels(io.StringIO(LABELS)))
    assert history[["item", "rating"]].values.tolist() == [[known[0], 4], [known[1], 2]]
    with pytest.raises(ValueError, match="no user column"):
        read(export)


@pytest.mark.parametrize("lying", [False, True])
def test_a_far_cell_is_refused_before_the_sheet_is_built(tmp_path, lying):
    book, path = openpyxl.Workbook(), tmp_path / "far.xlsx"
    book.active.append(["user", "item", "rating"])
    book.active["XFD900000"] = 1
    book.save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"A1:XFD900000", b"A1:C1", lying))
    with pytest.raises(ValueError, match="900,000 rows and 16,384 columns"):
        read_ratings(path)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("coordinate real general\n900000000 900000000 1\n1 1 1", "declares a side"),
        ("coordinate real general\n9 9 9000000000\n1 1 1", "more than it holds"),
        ("array real general\n90000 90000\n1", "more than it holds"),
    ],
)
def test_a_huge_declared_matrix_is_refused(header, cause):
    with pytest.raises(ValueError, match=cause):
        read_matrix(io.StringIO(f"%%MatrixMarket matrix {header}\n"))


@pytest.mark.parametrize("name", ["All", "Grand Total", "average"])
def test_the_margins_of_a_sheet_are_no_user_and_no_item(name):
    text = f"user,A,B,C,{name}\nEva,1,,3,2\nKai,,5,,5\nLi,3,,,3\n{name},2,5,3,3\n"
    with pytest.warns(RatingsFileWarning, match="sums up the others") as said:
        assert read(text) == [["Eva", "A", 1], ["Eva", "C", 3], ["Kai", "B", 5], ["Li", "A", 3]]
    assert len(said) == 2
