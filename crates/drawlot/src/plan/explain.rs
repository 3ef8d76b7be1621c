//! The plan in plain words.

use std::fmt;

use super::{FetchCost, Method, choose, probe_seconds, scan_seconds};
use crate::extract::why_not_probe;
use crate::input::{Part, Population};
use crate::run::Run;
use crate::{Access, Request, Result};

/// What reading is predicted to cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Of data and index together.
    pub blocks: f64,
    /// The time that they take.
    pub seconds: f64,
}

impl Cost {
    fn plus(self, other: Self) -> Self {
        Self { blocks: self.blocks + other.blocks, seconds: self.seconds + other.seconds }
    }
}

/// The cost model's figures for one access path, with nothing cached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The path.
    pub access: Access,
    /// `None` for a stream, or where the path could never serve.
    pub cost: Option<Cost>,
    /// What stands in its way, if anything does.
    pub obstacle: Option<String>,
}

/// What a request would do. It displays as `drawlot explain` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The path that would be taken.
    pub access: Access,
    /// Each path's predicted cost.
    pub estimates: Vec<Estimate>,
    input: String,
    plan: &'static str,
    tip: Option<&'static str>,
}

impl Explanation {
    /// How the scan could be avoided, if the plan is one and it could.
    pub fn tip(&self) -> Option<&'static str> {
        self.tip
    }
}

pub(crate) fn explain(
    run: &Run,
    population: &Population,
    request: &Request,
) -> Result<Explanation> {
    request.check(false)?;
    let method = choose(run, population, request, true)?;
    let (parts, block_size) = (&population.parts, run.io.block_size() as f64);
    let n = population.estimated_records();
    let m = n.map(|n| request.size.of(n).min(n));
    let length = population.record_length();
    let bytes: Option<u64> = parts.iter().map(Part::estimated_bytes).sum();
    let stored: Option<u64> = parts.iter().map(Part::stored_bytes).sum();
    let never_seeks =
        parts.iter().find_map(|part| Some(format!("{}: {}", part.name, part.why_not_seek(run)?)));

    let fetch = n.zip(m).map(|(n, m)| {
        let share = |part: &Part| {
            part.estimated_bytes().unwrap_or(0) as f64 / part.record_length() / n.max(1) as f64
        };
        let chosen = |part: &Part| (share(part) * m as f64).round() as u64;
        let costs = parts.iter().map(|part| FetchCost::new(run, part, chosen(part)));
        costs
            .map(|FetchCost { blocks, seconds, .. }| Cost { blocks, seconds })
            .fold(Cost::default(), Cost::plus)
    });
    let by_content = request.column_flag().map(|flag| format!("{flag} reads every record"));
    let unindexed = parts.iter().find(|part| !part.is_addressable() && part.records != Some(0));
    let no_index = unindexed.map(|part| match part.is_stream() {
        true => format!("{} is a stream", part.name),
        false => format!("{} has no index yet; `drawlot index` builds one", part.name),
    });
    let direct =
        if parts.iter().all(Part::is_arithmetic) { Access::Arithmetic } else { Access::Index };
    let fetch = fetch.filter(|_| by_content.is_none() && never_seeks.is_none());
    let is_read_twice = method == Method::CountFirst && never_seeks.is_some();
    let by_address =
        Estimate { access: direct, cost: fetch, obstacle: by_content.or(never_seeks).or(no_index) };

    let again = fetch.filter(|_| method == Method::CountFirst).unwrap_or_default();
    let scan = stored.map(|bytes| {
        let once =
            Cost { blocks: (bytes as f64 / block_size).ceil(), seconds: scan_seconds(population) };
        once.plus(if is_read_twice { once } else { again })
    });

    let never = request.special_flag().map(|flag| format!("it does not go with {flag}"));
    let never = never.or_else(|| why_not_probe(population));
    let places = m.filter(|_| never.is_none()).map(|m| m as f64 * length);
    let seeded = request.seed.filter(|_| method != Method::Probe);
    let probe = Estimate {
        access: Access::Probe,
        cost: places.map(|blocks| Cost { blocks, seconds: probe_seconds(run, population, blocks) }),
        obstacle: never
            .or(seeded
                .map(|_| "it would change the seed's sample; --access probe allows that".into())),
    };

    let (access, plan) = match method {
        Method::Direct if by_address.obstacle.is_none() => (
            direct,
            "choose the positions, then read only the blocks that hold them, in file order",
        ),
        Method::Direct => {
            (Access::Scan, "read the input once, and write records as they are drawn")
        }
        Method::CountFirst => {
            (Access::Scan, "count the records in one scan, then go back for the chosen ones")
        }
        Method::Stream => (Access::Scan, "read the input once, keeping the best candidates so far"),
        Method::ByContent => (Access::Scan, "read every record, and rank it by what it holds"),
        Method::Probe => (Access::Probe, "try random bytes, and keep those that start a record"),
    };
    let is_quicker = |path: &Estimate| {
        path.cost.zip(scan).is_some_and(|(own, scan)| own.seconds < scan.seconds / 2.0)
    };
    let tip = match (is_quicker(&by_address), is_quicker(&probe)) {
        _ if access != Access::Scan => None,
        (_, true) => Some(
            "`drawlot index` would spare later samples this scan, and --access probe needs no index",
        ),
        (true, _) => Some("after `drawlot index`, samples read only the records that they draw"),
        _ => None,
    };
    let about = if population.records()?.is_some() { "" } else { "about " };
    let size = match (n, m, bytes) {
        (Some(n), Some(m), Some(bytes)) => {
            let roughly = if parts.iter().all(|part| part.end.is_some()) { "" } else { "about " };
            format!(
                "{roughly}{bytes} bytes in {about}{n} records of {length:.0} bytes, of which {m} are wanted"
            )
        }
        _ => "of unknown size".into(),
    };
    let codec =
        parts.iter().find_map(Part::codec).map_or(String::new(), |codec| format!(" in {codec}"));
    Ok(Explanation {
        access,
        estimates: vec![
            by_address,
            Estimate { access: Access::Scan, cost: scan, obstacle: None },
            probe,
        ],
        input: format!("{}: {}{codec}, {size}", population.name(), population.dialect.format),
        plan,
        tip,
    })
}

/// A file's name may hold a newline.
fn one_line(text: &str) -> String {
    text.replace('\n', "\\n")
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..120.0 => format!("{seconds:.1} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Input: {}.\nPlan: {}: {}.\n", one_line(&self.input), self.access, self.plan)?;
        writeln!(f, "  {:<10} {:>14} {:>10}", "path", "blocks", "time")?;
        for Estimate { access, cost, obstacle } in &self.estimates {
            let (blocks, time) = cost.map_or(("-".into(), "-".into()), |cost| {
                (format!("{:.0}", cost.blocks), duration(cost.seconds))
            });
            let (mark, access) = (if *access == self.access { '*' } else { ' ' }, access.name());
            let line = format!(
                "{mark} {access:<10} {blocks:>14} {time:>10}  {}",
                obstacle.as_deref().unwrap_or("")
            );
            writeln!(f, "{}", one_line(line.trim_end()))?;
        }
        self.tip.map_or(Ok(()), |tip| writeln!(f, "\nTip: {tip}."))?;
        writeln!(f, "\nBlocks and times are the cost model's predictions, with nothing cached.")
    }
}
