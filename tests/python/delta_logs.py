"""Writes Delta tables with the features and the faults that deltalake does not write."""

import json
import struct
import uuid

import pyarrow
import pyarrow.parquet

from logged_tables import bitmap, framed

Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
TEXT, LONG = pyarrow.string(), pyarrow.int64()
INT, STRINGS, NAMES = pyarrow.int32(), pyarrow.map_(TEXT, TEXT), pyarrow.list_(TEXT)
VECTOR = {"storageType": TEXT, "pathOrInlineDv": TEXT, "offset": INT, "sizeInBytes": INT}
BOUNDS = pyarrow.struct({"id": LONG})
ACTIONS = {
    "add": {
        "path": TEXT,
        "partitionValues": STRINGS,
        "size": LONG,
        "modificationTime": LONG,
        "dataChange": pyarrow.bool_(),
        "stats": TEXT,
        "stats_parsed": pyarrow.struct(
            {"numRecords": LONG, "minValues": BOUNDS, "maxValues": BOUNDS}
        ),
        "deletionVector": pyarrow.struct(VECTOR | {"cardinality": LONG}),
    },
    "metaData": {
        "id": TEXT,
        "format": pyarrow.struct({"provider": TEXT, "options": STRINGS}),
        "schemaString": TEXT,
        "partitionColumns": NAMES,
        "configuration": STRINGS,
    },
    "protocol": {
        "minReaderVersion": INT,
        "minWriterVersion": INT,
        "readerFeatures": NAMES,
        "writerFeatures": NAMES,
    },
    "sidecar": {"path": TEXT, "sizeInBytes": LONG, "modificationTime": LONG},
    "checkpointMetadata": {"version": LONG},
}


def z85(data):
    words = struct.iter_unpack(">I", data + bytes(-len(data) % 4))
    return "".join(Z85[word // 85**at % 85] for (word,) in words for at in range(4, -1, -1))


def field(name, kind, number=None, physical=None):
    mapping = {"delta.columnMapping.id": number, "delta.columnMapping.physicalName": physical}
    return {"name": name, "type": kind, "nullable": True, "metadata": mapping if number else {}}


def metadata(fields, partitions=(), mode=None):
    highest = {"delta.columnMapping.maxColumnId": "99"}
    return {
        "metaData": {
            "id": "table",
            "format": {"provider": "parquet", "options": {}},
            "schemaString": json.dumps({"type": "struct", "fields": fields}),
            "partitionColumns": list(partitions),
            "configuration": {"delta.columnMapping.mode": mode} | highest if mode else {},
        }
    }


def protocol(*features):
    versions = {"minReaderVersion": 3, "minWriterVersion": 7}
    return {"protocol": versions | {"readerFeatures": features, "writerFeatures": features}}


def removal(action):
    return {"remove": action["add"] | {"deletionTimestamp": 1}}


def with_vector(root, action, rows, storage="u"):
    """The action that adds the same file less these rows."""
    body, name = bitmap(rows), uuid.uuid5(uuid.NAMESPACE_URL, f"{action} {rows}")
    vector = {"storageType": storage, "sizeInBytes": len(body), "cardinality": len(rows)}
    if storage == "i":
        vector["pathOrInlineDv"] = z85(body)
    else:
        path, before = root / f"ab/deletion_vector_{name}.bin", b"\1" + framed(bitmap([0]))
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(before + framed(body))
        place = "ab" + z85(name.bytes) if storage == "u" else path.as_uri()
        vector |= {"pathOrInlineDv": place, "offset": len(before)}
    return {"add": action["add"] | {"deletionVector": vector}}


def write_actions(path, actions):
    if path.suffix == ".json":
        path.write_text("".join(json.dumps(action) + "\n" for action in actions))
    else:
        schema = pyarrow.schema({name: pyarrow.struct(own) for name, own in ACTIONS.items()})
        pyarrow.parquet.write_table(pyarrow.Table.from_pylist(actions, schema), path)


class Log:
    """By default the table has `id`, `part` and `text`, and is partitioned by `part`."""

    def __init__(self, root, *first):
        self.root, self.folder, self.version = root, root / "_delta_log", -1
        (self.folder / "_sidecars").mkdir(parents=True)
        fields = [field("id", "long"), field("part", "long"), field("text", "string")]
        self.first = first or (
            protocol("deletionVectors", "v2Checkpoint"),
            metadata(fields, ["part"]),
        )
        self.commit(*self.first)

    def commit(self, *actions):
        self.version += 1
        write_actions(self.folder / f"{self.version:020}.json", [{"commitInfo": {}}, *actions])

    def file(self, name, table, partition=None, **stats):
        """Writes a data file, and returns the action that adds it."""
        pyarrow.parquet.write_table(table, self.root / name)
        return {
            "add": {
                "path": name.replace("%", "%25").replace(" ", "%20"),
                "partitionValues": partition or {},
                "size": (self.root / name).stat().st_size,
                "modificationTime": 1,
                "dataChange": True,
                "stats": json.dumps({"numRecords": len(table)} | stats),
            }
        }

    def data(self, name, rows):
        table, ids = pyarrow.Table.from_pylist(rows), [row["id"] for row in rows]
        bounds = {"minValues": {"id": min(ids)}, "maxValues": {"id": max(ids)}}
        return self.file(name, table.drop(["part"]), {"part": str(rows[0]["part"])}, **bounds)

    def checkpoint(self, kind, adds):
        """Writes one of the newest version, which has these actions on files."""
        stem, own = f"{self.version:020}.checkpoint", list(self.first)
        if kind == "classic":
            # Its statistics are structs, and not JSON.
            parsed = [{"stats": None, "stats_parsed": json.loads(a["add"]["stats"])} for a in adds]
            own += [{"add": one["add"] | more} for one, more in zip(adds, parsed, strict=True)]
            write_actions(self.folder / f"{stem}.parquet", own)
        elif kind == "parts":
            for at in range(3):
                name = f"{stem}.{at + 1:010}.{3:010}.parquet"
                write_actions(self.folder / name, (own + adds)[at::3])
        else:
            for at in range(2):
                sidecar = self.folder / f"_sidecars/{self.version}-{at}.parquet"
                write_actions(sidecar, adds[at::2])
                facts = {"sizeInBytes": sidecar.stat().st_size, "modificationTime": 1}
                own.append({"sidecar": {"path": sidecar.name} | facts})
            own.append({"checkpointMetadata": {"version": self.version}})
            write_actions(self.folder / f"{stem}.{uuid.UUID(int=self.version)}.{kind}", own)
