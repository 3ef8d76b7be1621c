//! A metadata file: the table's schemas, its ways of partitioning, and its snapshots.

use std::collections::HashMap;
use std::path::Path;

use drawlot_core::codec::GzipReader;
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, Origin, TableVersion};
use drawlot_core::{Error, ErrorKind, Result};
use drawlot_parquet::LoggedColumn;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use super::types::{NameMapping, Schema};
use crate::damaged;
use crate::reading::Started;

const NEWEST_FORMAT: u32 = 3;
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Version 1 may have a single `schema` and `partition_spec` in place of the lists.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Metadata {
    format_version: u32,
    pub(super) location: String,
    pub(super) last_updated_ms: i64,
    schema: Option<Schema>,
    #[serde(default, deserialize_with = "or_empty")]
    schemas: Vec<Schema>,
    current_schema_id: Option<i32>,
    partition_spec: Option<Vec<PartitionField>>,
    #[serde(default, deserialize_with = "or_empty")]
    partition_specs: Vec<PartitionSpec>,
    #[serde(default, deserialize_with = "or_empty")]
    properties: HashMap<String, Value>,
    current_snapshot_id: Option<SnapshotId>,
    #[serde(default, deserialize_with = "or_empty")]
    snapshots: Vec<ListedSnapshot>,
    #[serde(default, deserialize_with = "or_empty")]
    refs: HashMap<String, Branch>,
}

/// Some writers have null for an empty list or map.
fn or_empty<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    input: D,
) -> std::result::Result<T, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct Branch {
    snapshot_id: SnapshotId,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct PartitionSpec {
    spec_id: i64,
    fields: Vec<PartitionField>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct PartitionField {
    /// The column that it is made from, unless there are several.
    pub(super) source_id: Option<i32>,
    pub(super) field_id: Option<i64>,
    pub(super) transform: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct ListedSnapshot {
    snapshot_id: SnapshotId,
    schema_id: Option<i32>,
    /// Version 1 may name the `manifests` here, in place of a list.
    pub(super) manifest_list: Option<String>,
    pub(super) manifests: Option<Vec<String>>,
    #[serde(default, deserialize_with = "or_empty")]
    pub(super) summary: HashMap<String, Value>,
}

/// It has 64 bits, which some writers print without a sign.
#[derive(Clone, Copy, Deserialize)]
#[serde(from = "i128")]
struct SnapshotId(i64);

impl From<i128> for SnapshotId {
    fn from(id: i128) -> Self {
        Self(id as i64)
    }
}

impl Metadata {
    /// The inner error is for a file that can be read, but holds something else.
    pub(super) fn read(run: &Run, path: &Path) -> Result<serde_json::Result<Self>> {
        let file = InputFile::open(&run.io, Origin::Path(path.into()))?;
        run.other_files.outputs.iter().try_for_each(|output| file.refuse_as_output(output))?;
        let bytes = Started::new(run, file)?.into_bytes(run)?;
        Ok(match bytes.starts_with(&GZIP_MAGIC) {
            true => serde_json::from_reader(std::io::BufReader::new(GzipReader::new(&bytes[..]))),
            false => serde_json::from_slice(&bytes),
        })
    }

    /// The version that is to be read, and its snapshot unless the table has had none.
    pub(super) fn version(
        &self,
        run: &Run,
        pinned: Option<TableVersion>,
    ) -> Result<(TableVersion, Option<&ListedSnapshot>)> {
        if self.format_version > NEWEST_FORMAT {
            return Err(Error::data(format!(
                "it has version {} of Iceberg's format, and drawlot reads those up to {NEWEST_FORMAT}",
                self.format_version
            )));
        }
        let (asked, current) = (
            run.settings.table_version,
            self.current_snapshot_id.map(|id| id.0).filter(|&id| id != -1),
        );
        if self.refs.get("main").is_some_and(|main| Some(main.snapshot_id.0) != current) {
            return Err(damaged("its current snapshot is not that of its branch main"));
        }
        let id = pinned.map_or(asked.or(current), |pinned| pinned.snapshot);
        let listed = self.snapshots.iter().find(|own| Some(own.snapshot_id.0) == id);
        if let (Some(id), None) = (id, listed) {
            return Err(match (pinned, asked) {
                (Some(_), _) => Error::new(
                    ErrorKind::Changed,
                    format!(
                        "the receipt is of the snapshot {id}, which the table no longer has; it has probably been expired"
                    ),
                ),
                (_, Some(_)) => {
                    let newest = self
                        .snapshots
                        .iter()
                        .rev()
                        .take(3)
                        .map(|own| own.snapshot_id.0.to_string());
                    Error::usage(format!(
                        "it has no snapshot {id}; --table-version takes the ID of one, and the newest are: {}",
                        Vec::from_iter(newest).join(", ")
                    ))
                }
                _ => damaged(format_args!("it lacks its current snapshot, {id}")),
            });
        }
        let then = pinned.map(|own| own.schema).or(asked.and(listed).and_then(|own| own.schema_id));
        let schema = then.or(self.current_schema_id).or(self.schema.as_ref().map(|own| own.id));
        Ok((TableVersion { snapshot: id, schema: schema.unwrap_or(0) }, listed))
    }

    /// The columns of the schema with this `id`.
    pub(super) fn columns(&self, id: i32) -> Result<Vec<LoggedColumn>> {
        let schema = self.schemas.iter().chain(&self.schema).find(|own| own.id == id);
        schema
            .ok_or_else(|| damaged(format_args!("it has no schema {id}")))?
            .columns(&self.name_mapping()?)
    }

    /// The columns of every schema, from the newest back.
    pub(super) fn all_columns(&self) -> Result<Vec<Vec<LoggedColumn>>> {
        let mapping = self.name_mapping()?;
        let mut all = Vec::from_iter(self.schema.iter().chain(&self.schemas));
        all.sort_by_key(|own| own.id);
        all.iter().rev().map(|own| own.columns(&mapping)).collect()
    }

    fn name_mapping(&self) -> Result<NameMapping> {
        NameMapping::parse(
            self.properties.get("schema.name-mapping.default").and_then(Value::as_str),
        )
    }

    /// The fields of the way of partitioning that has this `id`.
    pub(super) fn partition_fields(&self, id: i64) -> Result<&[PartitionField]> {
        let listed =
            self.partition_specs.iter().find(|own| own.spec_id == id).map(|own| &own.fields);
        let fields =
            listed.or(self.partition_spec.as_ref().filter(|_| self.partition_specs.is_empty()));
        Ok(fields.ok_or_else(|| damaged(format_args!("it has no partition spec {id}")))?)
    }
}
