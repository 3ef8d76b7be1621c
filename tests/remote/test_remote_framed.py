"""Arrays and tar files in a bucket, as inputs and as outputs."""

import io
import tarfile

import pytest


def shard():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for number in range(60):
            member = tarfile.TarInfo(f"{number // 2}.{number % 2}")
            member.size = 40_000
            archive.addfile(member, io.BytesIO(bytes([number]) * member.size))
    return content.getvalue()


VECTORS = bytes([50, 0, 0, 0, 5, 0, 0, 0, *range(250)])


@pytest.mark.parametrize(("suffix", "make"), {"tar": shard, "u8bin": lambda: VECTORS}.items())
def test_an_object_gives_the_sample_of_a_file(drawlot, bucket, tmp_path, suffix, make):
    name, sample = f"a.{suffix}", ("sample", "-n", 4, "-s", 7)
    bucket.put(name, make())
    (tmp_path / name).write_bytes(make())
    drawlot(*sample, tmp_path / name, "-o", tmp_path / "expected")
    for access in ["scan", "index"]:
        drawlot(*sample, "--access", access, bucket.url(name), "-o", bucket.url(access))
        assert bucket.get(access) == (tmp_path / "expected").read_bytes()
        drawlot("index", bucket.url(name))
