//! What decides a sample.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

const PROBED: &str = "probe:";

/// A number that decides the sample: any `u64`, or the 256 bits that an unseeded run takes from the
/// system. The seed of a run that probed says so, and replays that run by probing again.
///
/// It parses from what it displays: `7`, `0x` and 64 hex digits, or either after `probe:`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed {
    pub(crate) bits: drawlot_positions::Seed,
    pub(crate) probes: bool,
}

impl Seed {
    /// 256 bits from the operating system.
    pub fn from_system() -> Result<Self> {
        Ok(Self { bits: drawlot_positions::Seed::from_system()?, probes: false })
    }

    /// 256 bits from any generator of the `rand` crate, version 0.10.
    ///
    /// ```
    /// use rand::SeedableRng;
    ///
    /// let mut generator = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(1);
    /// let request = drawlot::Request::num(10).seed(drawlot::Seed::from_rng(&mut generator));
    /// ```
    pub fn from_rng(generator: &mut (impl rand::Rng + ?Sized)) -> Self {
        Self { bits: drawlot_positions::Seed::from_rng(generator), probes: false }
    }
}

impl From<u64> for Seed {
    fn from(number: u64) -> Self {
        Self { bits: number.into(), probes: false }
    }
}

impl FromStr for Seed {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bits = text.strip_prefix(PROBED).unwrap_or(text).parse();
        let bits = bits.map_err(|error| Error::usage(format!("{error}")))?;
        Ok(Self { bits, probes: text.starts_with(PROBED) })
    }
}

impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.probes { PROBED } else { "" }, self.bits)
    }
}
