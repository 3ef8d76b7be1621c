"""Signals, threads and memory, each in a process of its own."""

import os
import signal
import subprocess
import sys
import textwrap
import time

import pytest

linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def python(code, *arguments):
    return [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]


def run(code, *arguments):
    return subprocess.check_output(python(code, *arguments), text=True, timeout=60).strip()


def test_other_threads_run_while_it_waits(tmp_path):
    """The input is written by the same interpreter, so holding the GIL would be a deadlock."""
    os.mkfifo(tmp_path / "pipe")
    code = """
        import sys, threading, drawlot
        def write():
            with open(sys.argv[1], "wb") as pipe:
                for _ in range(100):
                    pipe.write(b"line\\n" * 10_000)
        threading.Thread(target=write).start()
        print(drawlot.count(sys.argv[1]))
    """
    assert run(code, tmp_path / "pipe") == "1000000"


@pytest.mark.parametrize(
    "call",
    [
        "drawlot.count('/dev/zero', record_size=8)",
        "list(drawlot.sample('/dev/zero', 1, record_size=8))",
        "drawlot.sample('/dev/zero', 1, record_size=8, output='out')",
        "drawlot.count('silent')",
        "drawlot.positions(1e18, 1e15)",
    ],
)
def test_ctrl_c_ends_endless_work_and_leaves_no_file(tmp_path, call):
    os.mkfifo(tmp_path / "silent")
    code = f"""
        import drawlot, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            print("ready", flush=True)
            {call}
        except KeyboardInterrupt:
            print(len(list(drawlot.positions(9, 2))))
    """
    child = subprocess.Popen(python(code), stdout=subprocess.PIPE, text=True, cwd=tmp_path)
    try:
        assert child.stdout.readline() == "ready\n"
        time.sleep(0.3)
        child.send_signal(signal.SIGINT)
        assert (child.communicate(timeout=30)[0], child.returncode) == ("2\n", 0)
    finally:
        child.kill()
    assert os.listdir(tmp_path) == ["silent"]


@linux
@pytest.mark.parametrize(
    ("start", "stop"),
    [
        ("it = iter(sample); next(it)", "del it"),
        ("it = sample.open(); it.read(1)", "it.close()"),
        ("it = drawlot.positions(1e18, probability=0.5)", "del it"),
    ],
)
def test_abandoned_work_stops(start, stop):
    code = f"""
        import os, time, drawlot
        threads = lambda: len(os.listdir("/proc/self/task"))
        sample = drawlot.sample("/dev/zero", probability=0.5, record_size=8)
        {start}
        assert threads() > 1
        {stop}
        while threads() > 1:
            time.sleep(0.01)
        print("stopped")
    """
    assert run(code) == "stopped"


@linux
@pytest.mark.parametrize("chunks", ["sample", "iter(lambda f=sample.open(): f.read(9999), b'')"])
def test_a_sample_far_larger_than_the_budget_streams(tmp_path, chunks):
    with (tmp_path / "sparse").open("wb") as file:
        file.truncate(400_000_000)
    code = f"""
        import sys, time, drawlot
        sample = drawlot.sample(sys.argv[1], fraction=0.5, record_size=1000, memory="4MiB")
        chunks = iter({chunks})
        first = next(chunks)
        time.sleep(0.5)
        print(len(first) + sum(map(len, chunks)), sample.stats["peak_memory_bytes"])
    """
    size, peak = map(int, run(code, tmp_path / "sparse").split())
    assert size == 200_000_000
    assert peak < 64 << 20


def test_an_iterator_does_not_hang_a_forked_child(table):
    code = """
        import os, sys, drawlot
        records = iter(drawlot.sample(sys.argv[1], fraction=1))
        next(records)
        if os.fork() == 0:
            try:
                list(records)
            except RuntimeError as error:
                print("parent process" in str(error), flush=True)
            os._exit(0)
        os.wait()
        print(len(list(records)))
    """
    assert run(code, table).split() == ["True", "19999"]
