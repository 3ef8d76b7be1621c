"""Arrow files as input and output, and samples as Arrow streams."""

import datetime
import decimal
import json
import pathlib
import random
import struct

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import drawlot

ROWS = 300
WORDS = ["", "a", "é" * 20, "a longer word than a view holds"]
POINT = pa.struct([("x", pa.int8()), ("names", pa.list_(pa.string()))])
# Each type, with some values of it.
TYPES = [
    *((own, [0, 1, 127]) for own in (pa.int8(), pa.int16(), pa.uint8(), pa.uint16(), pa.int32())),
    (pa.uint32(), [2**32 - 1]),
    (pa.uint64(), [2**64 - 1, 0]),
    (pa.int64(), [-(2**63)]),
    (pa.bool_(), [True, False]),
    (pa.null(), [None]),
    *((own, [0.5, -2.0, float("inf")]) for own in (pa.float16(), pa.float32(), pa.float64())),
    *((own, WORDS) for own in (pa.string(), pa.large_string(), pa.string_view())),
    *((own, [b"", b"\xff" * 30]) for own in (pa.binary(), pa.large_binary(), pa.binary_view())),
    (pa.binary(3), [b"abc", b"\0\0\1"]),
    *(
        (own, [decimal.Decimal("-1234567.89"), decimal.Decimal("0.01")])
        for own in (
            pa.decimal32(9, 2),
            pa.decimal64(12, 2),
            pa.decimal128(30, 2),
            pa.decimal256(60, 2),
        )
    ),
    *((own, [datetime.date(1900, 2, 3)]) for own in (pa.date32(), pa.date64())),
    *(
        (own, [0, 86_399])
        for own in (pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns"))
    ),
    *(
        (pa.timestamp(unit, zone), [-(10**9), 7000])
        for unit in ("s", "ms", "us", "ns")
        for zone in (None, "Asia/Tokyo")
    ),
    *((pa.duration(unit), [-5000, 9000]) for unit in ("s", "ns")),
    *((own(pa.int32()), [[], [1, None, 3]]) for own in (pa.list_, pa.large_list)),
    (pa.list_(pa.float32(), 2), [[1, 2], [None, 3]]),
    (pa.list_(pa.list_(pa.bool_())), [[[True], None, []], []]),
    (POINT, [{"x": None, "names": None}, {"x": 1, "names": WORDS}]),
    (pa.list_(POINT), [[None, {"x": 2, "names": []}]]),
    (pa.map_(pa.string(), pa.int64()), [[], [("a", 1), ("b", None)]]),
    (pa.dictionary(pa.int8(), pa.string(), ordered=True), WORDS),
    (pa.dictionary(pa.uint32(), pa.int64()), [5, 6]),
    (pa.list_(pa.dictionary(pa.int16(), pa.string())), [WORDS, []]),
    (pa.uuid(), [bytes(range(16))]),
]


@pytest.fixture(scope="module")
def every_type():
    draw = random.Random(1)
    columns = {
        f"{number} {kind}": pa.array(draw.choices([*values, None], k=ROWS), kind)
        for number, (kind, values) in enumerate(TYPES)
    }
    return pa.table(columns, metadata={"huggingface": "{}"})


def write(table, path, new=pa.ipc.new_file, rows=37, **options):
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(**options)) as writer:
        writer.write_table(table, rows)
    return path


def assert_has_rows(found, table, positions):
    found.validate(full=True)
    assert found.column_names == table.column_names
    for name in table.column_names:
        values = table[name].to_pylist()
        assert found[name].type == table[name].type, name
        assert found[name].to_pylist() == [values[own] for own in positions], name


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
@pytest.mark.parametrize("new", [pa.ipc.new_file, pa.ipc.new_stream])
def test_every_type_comes_back_as_it_was(tmp_path, every_type, new, compression):
    path = write(every_type, tmp_path / "in.arrow", new, compression=compression)
    assert drawlot.count(path) == ROWS
    for m in (0, 1, 9, 200):
        positions, output = list(drawlot.positions(ROWS, m, seed=m)), tmp_path / "out.arrow"
        drawlot.sample(path, m, seed=m, output=output, compress="zstd" if compression else None)
        for found in (
            pa.ipc.open_file(output).read_all(),
            drawlot.sample(path, m, seed=m).to_arrow(),
        ):
            assert_has_rows(found, every_type, positions)
            assert found.schema.metadata == every_type.schema.metadata


