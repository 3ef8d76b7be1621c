//! Lists of measures that spill to disk.

use std::io::{self, BufReader, Read, Write};

use drawlot_blocks::{Device, DeviceReader, Io, Offset, Spool};
use drawlot_core::value::Amount;

use crate::Result;

const ENTRY: u64 = size_of::<Amount>() as u64;

pub(super) fn read_amount(from: &mut impl Read) -> io::Result<Amount> {
    let mut bytes = [0; ENTRY as usize];
    from.read_exact(&mut bytes).map(|()| Amount::from_bytes(bytes))
}

/// A list that is still being written.
pub(crate) struct AmountLog(Spool);

impl AmountLog {
    pub(crate) fn new(io: &Io, memory: usize) -> Self {
        Self(Spool::new(io, memory))
    }

    pub(crate) fn push(&mut self, amount: Amount) -> Result<()> {
        Ok(self.0.write_all(&amount.to_bytes())?)
    }

    /// Repeats `amount` until the list has this length.
    pub(crate) fn fill_up_to(&mut self, len: u64, amount: Amount) -> Result<()> {
        (self.0.len() / ENTRY..len).try_for_each(|_| self.push(amount))
    }

    /// What [`read_amount`] reads them from.
    pub(super) fn reader(&self) -> impl Read {
        self.0.reader(Offset(0)..Offset(self.0.len()))
    }

    pub(crate) fn into_list(self) -> Result<AmountList> {
        Ok(AmountList(self.0.into_device("the list of measures")?))
    }
}

/// The measure of each record of a dataset.
pub(crate) struct AmountList(Device);

impl AmountList {
    pub(crate) fn cursor(&self) -> AmountCursor {
        let reader =
            BufReader::with_capacity(64 << 10, self.0.reader(Offset(0)..Offset(self.0.len())));
        AmountCursor { reader, next: 0, len: self.0.len() / ENTRY }
    }
}

pub(crate) struct AmountCursor {
    reader: BufReader<DeviceReader>,
    next: u64,
    len: u64,
}

impl AmountCursor {
    /// The positions must ascend from call to call. Past the end of the list, a measure is 0.
    pub(crate) fn at(&mut self, position: u64) -> Result<Amount> {
        let mut amount = Amount::ZERO;
        while position < self.len && self.next <= position {
            (amount, self.next) = (read_amount(&mut self.reader)?, self.next + 1);
        }
        Ok(amount)
    }
}
