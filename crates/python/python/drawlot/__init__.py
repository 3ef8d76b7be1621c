"""Exactly uniform random samples of files far larger than memory.

Keyword arguments are the `drawlot` command's long flags with underscores, and a seed gives the
same sample here as there. Messages name the flags. Records are `bytes`, terminator included; they
are numbered from 0, the header left out.

>>> import drawlot
>>> list(drawlot.positions(10**12, 3, seed=7))
[652487205166, 680181280681, 897757398323]
"""

from drawlot import _native
from drawlot._calls import (
    check,
    count,
    explain,
    generate,
    get,
    index,
    positions,
    replay,
    sample,
    shuffle,
    split,
)
from drawlot._messages import DrawlotWarning
from drawlot._records import Records
from drawlot._sample import Sample
from drawlot._types import CheckReport, Explanation, IndexReport, Stats

__version__ = _native.VERSION

__all__ = [
    "CheckReport",
    "DrawlotWarning",
    "Explanation",
    "IndexReport",
    "Records",
    "Sample",
    "Stats",
    "check",
    "count",
    "explain",
    "generate",
    "get",
    "index",
    "positions",
    "replay",
    "sample",
    "shuffle",
    "split",
]