def test_every_type_goes_through_parquet_and_back(tmp_path, every_type):
    drawlot.sample(write(every_type, tmp_path / "in.arrow"), ROWS, output=tmp_path / "out.parquet")
    assert_has_rows(
        drawlot.sample(tmp_path / "out.parquet", ROWS).to_arrow(), every_type, range(ROWS)
    )
    plain = [own.name for own in every_type.schema if not pa.types.is_fixed_size_list(own.type)]
    found = pq.read_table(tmp_path / "out.parquet", columns=plain)
    assert found.to_pylist() == every_type.select(plain).to_pylist()


@pytest.mark.parametrize("are_deltas", [False, True])
def test_the_dictionaries_of_a_stream_may_grow_or_be_replaced(tmp_path, are_deltas):
    dictionaries = [["a", "b"], ["a", "b", "c"], ["z"], ["z", "a"]]
    chunks = [
        pa.DictionaryArray.from_arrays(pa.array(range(len(own))), own) for own in dictionaries
    ]
    table = pa.table({"word": pa.chunked_array(chunks)})
    path = write(
        table, tmp_path / "in.arrows", pa.ipc.new_stream, emit_dictionary_deltas=are_deltas
    )
    words = table["word"].to_pylist()
    for position, word in enumerate(words):
        assert drawlot.Records(path).take([position])["word"].to_pylist() == [word]
    drawlot.sample(path, 8, output=tmp_path / "out.arrow")
    assert pa.ipc.open_file(tmp_path / "out.arrow").read_all()["word"].to_pylist() == words


def test_ordered_categories_keep_their_order_as_they_grow(tmp_path):
    kind = {"ordered": True}
    chunks = [
        pa.DictionaryArray.from_arrays([0], ["low", None], **kind),
        pa.DictionaryArray.from_arrays([3, 2], ["low", None, "mid", "high"], **kind),
    ]
    table = pa.table({"level": pa.chunked_array(chunks)})
    path = write(table, tmp_path / "in.arrows", pa.ipc.new_stream, emit_dictionary_deltas=True)
    found = drawlot.sample(path, 3).to_arrow()["level"]
    assert found.to_pylist() == ["low", "high", "mid"]
    assert found.chunks[0].dictionary.to_pylist() == ["low", "mid", "high"]


def test_replaced_dictionaries_may_hold_more_than_their_indices_can_number(tmp_path):
    indices, words = pa.array(range(100), pa.int8()), [str(number) for number in range(300)]
    chunks = [pa.DictionaryArray.from_arrays(indices, words[at : at + 100]) for at in (0, 100, 200)]
    path = write(pa.table({"word": pa.chunked_array(chunks)}), tmp_path / "a", pa.ipc.new_stream)
    assert drawlot.sample(path, 300).to_arrow()["word"].to_pylist() == words


def test_an_empty_time_zone_is_none(tmp_path):
    path = write(pa.table({"at": pa.array([0], pa.timestamp("ms", "X"))}), tmp_path / "in.arrow")
    path.write_bytes(path.read_bytes().replace(b"\1\0\0\0X\0", bytes(6)))
    assert list(drawlot.sample(path, 1)) == [b'{"at":"1970-01-01T00:00:00.000"}\n']


def test_one_run_may_have_very_many_rows(tmp_path):
    table = pa.table({"runs": pa.RunEndEncodedArray.from_arrays([20_000_000], ["a"])})
    assert drawlot.count(write(table, tmp_path / "in.arrow", rows=None)) == 20_000_000


def test_what_would_pass_the_memory_bound_is_refused(tmp_path):
    codec = pa.Codec("zstd", 20)
    noise = pa.table({"text": [random.Random(1).randbytes(1000)] * 20_000})
    vast = pa.table({"list": pa.nulls(1, pa.list_(pa.int64(), 2_000_000))})
    for table, compression in ((noise, codec), (vast, None)):
        path = write(table, tmp_path / "in.arrow", rows=None, compression=compression)
        with pytest.raises(ValueError, match="--memory"):
            drawlot.sample(path, 1, memory="4MiB").to_arrow()


