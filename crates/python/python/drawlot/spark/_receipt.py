"""The receipt that the parts of one draw share."""

import json
from typing import Any

from drawlot._source import DatasetPool


class Receipt:
    """It is a plan at first, and has the hashes once every part has been written to files."""

    def __init__(
        self, source: DatasetPool, request: dict[str, Any], counts: list[int], parts: int
    ) -> None:
        self.path: str = request["receipt"]
        self._source, self._request, self._counts = source, request, counts
        self._outputs: list[tuple[str, list[dict[str, Any]]] | None] = [None] * parts
        self._write()

    def add(self, part: int, pattern: str, files: list[dict[str, Any]]) -> None:
        """Notes what executors have written of a part. `pattern` has `{}` for a file's number."""
        self._outputs[part] = (pattern, files)
        self._write()

    def _write(self) -> None:
        outputs = json.dumps([] if None in self._outputs else self._outputs)
        with self._source.lend() as dataset:
            dataset.write_receipt(self._request, self._counts, outputs).finish()
