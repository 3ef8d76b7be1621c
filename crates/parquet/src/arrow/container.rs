//! An open file of Arrow, and the reading of its picked rows.

use std::sync::Arc;

use drawlot_blocks::{Device, Pattern, Spool};
use drawlot_core::records::Picks;
use drawlot_core::runtime::{FETCHING_LANE, Flow, Run, Stages, Workers};
use drawlot_core::source::{
    Checked, Consumer, Container, Facts, InputFile, Opened, PassPicks, ReadSpec, Route,
    StoredColumns, Work,
};
use drawlot_core::{Access, Cost, ErrorKind, Format, Result};
use drawlot_positions::Rank;

use super::body::Body;
use super::contents::{Block, Contents};
use super::damaged;
use super::gather::{Gatherer, arrays_of};
use super::hints::fields_for;
use super::types::{column_of, map_leaves, with_wide_indices};
use crate::container::columnar_facts;
use crate::damage::placed;
use crate::key_values::{categoricals, set_arrow_schema};
use crate::metadata::{Description, KeyValue};
use crate::page::{Depth, PageMemory};
use crate::read::{CellWriter, Delivery, JobRows, ReadyRows, RowLayout, Window, WindowPicks};
use crate::schema::TypedSchema;
use crate::spill::SharedSpill;
use crate::table::{Column, Table};
use crate::take::{check_rows, view_of};

/// The bytes of a compressed batch are taken to decode to this many times as many.
const USUAL_RATIO: u64 = 3;
/// About how many bytes a second one thread decodes.
const DECODING_SPEED: f64 = 1e9;

struct ArrowFile {
    input: InputFile,
    contents: Contents,
    fields: arrow_schema::Fields,
    /// Whether its last batch is compressed.
    is_compressed: bool,
    block_size: u64,
}

/// Opens a file, and finds its batches.
pub fn open(run: &Run, mut input: InputFile) -> Result<Opened> {
    let device = crate::open::device_of(run, &mut input, Format::Arrow)?;
    let open = || {
        let mut contents = Contents::read(run, &device)?;
        let arrow = contents.schema.take().ok_or_else(|| damaged("it has no schema"))?;
        let columns = arrow.fields.iter().map(|own| column_of(own)).collect::<Result<Vec<_>>>()?;
        // The dictionaries are most complete for the last batch.
        let (table, last) = (Table::of_columns(&columns)?, contents.batches.last());
        if last.is_some() && columns.is_empty() {
            return Err(damaged("it has rows, but no columns"));
        }
        let pair = |(key, value): (&String, &String)| KeyValue {
            key: key.clone().into(),
            value: Some(value.clone().into()),
        };
        let mut key_values = arrow.metadata.iter().map(pair).collect();
        let mut fields = fields_for(&columns, &arrow.fields);
        if contents.replaces_dictionaries() {
            fields = map_leaves(&fields, &mut with_wide_indices);
        }
        let hints = arrow_schema::Schema { fields, ..arrow.clone() };
        set_arrow_schema(&mut key_values, &hints);
        let kinds = categoricals(&key_values);
        let description =
            Description { elements: table.elements.clone(), key_values, codecs: Vec::new() };
        let mut schema = TypedSchema::new(input.name(), description).of_arrow();
        let body = last.map(|batch| Body::open(run, &device, batch)).transpose()?;
        for (batch, body) in last.iter().zip(&body) {
            for (leaf, arrays) in arrays_of(&arrow.fields, body).iter().enumerate() {
                if kinds.get(leaf).is_some_and(|own| own.is_ordered)
                    && table.leaves[leaf].width.is_none()
                {
                    let (contents, table, memory) = (&contents, &table, PageMemory::new(run));
                    let gatherer =
                        Gatherer { run, device: &device, contents, batch, table, leaf, memory };
                    schema.categories.insert(leaf, gatherer.categories(arrays[arrays.len() - 1])?);
                }
            }
        }
        let is_compressed = body.is_some_and(|own| own.is_compressed());
        Ok((contents, arrow.fields, is_compressed, schema))
    };
    let (contents, fields, is_compressed, schema) =
        open().map_err(|error| placed(error, |error| error.in_file(device.name())))?;
    input.read_spot_hash(&device)?;
    let file =
        ArrowFile { input, contents, fields, is_compressed, block_size: run.io.block_size() };
    Ok(Opened { container: Box::new(file), schema: Box::new(schema) })
}