def test_a_negative_index_is_damage(tmp_path):
    words = pa.array(map(str, range(256)))
    column = pa.DictionaryArray.from_arrays(pa.array([-1], pa.int8()), words, safe=False)
    with pytest.raises(ValueError, match="outside its dictionary"):
        drawlot.sample(write(pa.table({"word": column}), tmp_path / "in.arrow"), 1).to_arrow()


@pytest.mark.parametrize(
    ("column", "sound", "damaged"),
    [
        # A view names a buffer that belongs to the next column.
        (pa.array(["x" * 20], pa.string_view()), b"\0xxxx" + bytes(4), b"\0xxxx\2" + bytes(3)),
        (
            pa.array([[7] * 77], pa.large_list(pa.int64())),
            struct.pack("<qqq", 0, 77, 7),
            struct.pack("<qqq", 2**63 - 78, 2**63 - 1, 7),
        ),
    ],
)
def test_a_place_outside_its_array_is_damage(tmp_path, column, sound, damaged):
    path = write(pa.table({"a": column, "b": [b"y" * 40], "c": [b"z" * 40]}), tmp_path / "in.arrow")
    assert path.read_bytes().count(sound) == 1
    path.write_bytes(path.read_bytes().replace(sound, damaged))
    with pytest.raises(ValueError, match="damaged"):
        drawlot.sample(path, 1).to_arrow()


def field_of(buffer, table, number):
    """Where a flatbuffer's table says that one of its fields lies."""
    return table - struct.unpack_from("<i", buffer, table)[0] + 4 + 2 * number


@pytest.mark.parametrize("codec", ["lz4", "zstd"])
def test_the_codec_of_arrow_0_17_is_named_by_a_key(tmp_path, codec):
    batch, sink = pa.record_batch({"id": range(1000)}), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=codec, metadata_version=pa.ipc.MetadataVersion.V4)
    with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
        writer.write_batch(batch, custom_metadata={"ARROW:experimental_compression": codec})
    # That release did not have the batch's own field for the codec.
    data = bytearray(sink.getvalue())
    start = 16 + struct.unpack_from("<i", data, 4)[0]
    message = start + struct.unpack_from("<i", data, start)[0]
    header = message + struct.unpack_from("<H", data, field_of(data, message, 2))[0]
    compression = field_of(data, header + struct.unpack_from("<i", data, header)[0], 3)
    assert data[compression] != 0
    data[compression] = 0
    (tmp_path / "in.arrow").write_bytes(data)
    assert pa.ipc.open_stream(bytes(data)).read_next_batch() == batch
    assert drawlot.sample(tmp_path / "in.arrow", 1000).to_arrow() == pa.table(batch)


def test_views_of_lists_and_runs_give_their_values(tmp_path):
    runs = pa.RunEndEncodedArray.from_arrays([2, 3], ["a", None])
    table = pa.table({"runs": runs, "view": pa.array([[1], None, [2, 3]], pa.list_view(pa.int8()))})
    path = write(table, tmp_path / "in.arrow")
    assert drawlot.Records(path).take([1, 2]).to_pylist() == table.to_pylist()[1:]


def test_of_an_uncompressed_file_only_the_drawn_rows_are_read(tmp_path):
    table = pa.table({"id": range(400_000), "text": ["x" * 100] * 400_000})
    for new in (pa.ipc.new_file, pa.ipc.new_stream):
        path = write(table, tmp_path / "in.arrow", new, 100_000)
        stats = drawlot.sample(path, 10, seed=1, output=tmp_path / "out.csv")
        assert stats["sampled"] == 10 and stats["bytes_read"] < path.stat().st_size / 50


def test_of_a_compressed_file_only_the_batches_with_drawn_rows_are_read(tmp_path):
    draw = random.Random(1)
    table = pa.table({"noise": [draw.randbytes(100) for _ in range(200_000)]})
    path = write(table, tmp_path / "in.arrow", rows=5000, compression="zstd")
    stats = drawlot.sample(path, 2, seed=1, output=tmp_path / "out.csv")
    assert stats["bytes_read"] < path.stat().st_size / 10


