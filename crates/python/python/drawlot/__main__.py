"""The `drawlot` command."""

import sys

from drawlot import _native


def main() -> int:
    return _native.command(["drawlot", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
