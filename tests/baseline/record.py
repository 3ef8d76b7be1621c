"""Runs the commands of the baseline, and records what a trusted binary makes of them.

    python tests/baseline/record.py PATH

This writes `recorded.tsv` anew, provided that every command has one result under all of SETTINGS.
A released sample may change only if its reading was wrong, so look at each line that changes: it
should differ in its messages alone.
"""

import gzip
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import pyarrow
import pyarrow.parquet

import inputs
from commands import COMMANDS

RECORDED = Path(__file__).with_name("recorded.tsv")
HEADING = "command\tstatus\toutput\tmessages"
# None of these may change a result. A job of a scan is 64 blocks, so small blocks make many jobs.
SETTINGS = [
    "-j 1 --block-size 512",
    "-j 2 --block-size 64",
    "-j 8 --block-size 512",
    "-j 2 --block-size 512 --memory 4MiB",
    "-j 8 --block-size 4KiB --memory 16MiB",
]


def prepare(binary, folder):
    """Writes the inputs, and has the binary index a copy of each that is named below `ix/`."""
    inputs.write(folder)
    (folder / "ix").mkdir()
    for name in sorted(set(re.findall(r"\bix/(\S+)", " ".join(COMMANDS)))):
        whole = (folder / name).is_dir()
        (shutil.copytree if whole else shutil.copy2)(folder / name, folder / "ix" / name)
        flags = ["--block-size", "512", *["--catalog"] * whole]
        subprocess.run([binary, "index", "-q", *flags, f"ix/{name}"], cwd=folder, check=True)


def decode(data):
    """The content of an output, without what depends on a library or on the release's number."""
    if data.startswith(b"\x1f\x8b"):
        return (b"bgzf:" if data[12:14] == b"BC" else b"gzip:") + decode(gzip.decompress(data))
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        return b"zstd:" + decode(pyarrow.input_stream(pyarrow.py_buffer(data), "zstd").read())
    if data.startswith(b"PAR1"):
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)).read()
        types = [(field.name, field.type, field.nullable) for field in table.schema]
        return b"parquet:" + json.dumps([types, table.to_pydict()], default=str).encode()
    if data.startswith(b"BAM\1"):
        end = 8 + int.from_bytes(data[4:8], "little")
        return b"bam:" + re.sub(rb"(PN:drawlot\tVN:)\S+", rb"\1", data[8:end]) + data[end:]
    return data


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16] if data else "-"


def usual_setting(command):
    """The one of SETTINGS under which the test runs this command."""
    return SETTINGS[zlib.crc32(command.encode()) % len(SETTINGS)]


def run(binary, folder, command, setting):
    """Gives the exit status and the two hashes, and then the text of standard error."""
    words, _, piped = command.partition(" < ")
    if "--block-size" in words:
        setting = re.sub(r"--block-size \S+", "", setting)
    out = folder / "out"
    out.mkdir()
    try:
        done = subprocess.run(
            [binary, *words.split(), "-q", *setting.split()],
            input=(folder / piped).read_bytes() if piped else b"",
            cwd=folder,
            capture_output=True,
            timeout=300,
        )
        # How much a run has printed by the time it fails is left open.
        written = [("-", done.stdout)] if done.stdout and done.returncode == 0 else []
        for path in sorted(path for path in out.rglob("*") if path.is_file()):
            # The name of an index or a catalog holds a hash of the temporary folder's path.
            name = re.sub("[0-9a-f]{16}", "", path.relative_to(out).as_posix())
            written.append((name, path.read_bytes()))
    finally:
        shutil.rmtree(out)
    output = "".join(f"{name} {digest(decode(data))}\n" for name, data in written)
    result = str(done.returncode), digest(output.encode()), digest(done.stderr)[:8]
    return result, done.stderr.decode(errors="replace")


def load():
    """The recorded result of each command."""
    rows = (line.split("\t") for line in RECORDED.read_text().splitlines()[1:])
    return {command: tuple(result) for command, *result in rows}


def record(binary):
    lines, unsteady = [HEADING], []
    with tempfile.TemporaryDirectory() as name:
        prepare(binary, Path(name))
        for command in COMMANDS:
            runs = {setting: run(binary, Path(name), command, setting) for setting in SETTINGS}
            if len(set(runs.values())) > 1:
                unsteady += [command, *(f"  {flags}: {seen}" for flags, seen in runs.items())]
            lines.append("\t".join([command, *runs[SETTINGS[0]][0]]))
    if unsteady:
        sys.exit("\n".join(["Nothing was recorded, since these results vary:", *unsteady]))
    RECORDED.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    record(os.path.abspath(sys.argv[1]))