def test_a_folder_of_hugging_face_works_as_it_is(tmp_path):
    (tmp_path / "dataset_dict.json").write_text('{"splits": ["train", "test"]}')
    for split, ids in (("train", range(6)), ("test", range(6, 8))):
        (folder := tmp_path / split).mkdir()
        write(pa.table({"id": ids}), folder / "data-00000-of-00001.arrow", pa.ipc.new_stream)
        (folder / "dataset_info.json").write_text('{\n  "features": {}\n}')
        (folder / "state.json").write_text('{\n  "_data_files": []\n}')
    assert drawlot.sample(tmp_path / "train", 6).to_arrow().to_pydict() == {"id": list(range(6))}
    assert drawlot.count(tmp_path) == 8


def test_a_damaged_file_is_an_error_or_gives_valid_arrow(tmp_path, every_type):
    draw, path, errors = random.Random(1), tmp_path / "in.arrow", 0
    for new, compression in ((pa.ipc.new_file, None), (pa.ipc.new_stream, "lz4")):
        good = write(every_type[:20], path, new, 10, compression=compression).read_bytes()
        for _ in range(300):
            damaged = bytearray(good)
            for _ in range(4):
                damaged[draw.randrange(len(good))] = draw.choice([0, 1, 127, 128, 255])
            path.write_bytes(damaged)
            try:
                drawlot.sample(path, 5, seed=1).to_arrow().validate()
            except ValueError:
                errors += 1
        path.write_bytes(good[: len(good) * 3 // 4])
        with pytest.raises(ValueError):
            drawlot.sample(path, 5).to_arrow()
    assert errors > 100


def test_other_libraries_take_a_sample_directly(tmp_path):
    path = tmp_path / "in.jsonl"
    rows = [{"id": row, "zip": "000001"} for row in range(5000)]
    path.write_text("".join(json.dumps(row) + "\n" for row in [*rows, {"id": 5000, "late": 1}]))
    drawn = lambda: drawlot.sample(path, 5001)  # noqa: E731
    for sample in (drawn(),):  # noqa: B007
        assert duckdb.sql("select count(*), sum(late) from sample").fetchall() == [(5001, 1)]
    assert polars.DataFrame(drawn())["late"].sum() == drawn().to_polars()["late"].sum() == 1
    assert pa.table(drawn()).equals(drawn().to_arrow())
    drawlot.sample(path, 5001, output=tmp_path / "out.csv")
    assert drawlot.sample(tmp_path / "out.csv", 5001).to_pandas()["zip"][0] == "000001"


def test_a_stream_comes_in_batches_and_may_be_dropped(tmp_path):
    path = write(pa.table({"text": ["x" * 1000] * 60_000}), tmp_path / "in.arrow", rows=1000)
    reader = pa.RecordBatchReader.from_stream(drawlot.sample(path, 60_000, memory="16MiB"))
    sizes = [batch.nbytes for batch in reader]
    assert sum(sizes) > 60_000_000 and max(sizes) < 16 << 20
    reader = pa.RecordBatchReader.from_stream(drawlot.sample(path, 60_000, memory="16MiB"))
    assert reader.read_next_batch().num_rows > 0
    reader.close()


def bytes_read():
    return int(pathlib.Path("/proc/self/io").read_text().split()[1])


@pytest.mark.skipif(not pathlib.Path("/proc/self/io").exists(), reason="reads are not counted")
def test_take_does_not_read_the_footers_again(tmp_path):
    table = pa.table({f"c{number}": range(2000) for number in range(10)})
    for part in range(20):
        pq.write_table(table, tmp_path / f"{part:02}.parquet", 5)
    footer = pq.read_metadata(tmp_path / "00.parquet").serialized_size
    records = drawlot.Records(tmp_path, io="pread")
    assert records.take([39_999, 3, 3])["c1"].to_pylist() == [1999, 3, 3]
    before = bytes_read()
    assert records.take([38_001, 7])["c9"].to_pylist() == [1, 7]
    assert bytes_read() - before < footer / 2


def test_a_zstd_buffer_may_be_far_larger_than_memory(tmp_path):
    table = pa.table({"text": [f"{at:0100}" for at in range(400_000)]})
    path = write(table, tmp_path / "in.arrow", rows=400_000, compression="zstd")
    [drawn] = drawlot.positions(400_000, 1, seed=1)
    rows = drawlot.sample(path, 1, seed=1, memory="16MiB").to_arrow()
    assert rows.to_pylist() == [{"text": f"{drawn:0100}"}]
