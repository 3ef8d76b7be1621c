//! The settings of a run. `drawlot::Options` fills them in, and documents each.

use std::path::PathBuf;
use std::sync::Arc;

use drawlot_blocks::{Backend, CostModel, Faults, ReadLog, Trace, Undo};

use super::hints::Hints;
use crate::runtime::{JobProgress, SerialTime, StreamMemory};
use crate::{Access, Error, Observer};

const USUAL_MAX_RECORD_SIZE: u64 = 1 << 30;

#[derive(Clone)]
pub struct Settings {
    pub hints: Hints,
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    pub columns: Vec<String>,
    pub is_union: bool,
    /// Many calls will each read a few records, so what is read of a file's footer is worth keeping.
    pub keeps_footers: bool,
    pub encoding: Option<String>,
    /// The pattern of `--record-start`, of which the hints have a hash.
    pub record_start: Option<String>,
    pub interleaved: bool,
    pub max_record_size: u64,
    pub memory: u64,
    pub threads: Option<usize>,
    pub temp_dir: Option<PathBuf>,
    pub index_dir: Option<PathBuf>,
    pub access: Access,
    pub trust_index: bool,
    pub table_version: Option<i64>,
    pub allows_other_locations: bool,
    pub io: Backend,
    pub block_size: u64,
    pub device: Option<CostModel>,
    pub read_log: Option<ReadLog>,
    pub observer: Option<Arc<dyn Observer>>,
    pub job_progress: JobProgress,
    pub undo: Option<Undo>,
    /// Files that the caller reads and writes on its own, which the run must keep clear of.
    pub other_inputs: Vec<PathBuf>,
    pub other_outputs: Vec<PathBuf>,
    /// Shared by all the datasets that are opened with these options or their clones.
    pub stream_memory: StreamMemory,
    pub faults: Option<Faults>,
    pub trace: Option<Trace>,
    pub probe_at_any_cost: bool,
    /// Drawn records go straight to a stream, so a pipe that stalls is read as it looks so far.
    pub detects_early: bool,
    pub serial_time: SerialTime,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            hints: Hints::default(),
            include: Vec::new(),
            exclude: Vec::new(),
            columns: Vec::new(),
            is_union: false,
            keeps_footers: false,
            encoding: None,
            record_start: None,
            interleaved: false,
            max_record_size: USUAL_MAX_RECORD_SIZE,
            memory: 256 << 20,
            threads: None,
            temp_dir: None,
            index_dir: None,
            access: Access::Auto,
            trust_index: false,
            table_version: None,
            allows_other_locations: false,
            io: Backend::Auto,
            block_size: 4096,
            device: None,
            read_log: None,
            observer: None,
            job_progress: JobProgress::default(),
            undo: None,
            other_inputs: Vec::new(),
            other_outputs: Vec::new(),
            stream_memory: StreamMemory::default(),
            faults: None,
            trace: None,
            probe_at_any_cost: false,
            detects_early: false,
            serial_time: SerialTime::default(),
        }
    }
}

impl Settings {
    /// Whether `--access` allows an index to be used.
    pub fn wants_index(&self) -> bool {
        matches!(self.access, Access::Auto | Access::Index)
    }

    /// Whether the user has lowered `--max-record-size`, and so wants longer records to be found.
    pub fn limits_records(&self) -> bool {
        self.max_record_size < USUAL_MAX_RECORD_SIZE
    }

    /// What `--encoding` names, unless that is a form of Unicode.
    pub fn code_page(&self) -> Result<Option<&'static encoding_rs::Encoding>, Error> {
        let Some(label) = &self.encoding else { return Ok(None) };
        let page =
            encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
                Error::usage(format!(
                    "--encoding {label:?} is unknown; use a name such as windows-1251"
                ))
            })?;
        Ok((page.output_encoding() != encoding_rs::UTF_8).then_some(page))
    }
}
