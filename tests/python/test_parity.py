"""Whatever the command does, the package does, with the same result."""

import gzip
import inspect
import json
import re
import typing

import numpy
import pytest

import drawlot
from drawlot import _types

# These are about the command itself or the machine, or write a report for people.
NOT_FUNCTIONS = {"bounds", "calibrate", "completions", "man", "help"}
# What Python has in place of each of these flags.
OTHERWISE = {
    "help": "a docstring",
    "quiet": "logging",
    "log_format": "logging",
    "progress": "logging",
    "stats": "the result",
    "json": "the result",
    "files_from": "a list of paths",
    "records_from": "an iterable of numbers",
    "no_header": "header=False",
}
# The result is an iterator of numbers, and no file.
NOT_OF_POSITIONS = {"output", "compress"}


def flags_of(cli, command):
    listed = re.findall(r"^ {2,6}(?:-\w, )?--([a-z-]+)", cli(command, "--help").decode(), re.M)
    return {flag.replace("-", "_") for flag in listed}


def keywords_of(function):
    names = set()
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            unpacked = re.fullmatch(r"Unpack\[(\w+)\]", parameter.annotation)[1]
            names |= typing.get_type_hints(getattr(_types, unpacked)).keys()
        else:
            names.add(parameter.name)
    return names


def test_every_command_is_a_function_and_every_flag_a_keyword(cli):
    listing = cli("--help").decode().split("Commands:")[1].split("Options:")[0]
    commands = set(re.findall(r"^  (\w+)", listing, re.M)) - NOT_FUNCTIONS
    assert {"sample", "generate"} < commands
    for command in commands:
        flags = flags_of(cli, command)
        assert "memory" in flags
        excused = OTHERWISE.keys() | (NOT_OF_POSITIONS if command == "positions" else set())
        assert flags - excused - keywords_of(getattr(drawlot, command)) == set(), command


def test_every_keyword_of_a_sample_is_a_flag_and_is_known_to_the_engine(cli, table):
    assert keywords_of(drawlot.sample) - {"inputs"} == flags_of(cli, "sample") - OTHERWISE.keys()
    for name in _types.SampleKeywords.__annotations__:
        try:
            drawlot.sample(table, 1, **{name: object()})
        except (TypeError, ValueError) as error:
            assert "unexpected keyword" not in str(error)


@pytest.mark.parametrize("records", ["7,3-5,7", [7, 3, 4, 5, 7], numpy.array([7, 3, 4, 5, 7])])
def test_get(cli, table, tmp_path, records):
    expected = cli("get", table, "--records", "7,3-5,7")
    assert b"".join(drawlot.get(table, records)) == expected.split(b"\n", 1)[1]
    assert drawlot.get(table, records, output=tmp_path / "out", compress="gzip")["sampled"] == 5
    assert gzip.decompress((tmp_path / "out").read_bytes()) == expected


def test_get_refuses_what_is_no_record(table):
    for records, words in [
        ([-1], "start at 0"),
        ([1.5], "1.5"),
        ([True], "True"),
        ("0-1e12", "no record"),
    ]:
        with pytest.raises(ValueError, match=words):
            drawlot.get(table, records)
    with pytest.raises(ValueError, match="compress needs output"):
        drawlot.get(table, [1], compress="gzip")
    with pytest.raises(TypeError, match="numbers, or a string"):
        drawlot.get(table, b"5,10")
    assert drawlot.get(table, []) == []


def test_predictions_traces_and_the_log_of_reads(cli, indexed, tmp_path, capfd):
    flags = ["-n", 500, "--records", "1G", "--record-size", 100, "--device", "hdd"]
    printed = json.loads(cli("explain", "--json", *flags))
    plan = drawlot.explain(num=500, records="1G", record_size=100, device="hdd")
    assert plan["predicted_seconds"] == printed["predicted_seconds"] > 1

    drawn = list(drawlot.positions(9, 2, seed=1, algorithm="hash", trace=True))
    assert sorted(map(int, re.findall(r"keep (\d)", capfd.readouterr().err))) == drawn

    log = tmp_path / "reads.log"
    sample = drawlot.sample(indexed, 3, seed=1, trace_reads=log)
    assert len(list(sample)) == 3
    lengths = re.findall(r" read \d+ (\d+)$", log.read_text(), re.M)
    assert sum(map(int, lengths)) == sample.stats["bytes_read"]


def test_explain(cli, table, indexed):
    for path, access in [(table, "scan"), (indexed, "index")]:
        plan = drawlot.explain(path, 3, seed=1)
        assert plan["text"] == cli("explain", path, "-n", 3, "-s", 1).decode()
        (chosen,) = (one for one in plan["estimates"] if one["access"] == access)
        assert plan["access"] == access and chosen["blocks"] > 0 and chosen["obstacle"] is None


def test_check(cli, table, tmp_path):
    (clean,) = drawlot.check(table)
    assert (clean["irregular"], clean["text"]) == (0, cli("check", table).decode())
    (tmp_path / "t.csv").write_text("a,b\n" + "1,2\n" * 20 + "3,4,5\n")
    (untidy,) = drawlot.check(tmp_path / "t.csv")
    assert (untidy["irregular"], untidy["stats"]["records"]) == (1, 21)
    assert "record 20" in untidy["text"]


def test_generate(cli, table, tmp_path):
    shape = {"distribution": "pareto", "quoted": "33%", "multiline": True, "groups": 5}
    drawlot.generate(tmp_path / "t.csv", "20k", **shape)
    assert (tmp_path / "t.csv").read_bytes() == table.read_bytes()
    drawlot.generate(tmp_path / "t", 9, format="fastq", seed=2, record_size=50, compress="zstd")
    flags = ["-f", "fastq", "-s", 2, "--record-size", 50, "--compress", "zstd"]
    assert (tmp_path / "t").read_bytes() == cli("generate", "--records", 9, *flags)


def test_compress_applies_to_bytes_and_never_to_records(cli, table, tmp_path):
    expected = cli("sample", "-n", 9, "-s", 1, table, "--compress", "zstd")
    sample = drawlot.sample(table, 9, seed=1, compress="zstd")
    assert sample.open().read() == expected
    assert list(sample) == list(drawlot.sample(table, 9, seed=1))
    assert len(sample.to_arrow()) == 9
    drawlot.split(table, {tmp_path / "a.gz": 9, tmp_path / "b": "rest"}, seed=1, compress="none")
    assert (tmp_path / "a.gz").read_bytes() == cli("sample", "-n", 9, "-s", 1, table)
    with pytest.raises(ValueError, match="compress='lz4'"):
        drawlot.sample(table, 9, compress="lz4")
