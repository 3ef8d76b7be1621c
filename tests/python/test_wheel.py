"""The wheel that DRAWLOT_WHEEL names, as a user gets it."""

import os
import subprocess
import sys
import venv
import zipfile


def test_it_samples_in_a_fresh_environment(cli, table, tmp_path):
    home = tmp_path / "venv"
    venv.create(home)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python"]
    subprocess.run([*pip, "install", "-q", "--no-index", os.environ["DRAWLOT_WHEEL"]], check=True)

    def run(*words):
        bare = {"PATH": str(home / "bin")}
        return subprocess.run(words, cwd=tmp_path, env=bare, capture_output=True)

    expected = cli("sample", "-n", 10, "-s", 1, table)
    code = "import drawlot, sys; drawlot.sample(sys.argv[1], 10, seed=1).to_file('out.csv')"
    assert run("python", "-c", code, table).stderr == b""
    assert (tmp_path / "out.csv").read_bytes() == expected
    assert run("drawlot", "sample", "-n", "10", "-s", "1", table).stdout == expected
    assert run("python", "-m", "drawlot", "--version").stdout == cli("--version")
    assert run("drawlot", "count", "absent.csv").returncode == 1
    assert run("drawlot", "count", "--absent").returncode == 2


def test_it_is_typed_and_serves_every_later_python():
    wheel = os.environ["DRAWLOT_WHEEL"]
    assert "-cp310-abi3-" in wheel
    assert {"drawlot/py.typed", "drawlot/_native.pyi"} <= set(zipfile.ZipFile(wheel).namelist())
