"""The examples run that need Python or samtools."""

import doctest
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import drawlot

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("with_spark", [False, True], ids=["python", "spark"])
def test_the_examples_run(request, tmp_path, monkeypatch, with_spark):
    text = (ROOT / "docs/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", text, re.S)
    examples = [code for code in examples if with_spark or "spark" not in code]
    assert len(examples) >= 3 + with_spark
    names = {"spark": request.getfixturevalue("spark")} if with_spark else {}
    shutil.copy(ROOT / "datasets/rides.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), names)


def test_the_example_in_the_package():
    assert doctest.testmod(drawlot) == (0, 2)


def test_the_examples_of_bam_run(require, tmp_path):
    require("samtools")
    [block] = re.findall(r"```bash\n(.*?)```", (ROOT / "docs/binary-formats.md").read_text(), re.S)
    make = "drawlot generate --records 5k -f sam -o - | samtools sort -o sorted.bam"
    path = f"{Path(os.environ['DRAWLOT']).parent}:{os.environ['PATH']}"
    script = ["bash", "-euo", "pipefail", "-c", f"{make}\n{block}"]
    printed = subprocess.check_output(script, cwd=tmp_path, env=os.environ | {"PATH": path})
    assert printed.count(b"\n") == 1000
