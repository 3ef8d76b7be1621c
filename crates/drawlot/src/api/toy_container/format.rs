//! The toy format: a magic number, then records that each start with a length byte and two fields of one byte.

use std::io::Read;

use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::records::{Picks, Record};
use drawlot_core::runtime::{Run, Workers};
use drawlot_core::source::StoredColumns;
use drawlot_core::source::{WriteOptions, *};
use drawlot_core::value::{TextStyle, Value};

use crate::{Cost, Error, Format, Input, Result};

pub(super) const MAGIC: &[u8] = b"TOY!";

struct Toy {
    file: InputFile,
    facts: Facts,
}

struct ToySchema;

pub(super) fn open(io: &Io, input: Input) -> Result<Opened> {
    let file = InputFile::open(io, input.0)?;
    let facts =
        Facts { bytes: Some(file.device(io)?.len()), record_bytes: 5.0, ..Facts::default() };
    Ok(Opened { container: Box::new(Toy { file, facts }), schema: Box::new(ToySchema) })
}

impl Toy {
    fn scan(&mut self, io: &Io, mut visit: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let (device, mut record, mut count) = (self.file.device(io)?, [0; 256], 0);
        let mut bytes = device.reader(Offset(MAGIC.len() as u64)..Offset(device.len()));
        while bytes.read(&mut record[..1])? == 1 {
            let len = 1 + usize::from(record[0]);
            bytes.read_exact(&mut record[1..len])?;
            visit(count, &record[..len])?;
            count += 1;
        }
        self.facts.records = Some(count);
        Ok(())
    }
}

impl Container for Toy {
    fn file(&self) -> &InputFile {
        &self.file
    }

    fn facts(&self) -> Facts {
        self.facts
    }

    fn cost(&self, work: Work, _: Option<&StoredColumns>, _: &Workers) -> Option<Cost> {
        matches!(work, Work::Scan).then_some(Cost::new(1.0, 1e-3))
    }

    fn count(&mut self, run: &Run, _: Option<&mut Spool>) -> Result<()> {
        self.scan(&run.io, |_, _| Ok(()))
    }

    fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (file, mut worker) = (&self.file.name().to_owned(), consumer.worker(0)?);
        let first_position = spec.base.records;
        self.scan(&run.io, |number, bytes| {
            let Some(rank) = picks.next_before(first_position + number + 1)? else { return Ok(()) };
            let places = spec.fields.iter().filter_map(|column| column.index);
            worker.process_in_turn(&Batch {
                file,
                base: spec.base,
                ranks: &[rank],
                records: Records::One(Record::Bytes(bytes)),
                has_one_line_records: false,
                place: None,
                fields: &places
                    .map(|at| vec![Value::Integer(bytes[1 + at].into())])
                    .collect::<Vec<_>>(),
                text_style: TextStyle::default(),
            })
        })
    }
}

impl Schema for ToySchema {
    fn format(&self) -> Format {
        Format::Fixed
    }

    fn describe(&self) -> String {
        "toy records".into()
    }

    fn admit(&mut self, _: &dyn Schema, _: drawlot_core::source::Joining<'_>) -> Result<()> {
        Ok(())
    }

    fn column(&self, name: &str) -> Result<Column> {
        let index = ["group", "size"].iter().position(|own| *own == name);
        let column = index.map(|_| Column::new(name, index));
        column.ok_or_else(|| Error::usage("the columns are \"group\" and \"size\""))
    }

    fn writer(&self, _: &Run, _: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        Ok(Box::new(Verbatim::new(MAGIC)))
    }
}
