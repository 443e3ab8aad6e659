"""Catalogues, and finding an item by its title."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from adacf import RatingsFileWarning, read_history, read_items, read_labels
from adacf.cli import main
from adacf.io.titles import finder

TITLES = ["Dust, Then Snow", "1984", 'The "Long" Way', "Harbour", "Kites"]
FRAME = pd.DataFrame({"item": [3, 4, 5, 6, 7], "title": TITLES, "year": range(1990, 1995)})


def lines(template, header=""):
    return header + "".join(template.format(*row) + "\n" for row in FRAME.to_numpy())


def archive():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        packed.writestr("set/ratings.csv", "1,3,4")
        packed.writestr("set/movies.csv", FRAME.to_csv(index=False))
    return file.getvalue()


def workbook():
    FRAME.to_excel(file := io.BytesIO(), index=False, startrow=2)
    return file.getvalue()


FORMS = {
    "csv": lambda: FRAME.to_csv(index=False),
    "with an index": FRAME.to_csv,
    "floats as ids": lambda: FRAME.astype({"item": float}).to_csv(index=False),
    "unquoted, title last": lambda: lines("{0},{2},{1}"),
    "unquoted, title between": lambda: lines("{},{},{}", "movieId,title,year\n"),
    "colons": lambda: lines("{}::{}::{}"),
    "a code first": lambda: lines("{0};{2};{1}", "article_id;product_code;prod_name\n"),
    "titles named as items": lambda: lines("{1}\t{0}\t{2}", "movie\tid\tyear\n"),
    "unknown names": lambda: lines("{0};{2};{1}", "Nummer;Jahr;Titel\n"),
    "a total": lambda: FRAME.to_csv(index=False) + "Total,,5\n",
    "utf-16": lambda: FRAME.to_csv(index=False).encode("utf-16"),
    "json": lambda: gzip.compress(FRAME.to_json(orient="records", lines=True).encode()),
    "parquet": FRAME.to_parquet,
    "workbook": workbook,
    "archive": archive,
}


@pytest.mark.filterwarnings("ignore:the closing row")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_catalogue(form):
    content = FORMS[form]()
    found = read_items(io.BytesIO(content.encode() if isinstance(content, str) else content))
    assert list(found.columns[:2]) == ["item", "title"]
    assert found.values.tolist() == FRAME.values.tolist()


def test_a_frame_gives_the_same_catalogue():
    for frame in FRAME, FRAME.astype(str), FRAME.set_index("item"):
        assert read_items(frame).values.tolist() == FRAME.values.tolist()


def test_options_name_the_columns_and_the_rest_is_kept():
    text = 'nr,short,long,zip,price\nA1,Mug,"A mug,\nin clay",01234,\nB2,Tin,"A tin,07,2.5\n'
    found = read_items(io.StringIO(text), item="nr", title="long")
    assert found["title"].tolist() == ["A mug,\nin clay", '"A tin']
    assert (found["zip"].tolist(), found["price"].fillna(0).tolist()) == (["01234", "07"], [0, 2.5])


def test_an_export_of_orders_gives_each_item_its_usual_title():
    text = "InvoiceNo,StockCode,Description,Country\n1,A,damaged,Peru\n"
    text += "2,A,Tin mug,Peru\n3,A,Tin mug,Peru\n"
    with pytest.warns(RatingsFileWarning, match="2 rows repeat an item's id"):
        labels = read_labels(io.StringIO(text + "4,B,Oak tray,Chad\n"))
    assert labels.to_dict() == {"A": "Tin mug", "B": "Oak tray"}


def test_tags_are_no_delimiter_and_json_may_map_ids():
    texts = (
        "movieId,genres\n1,a|b|c\n2,a|c|d\n",
        '{"1": {"genres": "a|b|c"}, "2": {"genres": "a|c|d"}}',
    )
    for text in texts:
        assert read_items(io.StringIO(text)).values.tolist() == [[1, "a|b|c"], [2, "a|c|d"]]


def test_numbers_are_no_titles():
    with pytest.raises(ValueError, match="--title-column"):
        read_labels(io.StringIO("item,price\n1,2.5\n2,3\n"))


@pytest.mark.parametrize(
    ("encoding", "title"), [("cp1251", "Соляной путь"), ("shift_jis", "塩の道")]
)
def test_the_encoding_reaches_the_labels(encoding, title, tmp_path, capsys):
    (data := tmp_path / "r.csv").write_text("user,item\n1,1\n1,2\n2,1\n")
    command = ["recommend", str(data), "--user", "2", "--labels", str(labels := tmp_path / "l.csv")]
    for own in "utf-8", encoding:
        labels.write_bytes(f"item,title\n1,a\n2,{title}\n".encode(own))
        assert main([*command, "--encoding", encoding]) == 0
        assert title in capsys.readouterr().out
    with pytest.warns(RatingsFileWarning, match="not UTF-8.*--encoding"):
        read_items(labels)


def test_the_most_exact_title_wins():
    titles = ["Road", "Road (Large Print)", "C#", "C++", "Dust (1960)", "Dust (Polvo) (2001)"]
    find = finder(pd.Series(titles, [*"abcdef"]))
    asked = "Road", "road", "Road (Large Print)", "C++", "Dust", "Dust (2001)", "Sand"
    assert [*map(find, asked)] == [["a"], ["a"], ["b"], ["d"], ["e", "f"], ["f"], []]


def test_a_history_with_floats_as_ids_and_a_total():
    with pytest.warns(RatingsFileWarning, match="closing row"):
        history = read_history(io.StringIO("item,rating\n1.0,4\n2.0,5\nTotal,9\n"), [1, 2, 3])
    assert history.values.tolist() == [["1", 4], ["2", 5]]


def test_a_typed_year_is_passed_over_only_where_the_catalogue_has_none():
    find = finder(pd.Series({"a": "Shining, The", "b": "Heat (1995)"}))
    assert (find("The Shining (1980)"), find("Heat (1986)")) == (["a"], [])
