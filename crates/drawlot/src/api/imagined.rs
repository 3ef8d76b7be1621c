//! An input that does not exist, so that `explain` can predict the cost of any size.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use drawlot_blocks::{Request, Spool, Stamp, Storage};
use drawlot_core::runtime::{Run, Workers};
use drawlot_core::source::StoredColumns;
use drawlot_core::source::{
    Consumer, Container, Facts, InputFile, Lookup, OpenMode, Opened, PassPicks, ReadSpec, Work,
};

use crate::population::Population;
use crate::{Access, Cost, Dataset, Error, Format, Input, Options, Result, formats};

impl Dataset {
    /// For the command: an indexed file of lines, or if the options name that format, a file of
    /// fixed-width records. It can only be explained.
    #[doc(hidden)]
    pub fn imagined(records: u64, options: &Options) -> Result<Self> {
        let mut settings = options.settings.clone();
        let record_size = settings.hints.record_size.unwrap_or(0);
        let len = records.checked_mul(record_size).filter(|len| record_size > 0 && *len < 1 << 62);
        let len = len.ok_or_else(|| {
            Error::usage("--records needs a --record-size, and together they must be under 4EiB")
        })?;
        match settings.hints.format {
            Some(Format::Fixed) => {}
            None | Some(Format::Lines) => {
                settings.hints = Options::new().format(Format::Lines).settings.hints
            }
            Some(other) => {
                return Err(Error::usage(format!(
                    "--records imagines lines or fixed-width records, and not {other}"
                )));
            }
        }
        let run = Run::new(&settings)?;
        let input = Input::storage(Arc::new(EqualLines { len, record_size }), "an imagined file");
        let Opened { container, schema } = formats::open(&run, input, OpenMode::Alone)?;
        let container = Box::new(Indexed { file: container, records });
        let population = Population::join(&run, [Opened { container, schema }])?;
        Ok(Self::new(run, population, Duration::ZERO))
    }
}

/// Lines of one length, which are computed as they are read.
struct EqualLines {
    len: u64,
    record_size: u64,
}

impl Storage for EqualLines {
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(Stamp::new(self.len, 0))
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        for Request { offset, buf } in requests {
            for (byte, end) in buf.iter_mut().zip(offset.0 + 1..) {
                *byte = if end.is_multiple_of(self.record_size) { b'\n' } else { b'x' };
            }
        }
        Ok(())
    }
}

/// A file as it would be after `drawlot index`.
struct Indexed {
    file: Box<dyn Container>,
    records: u64,
}

impl Container for Indexed {
    fn file(&self) -> &InputFile {
        self.file.file()
    }

    fn facts(&self) -> Facts {
        let facts = self.file.facts();
        let lookup = Lookup::Ready(facts.lookup.access().unwrap_or(Access::Index));
        Facts { records: Some(self.records), lookup, ..facts }
    }

    fn cost(&self, work: Work, columns: Option<&StoredColumns>, workers: &Workers) -> Option<Cost> {
        self.file.cost(work, columns, workers)
    }

    fn count(&mut self, _: &Run, _: Option<&mut Spool>) -> Result<()> {
        Ok(())
    }

    fn read(
        &mut self,
        _: &Run,
        _: ReadSpec<'_>,
        _: &mut PassPicks<'_>,
        _: &dyn Consumer,
    ) -> Result<()> {
        Err(Error::usage("an imagined file has no records to draw"))
    }
}
