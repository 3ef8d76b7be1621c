"""Writes Iceberg tables with the delete files and the faults that pyiceberg does not write."""

import json

import fastavro
import pyarrow
import pyarrow.parquet

from logged_tables import bitmap, framed

POSITION_FIELDS = {"file_path": 2147483546, "pos": 2147483545}
IDS = {"id": 1, "part": 2, "text": 3}


def record(name, **fields):
    fields = [{"name": own, "type": ["null", kind]} for own, kind in fields.items()]
    return {"type": "record", "name": name, "fields": fields}


def entry_schema(is_partitioned):
    return record(
        "manifest_entry",
        status="int",
        sequence_number="long",
        data_file=record(
            "r2",
            content="int",
            file_path="string",
            file_format="string",
            partition=record("r102", **({"part": "int"} if is_partitioned else {})),
            record_count="long",
            file_size_in_bytes="long",
            lower_bounds={"type": "array", "items": record("least", key="int", value="bytes")},
            upper_bounds={"type": "array", "items": record("most", key="int", value="bytes")},
            equality_ids={"type": "array", "items": "int"},
            referenced_data_file="string",
            content_offset="long",
            content_size_in_bytes="long",
            key_metadata="bytes",
        ),
    )


LIST_SCHEMA = record(
    "manifest_file",
    manifest_path="string",
    partition_spec_id="int",
    content="int",
    sequence_number="long",
    added_files_count="int",
    existing_files_count="int",
)


def field(number, name, kind, **more):
    return {"id": number, "name": name, "type": kind, "required": False, **more}


def with_ids(rows, ids):
    table = pyarrow.Table.from_pylist(rows)
    marked = [own.with_metadata({"PARQUET:field_id": str(ids[own.name])}) for own in table.schema]
    return table.cast(pyarrow.schema(marked))


class Log:
    """A table with the columns of `IDS`. Wherever it lies, its log says `location`."""

    def __init__(self, root, location="s3://elsewhere/table"):
        self.root, self.location, self.manifests, self.snapshots = root, location, [], []
        self.fields = [field(1, "id", "long"), field(2, "part", "int"), field(3, "text", "string")]
        self.changes = {}
        (root / "metadata").mkdir(parents=True)
        (root / "data").mkdir()

    def file(self, name, table, part, **entry):
        """The entry of a new Parquet file. A `part` of None is no partition."""
        pyarrow.parquet.write_table(table, self.root / "data" / name, row_group_size=64)
        return self.entry(name, len(table), part) | entry

    def entry(self, name, rows, part):
        return {
            "content": 0,
            "file_path": f"{self.location}/data/{name}",
            "file_format": "PARQUET",
            "partition": {} if part is None else {"part": part},
            "record_count": rows,
            "file_size_in_bytes": (self.root / "data" / name).stat().st_size,
        }

    def data(self, name, rows, part):
        return self.file(name, with_ids(rows, IDS), part)

    def positions(self, name, places, part):
        rows = [{"file_path": f"{self.location}/data/{file}", "pos": at} for file, at in places]
        return self.file(name, with_ids(rows, POSITION_FIELDS), part, content=1)

    def equality(self, name, rows, part):
        ids = [IDS[column] for column in rows[0]]
        return self.file(name, with_ids(rows, IDS), part, content=2, equality_ids=ids)

    def vector(self, name, target, places, part):
        blob = framed(bitmap(places))
        (self.root / "data" / name).write_bytes(b"PFA1" + blob + b"PFA1")
        return self.entry(name, len(places), part) | {
            "content": 1,
            "file_format": "PUFFIN",
            "referenced_data_file": f"{self.location}/data/{target}",
            "content_offset": 4,
            "content_size_in_bytes": len(blob),
        }

    def write_avro(self, name, schema, records):
        with open(self.root / "metadata" / name, "wb") as file:
            fastavro.writer(file, schema, records, codec="deflate")
        return f"{self.location}/metadata/{name}"

    def commit(self, *files):
        """Adds a snapshot, whose ID is its number from 1."""
        number = len(self.snapshots) + 1
        for own in files:
            is_partitioned = bool(own["partition"])
            name, entry = f"{len(self.manifests)}.avro", {"status": 1, "data_file": own}
            manifest = {
                "manifest_path": self.write_avro(name, entry_schema(is_partitioned), [entry]),
                "partition_spec_id": int(is_partitioned),
                "sequence_number": number,
                "added_files_count": 1,
                "existing_files_count": 0,
            }
            self.manifests.append(manifest)
        listed = self.write_avro(f"snap-{number}.avro", LIST_SCHEMA, self.manifests)
        self.snapshots.append({"snapshot-id": number, "manifest-list": listed})
        by_part = {"source-id": 2, "field-id": 1000, "name": "part", "transform": "identity"}
        metadata = {
            "format-version": 3,
            "location": self.location,
            "last-updated-ms": number,
            "current-schema-id": 0,
            "schemas": [{"schema-id": 0, "type": "struct", "fields": self.fields}],
            "partition-specs": [{"spec-id": 0, "fields": []}, {"spec-id": 1, "fields": [by_part]}],
            "current-snapshot-id": number,
            "snapshots": self.snapshots,
        }
        text = json.dumps(metadata | self.changes)
        (self.root / "metadata" / f"v{number}.metadata.json").write_text(text)
        (self.root / "metadata" / "version-hint.text").write_text(f"{number}\n")
