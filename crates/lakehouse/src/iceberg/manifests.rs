//! Reads the manifests of a snapshot.

use std::collections::HashMap;

use apache_avro::Reader;
use drawlot_blocks::shown;
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Message, Result};
use drawlot_parquet::Constant;

use super::avro::{Avro, partition_ids, reader};
use super::bounds::facts_of;
use super::delete_files::{DeleteFile, DeleteKind};
use super::metadata::{ListedSnapshot, Metadata};
use crate::locations::Locations;
use crate::reading::{Started, for_each_file};
use crate::snapshot::{DataFile, Snapshot};
use crate::{damaged, placed};

/// The `status` of an entry says what the snapshot that wrote its manifest did with its file.
const KEPT: u8 = 0;
const ADDED: u8 = 1;
const REMOVED: u8 = 2;

/// What a manifest list says of a manifest. In version 1 it may say nothing.
#[derive(Default)]
struct Manifest {
    path: String,
    /// What its entries inherit.
    sequence: i64,
    spec_id: Option<i64>,
    /// Whether its files are delete files, and not data files.
    has_deletes: bool,
    /// How many of its entries are not removed.
    live_entries: Option<u64>,
}

pub(super) struct Manifests<'a> {
    metadata: &'a Metadata,
    snapshot: &'a mut Snapshot,
    /// The place in the snapshot of each partition, by its spec and its values.
    partitions: HashMap<(i64, Vec<Constant>), usize>,
    deletes: Vec<DeleteFile>,
}

impl<'a> Manifests<'a> {
    pub(super) fn new(metadata: &'a Metadata, snapshot: &'a mut Snapshot) -> Self {
        Self { metadata, snapshot, partitions: HashMap::new(), deletes: Vec::new() }
    }

    /// Adds the data files to the snapshot, and returns the delete files.
    pub(super) fn read(mut self, run: &Run, listed: &ListedSnapshot) -> Result<Vec<DeleteFile>> {
        let locations = &self.snapshot.locations.clone();
        let unlisted = |path: &String| Manifest { path: path.clone(), ..Manifest::default() };
        let manifests = match (&listed.manifest_list, &listed.manifests) {
            (Some(path), _) => read_avro(run, start(run, locations, path)?, |reader| {
                reader.map(manifest).collect()
            })?,
            (None, Some(paths)) => Vec::from_iter(paths.iter().map(unlisted)),
            (None, None) => {
                return Err(
                    damaged("a snapshot has no manifest list").in_file(shown(self.snapshot.root()))
                );
            }
        };
        for_each_file(
            run,
            &locations.root,
            manifests.iter(),
            |run, manifest| Ok((manifest, start(run, locations, &manifest.path)?)),
            |run, (manifest, file)| {
                read_avro(run, file, |reader| self.read_manifest(manifest, reader))
            },
        )?;
        self.check_totals(run, listed, manifests.is_empty())?;
        Ok(self.deletes)
    }

    /// A list that is cut between two blocks of Avro looks whole. But writers have got these totals wrong, so
    /// that is an error only if the list `is_empty`.
    fn check_totals(&self, run: &Run, listed: &ListedSnapshot, is_empty: bool) -> Result<()> {
        for (kind, found) in [("data", self.snapshot.files.len()), ("delete", self.deletes.len())] {
            let total = listed.summary.get(&format!("total-{kind}-files"));
            let total = total.and_then(|total| total.as_str()?.parse::<usize>().ok());
            if let Some(total) = total.filter(|&total| total > found) {
                let cause =
                    format!("its snapshot should have {total} {kind} file(s), but lists {found}");
                if is_empty {
                    return Err(damaged(cause).in_file(shown(self.snapshot.root())));
                }
                let message =
                    Message::new("wrong-file-total", format!("{cause}, so its log may be damaged"));
                run.reporter.warn(message.in_file(shown(self.snapshot.root())));
            }
        }
        Ok(())
    }

    fn read_manifest(&mut self, manifest: &Manifest, reader: Reader<'_, &[u8]>) -> Result<()> {
        let own_spec_id =
            || str::from_utf8(reader.user_metadata().get("partition-spec-id")?).ok()?.parse().ok();
        let (spec_id, mut count) = (manifest.spec_id.or_else(own_spec_id).unwrap_or(0), 0);
        let mut ids = self
            .metadata
            .partition_fields(spec_id)?
            .iter()
            .zip(partition_ids(reader.writer_schema()));
        if ids.any(|(field, id)| field.field_id.zip(id).is_some_and(|(wanted, id)| wanted != id)) {
            return Err(damaged(
                "the fields of its partitions are not those of their spec, in order",
            ));
        }
        for entry in reader {
            let entry = entry.map_err(damaged)?;
            let entry = Avro::new("entry", &entry);
            let sequence = entry.get("sequence_number");
            let sequence = match entry.get("status").number()? {
                REMOVED => continue,
                // Only a new file inherits its number. In version 1 they are all 0.
                KEPT if manifest.sequence > 0 => sequence.number()?,
                KEPT | ADDED => sequence.number_or(manifest.sequence)?,
                status => return Err(damaged(format_args!("an entry has the status {status}"))),
            };
            let file = entry.get("data_file");
            // The other way round there is no doubt, and pyiceberg can write it.
            if manifest.has_deletes && file.get("content").number_or(0u8)? == 0 {
                return Err(damaged("this manifest of delete files has a data file"));
            }
            self.add_file(file, sequence, spec_id)?;
            count += 1;
        }
        match manifest.live_entries {
            Some(listed) if listed != count => Err(damaged(format_args!(
                "this manifest has {count} files, but its list says {listed}"
            ))),
            _ => Ok(()),
        }
    }

