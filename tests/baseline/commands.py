"""The commands of the baseline, as products of designs, inputs and flags.

Each is what follows `drawlot`, and is split at spaces. A final `< FILE` pipes that file in.
Outputs go below `out/`. The inputs below `ix/` have an index, or a catalog if they are folders.
"""

import itertools
import zlib


def product(*factors):
    """Every way to join one choice from each factor. A string is a factor with one choice."""
    choices = ([factor] if isinstance(factor, str) else factor for factor in factors)
    return [" ".join(filter(None, words)) for words in itertools.product(*choices)]


def into(suffix):
    return f"--into out/a.{suffix}=2 --into out/b.{suffix}=30% --into out/c.{suffix}=rest"


def into_pairs(suffix):
    return f"--into out/a1.{suffix},out/a2.{suffix}=25% --into out/b1.{suffix},out/b2.{suffix}=rest"


MATES = "-o out/1.fq -o out/2.fq --paired"
ALGORITHMS = """swap hash tree sort bucket external floyd floyd-shuffled sparse-swap selection
vitter beta-binomial hidden-shuffle heap reservoir reservoir-skip"""

# These designs need no column.
PLAIN = ["-n 300", "--fraction 35%", "-p 0.02", "-n 400 -r", "--total 30k --measure bytes"]
# These read columns, one for each way of reading them.
COLUMNS = ["-n 200 --weight w", "-n 2 --by many", "-n 40 --key text"]
DESIGNS = [
    *PLAIN,
    *["-p 0.8", "--fraction 1.5 -r", "--total 9k --measure w"],
    *product(["-n 200", "--fraction 60%", "-n 300 -r", "--total 9k --measure w"], "--weight w"),
    "-n 200 --weight gaps --skip-missing",
    *product(
        ["-n 3", "--fraction 30%", "--total 150 --measure w", "-n 2 --weight w", "-n 2 -r"],
        ["--by g", "--by many"],
    ),
    *["-n 20 --by g --by h", "--fraction 10% --by many --by h", "-n 9 -r --weight w --by g"],
    *["--fraction 1 -r --by g", "--fraction 5% --weight w --by h"],
    *["--total 2k --measure bytes --by g", "--total 300 --measure h --weight w --by g"],
    *product(["-p 5%", "-n 50", "--fraction 40%", "--total 9k --measure w"], "--key k"),
    *product(["-n 5", "--fraction 10%", "--total 3k --measure bytes"], "--key k --by g"),
    "-n 70 --key k --key h",
]


def designs():
    """Every design on one table of text, and on Parquet."""
    yield from product("sample", DESIGNS, ["t.csv", "--shuffle t.csv", "t.parquet"])
    yield from product("sample -f csv", DESIGNS[::2], "< t.csv")
    yield from product("sample", DESIGNS[1::3], "--shuffle small")
    rest = [*PLAIN[:3], PLAIN[4], *COLUMNS, "-p 10% --key k", "-n 50 -r"]
    yield from product("sample", rest, "--rest out/rest.csv", ["t.csv", "--shuffle ix/s.csv"])
    yield from product("sample -n 150 --algorithm", ALGORITHMS.split(), "s.csv")
    others = ["--shuffle ix/t.csv", "t.parquet", "-f csv < s.csv"]
    yield from product("sample --fraction 3% --algorithm", ["floyd", "vitter"], others)
    yield from product("sample", ["-n 0", "-n 7000", "-p 1", "-n 5 --by g"], ["s.csv", "empty.csv"])
    shards = ["-n 300", "-n 300 --shuffle", "-p 0.1"]
    yield from product("sample", shards, "--shard 1/3", ["ix/t.csv", "ix/small", "t.npy", "days"])
    yield from product("sample --fraction 1 -r --shard", ["0/2", "1/2"], "ix/t.csv.zst")
    groups = ["", "--by g", "--by many --by h", "--key k", "--key k --by g"]
    yield from product("split", into("csv"), groups, ["t.csv", "--shuffle s.csv", "t.parquet"])
    yield from product("split -f csv", into("csv"), groups[:2], ["ix/small", "< s.csv"])


