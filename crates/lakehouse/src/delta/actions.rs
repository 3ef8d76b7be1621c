//! The actions that a reader needs, and how they are read from a commit or a checkpoint.

use std::collections::BTreeMap;
use std::io::BufRead;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Chosen, InputFile, OpenMode, Opened};
use drawlot_core::{Error, Result};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::vectors::Vector;
use crate::damaged;
use crate::reading::{Started, scan};

const NEWEST_READER_VERSION: u32 = 3;
const KNOWN_READER_FEATURES: [&str; 8] = [
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantShredding",
    "variantType",
];

/// The columns of a checkpoint. What it says is removed is only kept for cleaning up.
const READ_ACTIONS: [&str; 5] = ["add", "checkpointMetadata", "metaData", "protocol", "sidecar"];
const UNREAD_ACTIONS: [&str; 3] = ["domainMetadata", "remove", "txn"];

/// A line of a commit, or a row of a checkpoint. It has at most one of these.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Action {
    pub(super) add: Option<Add>,
    pub(super) remove: Option<Remove>,
    pub(super) meta_data: Option<Metadata>,
    pub(super) protocol: Option<Protocol>,
    pub(super) sidecar: Option<Sidecar>,
    pub(super) checkpoint_metadata: Option<Checkpointed>,
}

/// Strings by their names, as the values of a partition and the properties of a table are.
pub(super) type Strings = BTreeMap<String, Option<String>>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Add {
    pub(super) path: String,
    pub(super) deletion_vector: Option<Vector>,
    pub(super) size: u64,
    pub(super) partition_values: Option<Strings>,
    /// JSON within a string. A checkpoint may have `stats_parsed` in its place.
    pub(super) stats: Option<String>,
    #[serde(rename = "stats_parsed")]
    pub(super) stats_parsed: Option<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Remove {
    pub(super) path: String,
    pub(super) deletion_vector: Option<Vector>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Metadata {
    pub(super) format: FileFormat,
    pub(super) schema_string: Option<String>,
    pub(super) partition_columns: Option<Vec<String>>,
    pub(super) configuration: Option<Strings>,
}

#[derive(Deserialize)]
pub(super) struct FileFormat {
    pub(super) provider: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Protocol {
    min_reader_version: u32,
    reader_features: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub(super) struct Sidecar {
    pub(super) path: String,
}

#[derive(Deserialize)]
pub(super) struct Checkpointed {
    pub(super) version: i64,
}

impl Protocol {
    /// Fails unless drawlot knows all that it asks of a reader.
    pub(super) fn check(&self) -> Result<()> {
        let mut features = self.reader_features.iter().flatten();
        let unknown =
            features.find(|own| !KNOWN_READER_FEATURES.contains(&own.trim_end_matches("-preview")));
        Err(Error::data(match (self.min_reader_version, unknown) {
            (version, _) if version > NEWEST_READER_VERSION => format!(
                "it needs version {version} of a reader of Delta Lake, and drawlot is one of version {NEWEST_READER_VERSION}"
            ),
            (NEWEST_READER_VERSION, _) if self.reader_features.is_none() => {
                return Err(damaged("its protocol does not list its reader features"));
            }
            (_, Some(feature)) if feature.starts_with("catalog") => format!(
                "it has the reader feature {feature}, so only its catalog knows its commits; export it"
            ),
            (_, Some(feature)) => {
                format!("it has the reader feature {feature}, which drawlot does not know")
            }
            (_, None) => return Ok(()),
        }))
    }

    pub(super) fn allows_column_mapping(&self) -> bool {
        self.min_reader_version == 2
            || self.reader_features.iter().flatten().any(|own| own == "columnMapping")
    }
}

/// A file of actions that is open.
pub(super) enum ActionFile {
    Json(Box<Started>),
    Parquet(Opened),
}

impl ActionFile {
    pub(super) fn open(run: &Run, file: InputFile) -> Result<Self> {
        match file.name().ends_with(".json") {
            true => Ok(Self::Json(Started::new(run, file)?.into())),
            false => drawlot_parquet::open(run, file, OpenMode::Early).map(Self::Parquet),
        }
    }

    /// Shows its actions to `visit`.
    pub(super) fn read(
        self,
        run: &Run,
        mut visit: impl FnMut(Action) -> Result<()> + Send,
    ) -> Result<()> {
        let mut count = 0;
        let parse = |line: &[u8]| {
            count += 1;
            visit(
                serde_json::from_slice(line)
                    .map_err(|cause| damaged(format_args!("action {count}: {cause}")))?,
            )
        };
        let (name, outcome) = match self {
            Self::Json(file) => (file.name.clone(), read_lines(run, *file, parse)),
            Self::Parquet(file) => {
                (file.container.file().name().into(), read_rows(run, file, parse))
            }
        };
        outcome.map_err(|error| crate::placed(error, &name))
    }
}

fn read_lines(run: &Run, file: Started, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut is_empty = true;
    for line in file.into_reader(run)?.split(b'\n') {
        let line = line?;
        if !line.trim_ascii().is_empty() {
            is_empty = false;
            visit(&line)?;
        }
    }
    if is_empty { Err(damaged("this file is empty")) } else { Ok(()) }
}

/// Shows each row of a checkpoint to `visit`, as the JSON that a commit would have.
fn read_rows(
    run: &Run,
    Opened { mut container, schema }: Opened,
    mut visit: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let mut names = schema.column_names();
    let has_others = names.iter().any(|name| UNREAD_ACTIONS.contains(&&name[..]));
    names.retain(|name| READ_ACTIONS.contains(&&name[..]));
    if names.is_empty() {
        return if has_others {
            Ok(())
        } else {
            Err(damaged("this file has no column of actions"))
        };
    }
    let needed = schema.project(&Vec::from_iter(names.into_iter().map(Chosen::stored)))?.schema;
    let json = needed.json_rows(run, false)?.ok_or_else(|| damaged("this file has no rows"))?;
    let (mut writer, mut line) = (json.writer, Vec::new());
    scan(run, &mut *container, (&*schema, &*needed), &[], |batch| {
        (0..batch.ranks.len()).try_for_each(|row| {
            line.clear();
            writer.put(batch.records.get(row), &mut line)?;
            visit(&line)
        })
    })
}