#[derive(Default)]
struct Job<'a> {
    /// Some picks, and the number of the batch that they lie in.
    picks: Vec<Rank>,
    batch: usize,
    ready: JobRows<'a>,
}

impl ArrowFile {
    fn table(&self) -> Result<Table> {
        Table::of_columns(
            &self.fields.iter().map(|own| column_of(own)).collect::<Result<Vec<Column>>>()?,
        )
    }

    fn stored_bytes(&self) -> u64 {
        self.input
            .stamp()
            .map_or(0, |stamp| stamp.len)
            .max(self.contents.batches.last().map_or(0, |own| own.body.end))
    }

    fn read_rows<'a>(
        &self,
        run: &Run,
        table: &Table,
        layout: &RowLayout<'_>,
        picks: &mut dyn Picks,
        consumer: &'a dyn Consumer,
    ) -> Result<()> {
        let (device, base, batches) =
            (&self.input.device(&run.io)?, layout.base.records, &self.contents.batches);
        let sizes = run.budget.page_jobs(device.cost(), true);
        // Each job decodes a compressed batch from its start, so such jobs are large.
        let job_bytes = if self.is_compressed {
            run.budget.for_pages().bytes() / (8 * USUAL_RATIO)
        } else {
            sizes.pages
        };
        let most_picks = run.budget.picks_in_window(run.workers.threads()) as u64;
        device.advise(Pattern::Sparse);
        let delivery = Delivery {
            source: (run, device),
            layout,
            consumer,
            room: sizes.worker,
            rows: self.contents.rows(),
        };
        let stages = Stages {
            claim: |job: &mut Job<'a>| {
                job.picks.clear();
                let Some(first) = picks.next_before(base + self.contents.rows())? else {
                    return Ok(false);
                };
                job.batch = batches.partition_point(|own| base + own.rows.end <= first.position);
                let Block { body, rows, .. } = &batches[job.batch];
                let row_bytes = (body.end - body.start).div_ceil(rows.end - rows.start).max(1);
                job.picks.push(first);
                let most = (job_bytes / row_bytes).clamp(1, most_picks) as usize;
                picks.list_before(base + rows.end, most, &mut job.picks).map(|()| true)
            },
            load: |job: &mut Job<'a>| {
                let rows =
                    (!job.picks.is_empty()).then(|| self.load(run, device, table, layout, job));
                let place = |error: drawlot_core::Error| error.in_file(device.name());
                rows.transpose()
                    .map(|rows| job.ready.rows = rows)
                    .map_err(|error| placed(error, place))
            },
            number: |_: &mut Job<'a>| Ok(Flow::Continue),
            process: |job: &mut Job<'a>| delivery.process(&mut job.ready),
            commit: |job: &mut Job<'a>| delivery.commit(&mut job.ready),
        };
        crate::file::unless_changed(
            &self.input,
            device,
            run.workers.run_in_stages(sizes.jobs, stages),
        )
    }

    /// Reads the cells of a job's picks.
    fn load(
        &self,
        run: &Run,
        device: &Device,
        table: &Table,
        layout: &RowLayout<'_>,
        job: &mut Job<'_>,
    ) -> Result<ReadyRows> {
        let (contents, picks) = (&self.contents, std::mem::take(&mut job.picks));
        let (batch, spill) = (&contents.batches[job.batch], SharedSpill::new(&run.io));
        let (body, first) =
            (&Body::open(run, device, batch)?, layout.base.records + batch.rows.start);
        let (arrays, segment_len) =
            (arrays_of(&self.fields, body), run.budget.segment_of_cells(layout.cells.len()));
        let column = |(leaf, map)| {
            let (mut writer, mut left, mut count) =
                (CellWriter::new(run, &spill, segment_len), &picks[..], picks.len());
            while !left.is_empty() {
                count = count.min(left.len());
                let gatherer = Gatherer {
                    run,
                    device,
                    contents,
                    batch,
                    table,
                    leaf,
                    memory: PageMemory::new(run),
                };
                let rows = left[..count].iter().map(|pick| pick.position - first);
                match gatherer
                    .cells((body, &arrays[leaf]), rows, &mut |cell| writer.add_cell(cell, map))
                {
                    // The rows may be far longer than the batch's mean.
                    Err(error) if error.kind() == ErrorKind::Limit && count > 1 => count /= 2,
                    Err(error) => {
                        let column = &table.leaves[leaf].path;
                        return Err(placed(error, |error| {
                            error.at(format_args!("column {column:?} in batch {}", job.batch))
                        }));
                    }
                    Ok(()) => left = &left[count..],
                }
            }
            writer.finish()
        };
        let (columns, places) =
            (layout.stored().map(column).collect::<Result<_>>()?, 0..picks.len());
        let window = Arc::new(Window {
            picks: WindowPicks::Listed(picks),
            spill,
            segment_len,
            depth: Depth::Whole,
        });
        Ok(ReadyRows { window, places, columns, only: None })
    }
}

