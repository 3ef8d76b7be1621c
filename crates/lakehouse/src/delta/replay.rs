//! Works out what the actions of a log leave. They are taken from the newest back, so the first that speaks of a thing decides.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use drawlot_blocks::percent_decode;
use drawlot_core::Result;
use drawlot_core::runtime::Run;
use xxhash_rust::xxh3::xxh3_128;

use super::actions::{Action, ActionFile, Add, Checkpointed, Metadata, Protocol, Strings};
use super::segment::{LOG_FOLDER, Segment};
use super::statistics::logged_rows;
use super::vectors::Vector;
use crate::damaged;
use crate::locations::{FileName, Locations, has_scheme, usual};
use crate::reading::for_each_file;
use crate::snapshot::{DataFile, Details, UNCOUNTED};

pub(super) struct Replay<'a> {
    pub(super) protocol: Option<Protocol>,
    pub(super) metadata: Option<Metadata>,
    pub(super) files: Vec<DataFile>,
    /// The values of each partition, with the number that its files know it by.
    pub(super) partitions: HashMap<Strings, usize>,
    pub(super) details: Details,
    locations: &'a Locations,
    /// The hash of each data file and deletion vector that a commit has named, with what the newest did.
    decided: HashMap<u128, Decision>,
    place: Place,
    sidecars: Vec<FileName>,
    /// The version that the checkpoint is named for.
    checkpointed: i64,
}

/// The file whose actions are being taken.
#[derive(Clone, Copy, Default)]
struct Place {
    /// It counts from the newest.
    number: u32,
    is_in_checkpoint: bool,
    /// Whether a newer file has had these. If one file has several, its last counts, as it does for Spark.
    has_newer_protocol: bool,
    has_newer_metadata: bool,
}

#[derive(Clone, Copy)]
struct Decision {
    commit: u32,
    is_added: bool,
}

/// The file that a log means by this URI.
pub(super) fn file_name(uri: &str) -> Result<FileName> {
    let path = String::from_utf8(percent_decode(uri.as_bytes())).map_err(damaged)?;
    Ok(match path.starts_with('/') || has_scheme(&path) {
        true => FileName::Outside(usual(&path).into()),
        false => FileName::Within(path.trim_start_matches("./").into()),
    })
}

impl<'a> Replay<'a> {
    pub(super) fn of(run: &Run, segment: &Segment, locations: &'a Locations) -> Result<Self> {
        let (protocol, metadata, files, partitions, decided, place, sidecars) = Default::default();
        let details = Details::new(run);
        let mut own = Self {
            protocol,
            metadata,
            files,
            partitions,
            details,
            locations,
            decided,
            place,
            sidecars,
            checkpointed: segment.version - segment.commits.len() as i64,
        };
        own.read(run, &segment.commits)?;
        own.place.is_in_checkpoint = true;
        own.read(run, &segment.checkpoint)?;
        let sidecars = std::mem::take(&mut own.sidecars);
        own.read(run, &sidecars)?;
        Ok(own)
    }

    fn read(&mut self, run: &Run, names: &[FileName]) -> Result<()> {
        let locations = self.locations;
        let open = |run: &Run, name| ActionFile::open(run, locations.open(run, name)?);
        for_each_file(run, &locations.root, names.iter(), open, |run, file| {
            self.place = Place {
                number: self.place.number + 1,
                has_newer_protocol: self.protocol.is_some(),
                has_newer_metadata: self.metadata.is_some(),
                ..self.place
            };
            file.read(run, |action| self.take(action))
        })
    }

    fn take(&mut self, action: Action) -> Result<()> {
        if let Some(protocol) = action.protocol.filter(|_| !self.place.has_newer_protocol) {
            protocol.check()?;
            self.protocol = Some(protocol);
        }
        if let Some(metadata) = action.meta_data.filter(|_| !self.place.has_newer_metadata) {
            self.metadata = Some(metadata);
        }
        if let Some(sidecar) = action.sidecar.filter(|_| self.place.is_in_checkpoint) {
            // A sidecar always lies in this folder, even if its path says where that once was.
            let name =
                percent_decode(sidecar.path.rsplit('/').next().unwrap_or_default().as_bytes());
            let name = String::from_utf8_lossy(&name);
            self.sidecars.push(FileName::Within(format!("{LOG_FOLDER}/_sidecars/{name}").into()));
        }
        if let Some(Checkpointed { version }) = action.checkpoint_metadata
            && self.place.is_in_checkpoint
            && version != self.checkpointed
        {
            return Err(damaged(format_args!("this checkpoint is that of version {version}")));
        }
        if let Some(remove) = action.remove {
            self.decide(&file_name(&remove.path)?, remove.deletion_vector.as_ref(), false)?;
        }
        if let Some(add) = action.add {
            let name = file_name(&add.path)?;
            if self.decide(&name, add.deletion_vector.as_ref(), true)? {
                self.add(name, add)?;
            }
        }
        Ok(())
    }

    /// Notes an action on a data file with this `vector`, and returns whether it is the newest.
    fn decide(&mut self, name: &FileName, vector: Option<&Vector>, is_added: bool) -> Result<bool> {
        let vector = vector.map(Vector::id).transpose()?.unwrap_or_default();
        let key = xxh3_128(format!("{name:?}{vector}").as_bytes());
        if self.place.is_in_checkpoint {
            return Ok(!self.decided.contains_key(&key));
        }
        let commit = self.place.number;
        match self.decided.entry(key) {
            Entry::Vacant(place) => {
                place.insert(Decision { commit, is_added });
                Ok(true)
            }
            // The actions of a commit have no order, and readers disagree on which of these counts.
            Entry::Occupied(other)
                if other.get().commit == commit && other.get().is_added != is_added =>
            {
                Err(self.locations.damaged_at(name, "one commit both adds and removes this file"))
            }
            Entry::Occupied(_) => Ok(false),
        }
    }

    fn add(&mut self, name: FileName, add: Add) -> Result<()> {
        let statistics = add
            .stats
            .as_deref()
            .or(add.stats_parsed.as_deref().map(|own| own.get()))
            .unwrap_or_default();
        let next = self.partitions.len();
        let mut file = DataFile {
            size: add.size,
            rows: logged_rows(statistics).unwrap_or(UNCOUNTED),
            partition: *self
                .partitions
                .entry(add.partition_values.unwrap_or_default())
                .or_insert(next),
            bounds: self.details.add(statistics.as_bytes())?,
            ..DataFile::new(self.locations.allowed(name)?)
        };
        if let Some(vector) = add.deletion_vector {
            file.deleted = vector.cardinality;
            file.deletes = vec![vector.place(self.locations, &mut self.details)?];
        }
        self.files.push(file);
        Ok(())
    }
}
