//! The toy format: a magic number, then records that each start with a length byte and a group byte.

use std::io::Read;

use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::records::{Picks, Record};
use drawlot_core::runtime::{Run, Workers};
use drawlot_core::source::{WriteOptions, *};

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

    fn cost(&self, work: Work, _: &Workers) -> Option<Cost> {
        matches!(work, Work::Scan).then_some(Cost::new(1.0, 1e-3))
    }

    fn count(&mut self, run: &Run, _: Option<&mut Spool>) -> Result<()> {
        self.scan(&run.io, |_, _| Ok(()))
    }

    fn take(&mut self, run: &Run, take: Take<'_, '_>, receive: &mut Receive<'_>) -> Result<()> {
        self.scan(&run.io, |number, bytes| {
            let pick = take.picks.next_before(take.base.records + number + 1)?;
            let (record, mut values) = (Record::Bytes(bytes), Values::default());
            values.group = u128::from(bytes[1]).into();
            values.key = values.group;
            pick.map_or(Ok(()), |rank| receive(Taken { rank, record, first_byte: 0, values }))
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

    fn admit(&mut self, _: &dyn Schema, _: &str) -> Result<()> {
        Ok(())
    }

    fn column(&self, name: &str) -> Result<Column> {
        let column = (name == "group").then(|| Column { name: name.into(), index: Some(0) });
        column.ok_or_else(|| Error::usage("the only column is \"group\""))
    }

    fn writer(&self, _: &Run, _: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        Ok(Box::new(Verbatim::new(MAGIC)))
    }
}