def formats():
    """A few designs on every format and dialect."""
    tables = ["crlf.csv", "semi.csv", "escaped.csv", "utf16.csv", "unended.csv", "long.csv"]
    tables += ["--encoding windows-1252 cp1252.csv", "t.tsv", "t.jsonl", "t.json"]
    tables += ["--skip-empty-rows --footer-lines 2 report.csv"]
    others = ["t.txt", "short.txt", "long.txt", "-z nul.txt", "t.conllu", "r1.fq", "t.fa", "t.sam"]
    others += ["t.bam", "t.vcf", "--record-size 48 --header-bytes 96 t.bin", "t.npy", "t.tar"]
    yield from product(["sample -n 100", "shuffle"], tables + others)
    yield from product("sample", COLUMNS, tables)
    yield from product(["sample -p 0.3", "sample --total 50k --measure bytes"], others)
    yield from product("count", ["t.csv", "report.csv", "short.txt", "t.json", "t.bam", "t.tar"])
    yield from product(
        "sample -n 100 <", ["r1.fq", "t.json", "t.bam", "t.npy", "t.tar", "long.txt"]
    )
    yield from product(
        "sample", ["-n 30 --key user.id", "-n 9 --weight gaps --skip-missing"], "t.jsonl"
    )
    yield from product(
        "sample -n 50", ["--to jsonl t.json", "--no-header --by 2 t.tsv", "report.csv"]
    )
    reads = ["--coverage 3 --genome-size 5kb", "--total 20k --measure bases --key name"]
    yield from product(
        "sample", [*reads, "-p 0.1 --key name"], ["both.fq", "t.fa", "t.sam", "t.bam"]
    )
    yield from product("sample", ["-n 90 --no-key", "-n 90 -r", "--fraction 40%"], "t.bam")
    for suffix in ["json", "bam", "npy", "tar"]:
        yield f"split {into(suffix)} t.{suffix}"


def parquet():
    """Each encoding and each kind of output."""
    files = ["plain.parquet", "v2.parquet", "days", "ix/pages.parquet", "ix/days"]
    yield from product("sample", ["-n 40", "-n 3 --by date -o out/s.parquet"], files)
    yield from product("sample -p 0.3 --shuffle -o out/s.parquet", ["t.parquet", "< t.parquet"])
    yield from product("sample -n 99 --to", ["csv", "tsv"], ["t.parquet", "--columns city,id days"])
    typed = ["--weight ratio --skip-missing", "--weight price --skip-missing", "--key price"]
    typed += ["--key ratio", "--key time", "--by user.id", "--by user.on --by gaps"]
    yield from product("sample -n 8 --columns id,tags", typed, "plain.parquet")
    yield from product("sample -n 4", ["--by day --by city", "--access scan"], "days")
    yield "sample --total 9k --measure bytes --columns text,user v2.parquet"
    yield "sample -n 500 -o out/s.parquet --rest out/rest.parquet --columns w,day,tags days"
    yield f"split {into('parquet')} --by g v2.parquet"
    yield from product(["shuffle", "count"], ["t.parquet", "days"])


def paths():
    """Each way to reach the records."""
    compressed = ["t.csv.gz", "t.csv.bgz", "t.csv.zst"]
    indexed = product("--access index", [f"ix/{name}" for name in ["t.csv", *compressed]])
    folders = ["small", "packed", "--access index ix/small", "--access index ix/packed"]
    main = [*compressed, *indexed, *folders]
    yield from product("sample", ["-n 20", "-p 0.02 --shuffle", PLAIN[4]], main)
    yield from product("get --records 4000,5,10-19,5,2999", [*main, "t.csv", "t.parquet", "t.npy"])
    yield from product("sample", COLUMNS, [*compressed, "packed", "ix/packed"])
    yield from product("sample", ["-n 400 -r", "--total 9k --measure w"], [indexed[0], "packed"])
    streams = ["frame.csv.zst", "s.csv.bz2", "s.csv.xz", "ix/s.csv.xz", "s.csv s.csv.xz ix/s.csv"]
    streams += product("-f csv <", compressed)
    yield from product("sample", ["-n 300", "--fraction 2%"], streams)
    formats = ["utf16.csv", "long.csv", "t.json", "short.txt", "r1.fq", "t.fa", "t.tar"]
    formats = [*(f"ix/{name}" for name in formats), "--no-key ix/t.bam"]
    yield from product("sample -n 150 --access index", formats)
    probed = ["many.txt", "many.jsonl", "many.fa", "many.txt short.txt many.txt"]
    yield from product("sample -n 10 --access probe", ["", "--shuffle"], probed)
    # These are so small that a scan finds what probing would.
    probed = ["t.txt", "short.txt", "t.jsonl", "t.fa", "t.vcf", "--quote none t.tsv", "t.txt t.txt"]
    yield from product("sample -n 12 --access probe", probed)
    yield from product("sample -n 3 --access probe --shuffle", ["t.sam", "long.txt"])
    yield from product("sample -n 50", ["--access scan ix/t.csv", "--include 1/* ix/small"])
    yield from product(["count", "shuffle"], ["t.csv.zst", "small", "ix/packed"])
    yield from product("get --records 0-3,100-120", ["t.json", "t.bam", "t.tar", "-f csv < t.csv"])


