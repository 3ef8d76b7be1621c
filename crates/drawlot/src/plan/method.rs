//! The choice among ways of drawing. All but probing give a seed the same sample.

use super::probe_seconds;
use crate::extract::why_not_probe;
use crate::input::{Part, Population};
use crate::request::Size;
use crate::run::Run;
use crate::{Access, Error, Request, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The picks follow from the seed and what is known already; one pass takes them.
    Direct,
    /// A scan finds n, and a second pass takes the picks.
    CountFirst,
    /// One scan keeps the best candidates so far.
    Stream,
    /// A scan ranks every record by its fields.
    ByContent,
    Probe,
}

/// `is_plain` says that only the sample is wanted: no `--rest`, and no mates.
pub(crate) fn choose(
    run: &Run,
    population: &Population,
    request: &Request,
    is_plain: bool,
) -> Result<Method> {
    let obstacle = || {
        let flag = request.special_flag().or((!is_plain).then_some("--rest or --paired"));
        flag.map(|flag| format!("it does not go with {flag}")).or_else(|| why_not_probe(population))
    };
    let replays_probe = request.seed.is_some_and(|seed| seed.probes);
    if run.options.access == Access::Probe || replays_probe {
        return match (obstacle(), run.options.access) {
            (Some(reason), _) => {
                Err(Error::usage(format!("probing cannot be exact here: {reason}")))
            }
            (None, Access::Auto | Access::Probe) => Ok(Method::Probe),
            (None, other) => {
                Err(Error::usage(format!("a `probe:` seed does not go with --access {other}")))
            }
        };
    }
    if request.column_flag().is_some() {
        return Ok(Method::ByContent);
    }
    let is_counted = population.records()?.is_some();
    if request.shard.is_some() && !is_counted {
        return Err(Error::usage(
            "--shard needs indexed or fixed-width input; run `drawlot index` first",
        ));
    }
    let m = match request.size {
        _ if is_counted => return Ok(Method::Direct),
        Size::Probability(_) | Size::All => return Ok(Method::Direct),
        Size::Num(m) if request.special_flag().is_none() => m,
        _ => return Ok(Method::CountFirst),
    };
    let bytes = m as f64 * population.record_length();
    let may_probe =
        run.options.access == Access::Auto && request.seed.is_none() && obstacle().is_none();
    let unindexed = population.parts.iter().filter(|part| !part.is_addressable());
    let scan = unindexed.map(|part| part.cost.seconds(1.0, part.data_bytes().unwrap_or(0) as f64));
    if may_probe && probe_seconds(run, population, bytes + 1.0) < scan.sum() {
        return Ok(Method::Probe);
    }
    // Candidates are up to twice the sample. Past memory, a file is cheaper to read again than to spill,
    // unless it would have to be decoded again.
    let fits = 2.0 * (bytes + 24.0 * m as f64) < population.memory(run) as f64 / 5.0;
    let is_dear =
        |part: &Part| part.is_stream() || part.codec().is_some() && part.records.is_none();
    Ok(if fits || population.parts.iter().any(is_dear) {
        Method::Stream
    } else {
        Method::CountFirst
    })
}
