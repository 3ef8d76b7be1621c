"""Inputs and options, and the native datasets that are open on them."""

import copy
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

from drawlot import _native
from drawlot._layout import Layout
from drawlot._types import DeltaTable, IcebergTable, Path, Paths, Source


def absolute(path: Path) -> str:
    """The path in a form that means the same after a change of directory, or in another process."""
    name = _native.respell(os.fsdecode(path))
    return name if "://" in name or os.path.isabs(name) else os.path.join(os.getcwd(), name)


def path_list(paths: Paths) -> list[str]:
    if hasattr(paths, "read"):
        raise TypeError("give a path, not an open file")
    if isinstance(paths, str | bytes | os.PathLike | DeltaTable | IcebergTable):
        paths = [paths]
    return [absolute(_path_of(source)) for source in paths]


def _path_of(source: Source) -> Path:
    if isinstance(source, DeltaTable):
        folder = unquote(source.table_uri).removeprefix("file://").rstrip("/")
        return f"{folder}@v{source.version()}"
    return source.metadata_location if isinstance(source, IcebergTable) else source


def split_keywords(
    keywords: Mapping[str, object], design: Collection[str], others: Collection[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separates the request's keywords from the options, and refuses any other name."""
    for name in keywords:
        if name not in design and name not in others:
            hint = "; the size of a sample is num" if name in ("n", "m", "k", "size") else ""
            raise TypeError(f"unexpected keyword argument {name!r}{hint}")
    options = {name: value for name, value in keywords.items() if name not in design}
    for name in ("index_dir", "temp_dir"):
        if isinstance(path := options.get(name), str | os.PathLike):
            options[name] = absolute(path)
    # The name of a kind of device has no dot.
    if isinstance(path := options.get("device"), str | os.PathLike) and "." in os.fspath(path):
        options["device"] = absolute(path)
    return {name: value for name, value in keywords.items() if name in design}, options


def fixed(request: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that stays as it is if the caller changes a list, or a file of shares."""
    own: dict[str, Any] = {
        name: dict(value) if isinstance(value, Mapping) else copy.copy(value)
        for name, value in request.items()
    }
    if isinstance(table := own.get("allocate"), str) and table.startswith("@"):
        shares = _native.shares_in(table[1:])
        own["allocate"] = {tuple(group): share for group, share in shares}
        if len(own["allocate"]) < len(shares):
            raise ValueError(f"allocate={table!r}: it names a group twice")
    return own


class DatasetPool:
    """Lends an open dataset to each caller, so that threads do not wait for each other."""

    def __init__(self, inputs: Paths, options: dict[str, Any]) -> None:
        self.inputs = path_list(inputs)
        dataset = _native.Dataset(self.inputs, options)
        # The inputs may be opened again after the caller has changed a list, such as `columns`.
        self.options = {name: copy.copy(value) for name, value in options.items()}
        # Only the first run is logged.
        self.options.pop("trace_reads", None)
        facts = dataset.describe()
        self.name: str = facts["name"]
        self._version: int | None = facts["version"]
        self.records: int | None = facts["records"]
        self.layout = self.layout_of(dataset)
        # Keyed by process id: a forked child neither uses nor closes what its parent has opened.
        self._idle = {os.getpid(): [dataset]}

    def layout_of(self, dataset: _native.Dataset) -> Layout:
        """That of the records which one of its datasets writes now."""
        facts = dataset.describe()
        facts["encoding"] = facts["encoding"] or self.options.get("encoding") or "utf-8"
        return Layout(**{name: facts[name] for name in Layout._fields})

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": {}}

    @contextmanager
    def lend(self) -> Iterator[_native.Dataset]:
        """Lends an idle dataset. After an exception it is not reused, as it may still be busy."""
        idle = self._idle.setdefault(os.getpid(), [])
        try:
            dataset = idle.pop()
        except IndexError:
            dataset = self._reopen()
        yield dataset
        idle.append(dataset)

    def _reopen(self) -> _native.Dataset:
        if self._version is None:
            raise ValueError(f"{self.name}: a stream can be read only once")
        dataset = _native.Dataset(self.inputs, self.options)
        if dataset.describe()["version"] != self._version:
            raise OSError(f"{self.name}: the data has changed since it was opened; open it anew")
        return dataset
