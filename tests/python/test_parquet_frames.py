"""Parquet from Python. The reference is pyarrow's `take` of the drawn positions."""

import io
import json
import pickle

import pandas
import polars
import polars.testing
import pyarrow
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import drawlot


def drawn(table, num, seed=7):
    return table.take(pyarrow.array(drawlot.positions(len(table), num, seed=seed), "int64"))


def assert_same(actual, expected):
    """Rows are compared by value, since a sample's dictionaries hold only what was drawn."""
    assert actual.schema == expected.schema
    assert actual.to_pylist() == expected.to_pylist()


def ids(records):
    return [json.loads(record)["id"] for record in records]


@pytest.fixture(scope="module")
def typed(typed_rows, tmp_path_factory):
    path = tmp_path_factory.mktemp("parquet") / "typed.parquet"
    pq.write_table(typed_rows, path, row_group_size=700, data_page_size=512)
    return path


@pytest.mark.parametrize("num", [0, 1, 300])
def test_arrow_keeps_the_types(typed, num):
    sample = drawlot.sample(typed, num, seed=7)
    assert_same(sample.to_arrow(), drawn(pq.read_table(typed), num))
    assert sample.stats["sampled"] == num


def test_polars_keeps_the_types(typed, tmp_path):
    whole = polars.read_parquet(typed).with_columns(
        level=polars.col("kind").cast(polars.String).cast(polars.Enum(["c", "unused", "b", "a"]))
    )
    whole.write_parquet(tmp_path / "polars.parquet")
    chosen = list(drawlot.positions(len(whole), 300, seed=7))
    for path in [typed, tmp_path / "polars.parquet"]:
        frame = drawlot.sample(path, 300, seed=7).to_polars()
        polars.testing.assert_frame_equal(frame, polars.read_parquet(path)[chosen])


@pytest.mark.parametrize("index", [None, "name", ["name", "at"]], ids=str)
def test_pandas_keeps_the_types_and_an_index_that_is_stored(tmp_path, index):
    whole = pandas.DataFrame(
        {
            "name": [f"row {row}" for row in range(1000)],
            "at": pandas.date_range("2024-03-30", periods=1000, freq="61min", tz="Europe/Oslo"),
            "kind": pandas.Categorical(list("abcd") * 250),
            "count": pandas.array([None, 2**60] * 500, "Int64"),
            "wait": pandas.to_timedelta(range(1000), unit="s"),
        }
    )
    whole = whole.set_index(index) if index else whole
    whole.to_parquet(tmp_path / "a.parquet")
    expected = whole.iloc[list(drawlot.positions(1000, 100, seed=7))]
    expected = expected if index else expected.reset_index(drop=True)
    frame = drawlot.sample(tmp_path / "a.parquet", 100, seed=7).to_pandas()
    pandas.testing.assert_frame_equal(frame, expected, check_categorical=False, check_freq=False)
    assert frame["kind"].dtype == "category"


def test_the_readers_get_their_keywords(typed):
    sample = drawlot.sample(typed, 5, seed=7, to="csv")
    assert sample.to_arrow(columns=["price"]).column_names == ["price"]
    assert sample.to_polars(columns=["price"]).columns == ["price"]
    assert list(sample.to_pandas(columns=["price"])) == ["price"]


def test_iteration_and_records_give_json(cli, typed, typed_rows):
    sample = drawlot.sample(typed, 300, seed=7)
    records = list(sample)
    assert sample.header == b""
    assert b"".join(records) == sample.open().read() == cli("sample", typed, "-n", 300, "-s", 7)
    plain = ["id", "text", "kind", "tags", "point"]
    rows = [{name: row[name] for name in plain} for row in map(json.loads, records)]
    assert rows == drawn(typed_rows.select(plain), 300).to_pylist()

    every = pickle.loads(pickle.dumps(drawlot.Records(typed)))
    assert len(every) == drawlot.count(typed) == len(typed_rows)
    assert every.__getitems__(ids(records)[::-1]) == records[::-1]
    assert ids(every) == list(range(len(typed_rows)))
    assert drawlot.Records(typed, columns=["id"])[-1] == b'{"id":1999}\n'


@pytest.mark.parametrize(
    "keywords",
    [
        {"num": 50, "shuffle": True},
        {"num": 3000, "replace": True},
        {"fraction": "10%", "by": "kind"},
        {"probability": 0.1, "key": "text"},
        {"num": 50, "weight": "id"},
        {"num": 50, "algorithm": "floyd"},
        {"num": 50, "shard": "1/2"},
        {"num": 50, "access": "scan"},
    ],
    ids=str,
)
def test_each_design_gives_the_commands_rows(cli, typed, keywords):
    flags = [f"--{k}" if v is True else f"--{k}={v}" for k, v in keywords.items()]
    expected = ids(cli("sample", typed, "-s", 7, *flags).splitlines())
    sample = drawlot.sample(typed, seed=7, **keywords)
    assert ids(sample) == expected != []
    assert_same(sample.to_arrow(), pq.read_table(typed).take(expected))