impl Container for ArrowFile {
    fn file(&self) -> &InputFile {
        &self.input
    }

    fn facts(&self) -> Facts {
        let rows = self.contents.rows();
        let bytes = self.stored_bytes() * if self.is_compressed { USUAL_RATIO } else { 1 };
        columnar_facts(&self.input, rows, bytes)
    }

    fn reading(&self) -> Vec<(&'static str, String)> {
        vec![("format", Format::Arrow.to_string())]
    }

    fn cost(&self, work: Work, columns: Option<&StoredColumns>, workers: &Workers) -> Option<Cost> {
        let (rows, batches) =
            (self.contents.rows().max(1) as f64, self.contents.batches.len() as f64);
        let (picks, part) = if let Work::Fetch(picks, part) = work {
            (picks as f64, part.share())
        } else {
            (rows, 1.0)
        };
        let (count, share) =
            columns.map_or((self.fields.len(), 1.0), |own| (own.numbers.len(), own.share()));
        let (all, block) = (self.stored_bytes() as f64 * part * share, self.block_size as f64);
        // A column takes about two requests for a row: its offsets or its validity, and its value.
        let (requests, touched) =
            (2.0 * count as f64, -(-picks / (batches * part).max(1.0)).exp_m1());
        let (requests, bytes) = match self.is_compressed {
            true => ((1.0 + requests) * batches * part * touched, all * touched),
            false => (
                (requests * picks).min(all / block) * (1.0 - picks / rows)
                    + batches * part * touched,
                all * picks / (rows * part).max(1.0),
            ),
        };
        let decoding =
            if self.is_compressed { bytes * USUAL_RATIO as f64 / DECODING_SPEED } else { 0.0 };
        let seconds =
            self.input.cost_model().seconds(requests, bytes) + decoding / workers.threads() as f64;
        Some(Cost::new(bytes / block + requests, seconds))
    }

    fn count(&mut self, run: &Run, _: Option<&mut Spool>) -> Result<()> {
        run.ledger.add_access(Access::Index);
        Ok(())
    }

    fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (view, table) = (view_of(spec, &self.input)?, self.table()?);
        if spec.route == Route::Scan {
            run.ledger.add_access(Access::Index);
        }
        self.read_rows(
            run,
            &table,
            &RowLayout::new(view, spec, self.input.name(), &table)?,
            picks,
            consumer,
        )
    }

    fn check(&mut self, run: &Run, checked: &mut Checked) -> Result<()> {
        let table = Arc::new(self.table()?);
        run.ledger.add_scan(self.stored_bytes() / self.block_size);
        checked.details.push(format!(
            "{} columns in {} batches",
            table.fields.len(),
            self.contents.batches.len()
        ));
        check_rows(run, &table, self.input.name(), |layout, picks, consumer| {
            self.read_rows(run, &table, layout, picks, consumer)
        })
    }

    fn lane_bytes(&self, _: Route) -> usize {
        2 * FETCHING_LANE
    }
}