    fn add_file(&mut self, entry: Avro<'_>, sequence: i64, spec_id: i64) -> Result<()> {
        let locations = &self.snapshot.locations;
        let name = locations.allowed(locations.name(entry.get("file_path").text()?))?;
        let format = entry.get("file_format").text()?.to_uppercase();
        let refusal = match &format[..] {
            _ if entry.get("key_metadata").bytes().is_ok_and(|key| !key.is_empty()) => {
                "it is encrypted, and drawlot reads no such tables".into()
            }
            "PARQUET" | "PUFFIN" => String::new(),
            _ => format!(
                "it is {format}, and drawlot reads only Iceberg tables whose files are Parquet"
            ),
        };
        if !refusal.is_empty() {
            return Err(Error::data(refusal).in_file(shown(&self.snapshot.locations.path(&name))));
        }
        let mut file = DataFile {
            size: entry.get("file_size_in_bytes").number()?,
            rows: entry.get("record_count").number()?,
            partition: self.partition(spec_id, entry.get("partition"))?,
            sequence,
            ..DataFile::new(name)
        };
        let target = || {
            Ok::<_, Error>(self.snapshot.locations.name(entry.get("referenced_data_file").text()?))
        };
        let kind = match (entry.get("content").number_or(0u8)?, format == "PUFFIN") {
            (0, false) => {
                file.bounds = self.snapshot.details.add(&facts_of(entry, file.rows)?)?;
                self.snapshot.files.push(file);
                return Ok(());
            }
            (1, false) => DeleteKind::Positions(target().ok()),
            (1, true) => {
                let (start, len): (u64, u64) = (
                    entry.get("content_offset").number()?,
                    entry.get("content_size_in_bytes").number()?,
                );
                DeleteKind::Vector(target()?, start..start + len)
            }
            (2, false) => DeleteKind::Equality {
                ids: entry.get("equality_ids").items().map(Avro::number).collect::<Result<_>>()?,
                is_global: self
                    .metadata
                    .partition_fields(spec_id)?
                    .iter()
                    .all(|own| own.transform == "void"),
            },
            (content, _) => {
                return Err(damaged(format_args!("a file in {format} has the content {content}")));
            }
        };
        self.deletes.push(DeleteFile { file, kind });
        Ok(())
    }

    /// The place in the snapshot of the partition with these `values`, which is added if it is new.
    fn partition(&mut self, spec_id: i64, values: Avro<'_>) -> Result<usize> {
        let key = (spec_id, values.fields().map(Avro::identity).collect::<Result<Vec<_>>>()?);
        if let Some(&place) = self.partitions.get(&key) {
            return Ok(place);
        }
        let (fields, mut constants) = (self.metadata.partition_fields(spec_id)?, Vec::new());
        if fields.len() != key.1.len() {
            return Err(damaged("the partition of a file does not fit its spec"));
        }
        for (field, value) in fields.iter().zip(values.fields()) {
            if let ("identity", Some(id)) = (&field.transform[..], field.source_id) {
                constants.push((id, value.constant()?));
            }
        }
        self.partitions.insert(key, self.snapshot.partitions.len());
        self.snapshot.partitions.push(constants);
        Ok(self.snapshot.partitions.len() - 1)
    }
}

fn start(run: &Run, locations: &Locations, path: &str) -> Result<Started> {
    Started::new(run, locations.open(run, &locations.allowed(locations.name(path))?)?)
}

fn read_avro<T>(
    run: &Run,
    file: Started,
    read: impl FnOnce(Reader<'_, &[u8]>) -> Result<T>,
) -> Result<T> {
    let (name, bytes) = (file.name.clone(), file.into_bytes(run)?);
    reader(&bytes).and_then(read).map_err(|error| placed(error, &name))
}

/// One entry of a manifest list.
fn manifest(entry: apache_avro::AvroResult<apache_avro::types::Value>) -> Result<Manifest> {
    let entry = entry.map_err(damaged)?;
    let entry = Avro::new("entry", &entry);
    // Early writers had longer names for these.
    let count =
        |name, early_name| entry.get(name).number::<u64>().or(entry.get(early_name).number()).ok();
    let added = count("added_files_count", "added_data_files_count");
    let existing = count("existing_files_count", "existing_data_files_count");
    Ok(Manifest {
        path: entry.get("manifest_path").text()?.into(),
        sequence: entry.get("sequence_number").number_or(0)?,
        spec_id: Some(entry.get("partition_spec_id").number()?),
        has_deletes: entry.get("content").number_or(0u8)? > 0,
        live_entries: added.zip(existing).map(|(added, existing)| added + existing),
    })
}
