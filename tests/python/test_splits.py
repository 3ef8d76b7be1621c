"""The Spark front's planning and tasks, with a stand-in that runs the tasks in this process.

That makes it quick to try many more cuts than a cluster would.
"""

import os
import random
from types import SimpleNamespace

import pytest

import drawlot
import drawlot.spark
from drawlot.spark import _tasks


class Listed(list):
    def map(self, function):
        return Listed(map(function, self))

    def flatMap(self, function):
        return Listed(item for element in self for item in function(element))

    def collect(self):
        return self


CONTEXT = SimpleNamespace(defaultParallelism=2, parallelize=lambda items, _: Listed(items))
HERE = SimpleNamespace(sparkContext=CONTEXT)


def check(inputs, partitions, **keywords):
    drawn = drawlot.spark.sample(HERE, inputs, partitions=partitions, seed=3, **keywords)
    assert drawn.to_rdd() == list(drawlot.sample(inputs, seed=3, **keywords))
    return drawn


TABLE = 'a,b\r\n1,"x\r\n2,y"\r\n\r\n"3",",""\n"\r\n4,5"\r\n"\n",é\r\n6,7'
SMALL = {
    "table.csv": TABLE.encode(),
    "wide.csv": TABLE.encode("utf-16"),
    "lines.txt": b"\n\na\r\nbb\n\nccc",
    "blanks.jsonl": b'\n\n{"a":1}\r\n\r\n\r{"a":2}\n\n\n{"a":3}\n\n',
    "reads.fq": b"@a\nAC\n+\n@@\n@b\nAC\nGT\n+\n@+\n+@\n\n@c\nA\n+\n@",
    "genes.fa": b">a\nAC\nGT\n>b >c\n\n>d\nA",
    "header.csv": b"a,b\n",
    "empty.txt": b"",
}


# The table's quoted lines are made to look like rows, so that a split guesses wrongly.
@pytest.mark.filterwarnings("ignore:.*a quote swallows:drawlot.DrawlotWarning")
@pytest.mark.parametrize("name", SMALL)
def test_a_cut_may_fall_on_any_byte(tmp_path, name):
    (tmp_path / name).write_bytes(SMALL[name])
    for partitions in [1, 2, 3, 7, len(SMALL[name]) + 5]:
        check(tmp_path / name, partitions, fraction=1)
        check(tmp_path / name, partitions, fraction=0.5)


@pytest.mark.parametrize(
    "request_",
    [{"num": 3}, {"fraction": "90%"}, {"probability": 0.01}, {"num": "70k", "replace": True}],
    ids=str,
)
def test_every_kind_of_file_joins_one_population(table, indexed, tmp_path, request_):
    (tmp_path / "empty.csv").touch()
    inputs = [table, indexed, tmp_path]
    for partitions in [1, 2, 7]:
        assert check(inputs, partitions, **request_).records == drawlot.count(inputs)


def test_indexed_and_fixed_width_files_are_not_surveyed(indexed, tmp_path, monkeypatch):
    monkeypatch.setattr(_tasks, "survey", lambda *_, **__: pytest.fail("it was surveyed"))
    (tmp_path / "fixed").write_bytes(random.Random(1).randbytes(3 + 7 * 1000))
    check(indexed, 7, num=100)
    check(tmp_path / "fixed", 7, num=100, record_size=7, header_bytes=3)


def test_wrong_guesses_are_redone_and_right_ones_are_not(table, misleading, monkeypatch):
    surveys, survey = [], _tasks.survey

    def noted(*arguments, **keywords):
        surveys.append(survey(*arguments, **keywords))
        return surveys[-1]

    monkeypatch.setattr(_tasks, "survey", noted)
    check(table, 2, num=10)
    assert len(surveys) == 2
    for partitions in [2, 7, 40]:
        surveys.clear()
        drawn = check(misleading, partitions, fraction=1)
        assert sum(guessed.records for guessed in surveys[:partitions]) != drawn.records


def test_faults_and_warnings_reach_the_driver(tmp_path):
    path = tmp_path / "open.csv"
    path.write_bytes(b"a,b\n" + b'1,"2"\n' * 300_000 + b'3,"open\n')
    with pytest.raises(ValueError, match=r"open\.csv: the quote that opens at byte 1800006 is not"):
        drawlot.spark.count(HERE, path, partitions=3)
    path.write_bytes(b"a,b\n" + b'1,"2"\n' * 300_000 + b'3,"x\n' + b"4,5\n" * 9 + b'6,y"\n')
    with pytest.warns(drawlot.DrawlotWarning, match="at byte 1800004: a quote swallows"):
        assert drawlot.spark.count(HERE, path, partitions=3) == 300_001


def test_too_few_records_warn_or_fail(table):
    with pytest.warns(drawlot.DrawlotWarning, match="there are 20000"):
        assert len(drawlot.spark.sample(HERE, table, "1M").to_rdd()) == 20_000
    with pytest.raises(ValueError, match="there are 20000"):
        drawlot.spark.sample(HERE, table, "1M", strict=True)


def test_a_file_that_changes_between_the_steps_is_an_error(tmp_path):
    path = tmp_path / "lines.txt"
    path.write_bytes(b"a\nb\n")
    drawn = drawlot.spark.sample(HERE, path, 2)
    path.write_bytes(b"c\nd\n")
    os.utime(path, (1, 1))
    with pytest.raises(OSError, match="modified"):
        drawn.to_rdd()


@pytest.mark.parametrize(
    "keywords",
    [{"algorithm": "floyd"}, {"shard": "0/2"}, {"interleaved": True}, {"partitions": 0}],
    ids=str,
)
def test_what_it_does_not_offer_is_refused_by_name(table, keywords):
    with pytest.raises((TypeError, ValueError), match=next(iter(keywords))):
        drawlot.spark.sample(HERE, table, 1, **keywords)


def test_compressed_files_are_shared_by_their_index_or_go_whole(cli, table, tmp_path):
    packed = tmp_path / "table.csv.gz"
    cli("sample", "-p", 1, table, "-o", packed)
    assert check([packed, table], 7, num=500).records == 40_000
    cli("index", "-q", packed)
    assert check([packed, table], 7, num=500).records == 40_000


def test_files_of_different_kinds_are_indexed_together(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n")
    (tmp_path / "b.jsonl").write_text("{}\n{}\n")
    assert [file["stats"]["records"] for file in drawlot.spark.index(HERE, tmp_path)] == [1, 2]


def test_a_trusted_file_is_still_held_to_its_content(table, tmp_path):
    path = tmp_path / "table.csv"
    path.write_bytes(table.read_bytes())
    drawn = drawlot.spark.sample(HERE, path, 10, trust_index=True)
    path.write_bytes(table.read_bytes().replace(b"e", b"x"))
    with pytest.raises(OSError, match="modified"):
        drawn.to_rdd().collect()