def pairs():
    """Parallel files, and neighbours in one file or across two."""
    reads = ["-n 200", "-p 0.1", "--fraction 30% --shuffle", "-n 99 -r", "-n 50 --key name"]
    reads += ["--coverage 4 --genome-size 5kb"]
    yield from product("sample", reads, MATES, ["r1.fq r2.fq", "r1.fq.gz r2.fq.gz"])
    yield from product("sample", reads, "--interleaved", ["both.fq", "odd1.fq odd2.fq"])
    yield from product("sample", reads[:2], "--interleaved", ["ix/both.fq", "< both.fq"])
    yield from product("sample", reads[:2], MATES, "ix/r1.fq r2.fq.gz")
    rows = [*COLUMNS, "-p 0.1 --key k", "--total 9k --measure w", "--fraction 9% --by g --shuffle"]
    rows += ["--total 2k --measure bytes --by g", "-n 30 -r --weight w"]
    yield from product("sample", rows, "--interleaved", ["t.csv", "odd", "t.parquet"])
    yield from product("sample", rows, "-o out/1.csv -o out/2.jsonl --paired s.csv t.jsonl")
    yield from product(["shuffle", f"split {into('fq')}", "count"], "--interleaved odd1.fq odd2.fq")
    yield f"split {into('csv')} --by g --interleaved odd"
    yield f"split {into_pairs('fq')} --paired r1.fq r2.fq.gz"
    yield f"split {into_pairs('csv')} --key k --paired s.csv t.parquet"
    yield f"shuffle {MATES} r1.fq r2.fq"


def outputs():
    """Numbered and compressed outputs, and the bytes of indexes and catalogs."""
    sizes = ["--records-per-file 150", "--bytes-per-file 40k"]
    for suffix in ["csv", "json", "bam", "npy", "tar"]:
        yield from product("sample -n 390", sizes, f"-o out/{{}}.{suffix} t.{suffix}")
    yield "shuffle --records-per-file 2500 -o out/{}.parquet t.parquet"
    yield f"split {into('{}.csv.zst')} --records-per-file 1k --key k s.csv"
    yield from product("sample -p 0.5", ["-o out/s.csv.gz", "--compress zstd"], "t.csv")
    yield from product("sample -n 99", ["-o out/s.tar.gz t.tar", "-o out/s.npy.zst t.npy"])
    # An index tells of its data's bytes, so these are inputs that no library has encoded.
    files = ["t.csv", "utf16.csv", "long.csv", "report.csv", "t.jsonl", "t.json", "short.txt"]
    files += [
        "r1.fq",
        "t.fa",
        "t.sam",
        "t.tar",
        "stored.csv.bgz",
        "--catalog small",
        "--catalog odd",
    ]
    yield from product("index --index-dir out --block-size 512", files)
    yield from product("index --index-dir out --block-size", ["64", "4KiB"], "t.csv")


def failures():
    """An error names the first bad record, and leaves no file."""
    weighted = ["-n 9 --weight w", "-n 9 -r --weight w --by g", "--total 9k --measure w --key k"]
    files = ["bad/weight.csv", "bad/negative.csv", "bad/negative.parquet", "bad/parts"]
    yield from product("sample -o out/s", weighted, [*files, "-f csv < bad/weight.csv"])
    grouped = ["sample -n 2 --by g", "sample -p 0.1 --key k", f"split {into('txt')} --by many"]
    files = ["bad/short.csv", "bad/short.csv.zst", "bad/syntax.jsonl", "bad/syntax.json"]
    yield from product(grouped, files)
    files = ["bad/quote.csv", "bad/syntax.json", "bad/broken.fq", "< bad/broken.fq"]
    yield from product(["sample -n 9", "count"], files)
    yield from product(
        "sample", ["-p 0.5", "-n 3k"], MATES, "r1.fq", ["bad/mates.fq", "bad/fewer.fq"]
    )
    yield from product("sample --interleaved", ["-p 0.5", "-n 900"], ["bad/both.fq", "odd1.fq"])
    yield from product("sample -n 9", ["--weight gaps", "--key k --by h", "--by absent"], "t.csv")
    yield "sample -n 9 --max-record-size 1M long.txt"
    yield "sample -n 7000 --strict s.csv"
    yield "get --records 5,6000 s.csv"


def seeded(command):
    """Adds a seed that depends on this command alone, so that others can come and go."""
    verb, rest = command.split(" ", 1)
    if verb in ("sample", "shuffle", "split"):
        return f"{verb} -s {zlib.crc32(command.encode()) % 1000} {rest}"
    return command


KINDS = designs, formats, parquet, paths, pairs, outputs, failures
COMMANDS = list(dict.fromkeys(seeded(command) for kind in KINDS for command in kind()))