@pytest.mark.parametrize("columns", [["point", "id"], ("point", "id"), "point,id"], ids=str)
def test_columns_are_chosen_in_order(typed, columns):
    table = drawlot.sample(typed, 40, seed=7, columns=columns).to_arrow()
    assert_same(table, drawn(pq.read_table(typed, columns=["point", "id"]), 40))


def test_a_later_change_to_the_list_of_columns_has_no_effect(typed):
    columns = ["id"]
    sample = drawlot.sample(typed, 5, seed=7, columns=columns)
    columns.append("text")
    # Two uses at once open the file a second time.
    assert all(one == other for one, other in zip(sample, sample, strict=True))
    assert list(pickle.loads(pickle.dumps(sample))) == list(sample)


def test_to_beats_the_name_of_an_output(typed, tmp_path):
    whole = pq.read_table(typed)
    a, b = tmp_path / "a.csv", tmp_path / "b"

    sample = drawlot.sample(typed, 40, seed=7, to="parquet")
    sample.to_file(a)
    assert sample.open().read() == a.read_bytes()
    assert_same(pq.read_table(a), drawn(whole, 40))
    assert ids(sample) == drawn(whole, 40)["id"].to_pylist()

    text = drawlot.sample(typed, 40, seed=7, to="csv", columns=["id", "text"]).open().read()
    assert pyarrow.csv.read_csv(io.BytesIO(text)) == drawn(whole.select(["id", "text"]), 40)

    for write in [
        lambda: drawlot.sample(typed, 40, output=a, rest=b, to="parquet"),
        lambda: drawlot.split(typed, {a: 40, b: "rest"}, to="parquet"),
    ]:
        a.unlink()
        write()
        parts = [pq.read_table(a), pq.read_table(b)]
        assert len(parts[0]) == 40
        assert_same(pyarrow.concat_tables(parts).sort_by("id"), whole)

    drawlot.shuffle(typed, output=b, seed=7, to="parquet")
    order = ids(drawlot.shuffle(typed, seed=7))
    assert order != sorted(order)
    assert_same(pq.read_table(b), whole.take(order))


def test_paired_files_get_the_format_of_their_names(typed, tmp_path):
    pq.write_table(pq.read_table(typed, columns=["id"]), tmp_path / "mate.parquet")
    outputs = [tmp_path / "a.parquet", tmp_path / "b.jsonl"]
    drawlot.sample([typed, tmp_path / "mate.parquet"], 40, seed=7, output=outputs, paired=True)
    expected = drawn(pq.read_table(typed), 40)
    assert_same(pq.read_table(outputs[0]), expected)
    assert ids(outputs[1].read_bytes().splitlines()) == expected["id"].to_pylist()


@pytest.mark.parametrize("catalog", [None, False, True], ids=["bare", "indexed", "catalogued"])
def test_a_partitioned_folder(partitioned, catalog):
    whole = pq.read_table(partitioned)
    if catalog is not None:
        assert len(drawlot.index(partitioned, catalog=catalog)) == (1 if catalog else 4)
        drawlot.index(partitioned, catalog=catalog, verify=True)
    table = drawlot.sample(partitioned, 300, seed=7).to_arrow()
    assert table.to_pylist() == drawn(whole, 300).to_pylist()
    assert table.schema.types[-2:] == [pyarrow.int32(), pyarrow.string()]
    assert drawlot.Records(partitioned, columns="city,id")[-1] == b'{"city":"c/d","id":1999}\n'
    by_day = drawlot.sample(partitioned, 2, by="day", columns=["day"]).to_pandas()
    assert list(by_day["day"]) == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"columns": ["absent"]}, ValueError, "absent"),
        ({"columns": []}, ValueError, "at least one name"),
        ({"columns": 3}, TypeError, "list of strings"),
        ({"to": "xlsx"}, ValueError, "to='xlsx'"),
    ],
    ids=str,
)
def test_a_bad_keyword_is_refused_at_the_call(typed, keywords, error, message):
    with pytest.raises(error, match=message):
        drawlot.sample(typed, 1, **keywords)


def test_lines_are_not_converted_and_a_missing_column_is_refused(table, tmp_path):
    with pytest.raises(ValueError, match="--to"):
        drawlot.sample(table, 1, format="lines", to="parquet", output=tmp_path / "a")
    with pytest.raises(ValueError, match="no column"):
        drawlot.sample(table, 1, columns=["absent"])
    assert not list(tmp_path.iterdir())


def test_partitions_of_text_are_said_to_be_left_behind(tmp_path):
    (tmp_path / "day=1").mkdir()
    (tmp_path / "day=1/a.csv").write_text("id\n1\n")
    with pytest.warns(drawlot.DrawlotWarning, match="left behind.*day"):
        assert list(drawlot.sample(tmp_path, 1)) == [b"1\n"]
