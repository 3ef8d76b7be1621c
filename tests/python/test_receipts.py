"""Receipts and replays from Python."""

import json

import pytest

import drawlot


def test_python_and_the_command_replay_each_others_receipts(cli, indexed, tmp_path):
    first, again, receipt = (tmp_path / name for name in ("first", "again", "r.json"))
    drawlot.sample(indexed, 50, by="group", output=first, receipt=receipt)
    assert cli("replay", receipt) == first.read_bytes()
    shuffled = cli("shuffle", indexed, "--receipt", receipt)
    assert drawlot.replay(receipt, output=again, threads=1)["sampled"] == 20_000
    assert again.read_bytes() == shuffled
    drawlot.split(indexed, {first: 9, again: "rest"}, receipt=receipt)
    assert drawlot.replay(receipt, check=True)["records"] == 20_000


def test_a_plan_is_drawn_in_shards(cli, indexed, tmp_path):
    plan, parts = tmp_path / "plan.json", [tmp_path / "0", tmp_path / "1"]
    drawlot.explain(indexed, 99, receipt=plan)
    for number, part in enumerate(parts):
        drawlot.replay(plan, output=part, shard=(number, 2))
    seed = json.loads(plan.read_text())["request"]["seed"]
    assert b"".join(part.read_bytes() for part in parts) == cli(
        "sample", "-n", 99, "-s", seed, indexed
    )


def test_a_change_and_a_misuse_are_errors(tmp_path):
    data, receipt = tmp_path / "data", tmp_path / "r.json"
    data.write_text("a\nb\n")
    with pytest.raises(ValueError, match="receipt needs output"):
        drawlot.sample(data, 1, receipt=receipt)
    drawlot.sample(data, 1, output=tmp_path / "out", receipt=receipt)
    with pytest.raises(TypeError, match="format"):
        drawlot.replay(receipt, check=True, format="csv")
    data.write_text("a\nb\nc\n")
    with pytest.raises(OSError, match="it had 4 bytes, and now has 6"):
        drawlot.replay(receipt, check=True)
