"""The command's sample for a seed, drawn by Spark's executors. No records pass through the driver.

The driver and every executor need this package, and must reach the inputs by the same names.
"""

from drawlot.spark._calls import count, index, sample, shuffle, split
from drawlot.spark._sample import Sample

__all__ = ["Sample", "count", "index", "sample", "shuffle", "split"]
