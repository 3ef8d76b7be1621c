"""The command that DRAWLOT names must repeat the recorded results. See `record.py`."""

import os

import pytest

import record
from commands import COMMANDS

RECORDED = record.load()


@pytest.fixture(scope="session")
def binary():
    return os.path.abspath(os.environ["DRAWLOT"])


@pytest.fixture(scope="session")
def folder(binary, tmp_path_factory):
    path = tmp_path_factory.mktemp("baseline")
    record.prepare(binary, path)
    return path


def test_the_listed_commands_are_the_recorded_ones():
    assert set(COMMANDS) == set(RECORDED)


@pytest.mark.parametrize("command", RECORDED)
def test_a_command_does_as_recorded(binary, folder, command):
    setting = record.usual_setting(command)
    result, messages = record.run(binary, folder, command, setting)
    columns = zip(record.HEADING.split("\t")[1:], RECORDED[command], result, strict=True)
    changes = [f"{name}: recorded {old}, now {new}" for name, old, new in columns if old != new]
    if changes:
        report = [f"In {folder}, with -q {setting}:", f"drawlot {command}", *changes]
        pytest.fail("\n".join([*report, f"stderr: {messages or '(empty)'}"]), pytrace=False)
