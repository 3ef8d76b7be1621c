//! A plan in plain words.

use std::fmt;

use drawlot_core::source::Route;

use super::passes::spill_of;
use super::{Estimate, Pass, PicksFrom, Plan, Planner, RankBy, Step};
use crate::design::{Design, FieldMethod};
use crate::{Access, Cost, Result};

/// What a request would do. It displays as `drawlot explain` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The path that would be taken.
    pub access: Access,
    /// Each path's predicted cost.
    pub estimates: Vec<Estimate>,
    /// The predicted cost of reading the inputs and their indexes. `None` if a stream is read.
    pub reading: Option<Cost>,
    /// The predicted cost of writing to spill files and reading back. `None` if a stream is read.
    pub spilling: Option<Cost>,
    input: String,
    plan: Plan,
    tip: Option<&'static str>,
}

impl Explanation {
    /// How the scan could be avoided, if the plan is one and it could.
    pub fn tip(&self) -> Option<&'static str> {
        self.tip
    }

    /// For the command: what each pass does, in words.
    #[doc(hidden)]
    pub fn passes(&self) -> Vec<String> {
        self.plan.passes.iter().map(|pass| pass.step.to_string()).collect()
    }

    /// For the bindings: whether the sample is the one that probing gives, even if a scan finds it.
    #[doc(hidden)]
    pub fn probes(&self) -> bool {
        self.plan.probes()
    }
}

impl Planner<'_> {
    pub(crate) fn explain(&self, design: &Design) -> Result<Explanation> {
        let plan = self.sample(design)?;
        Ok(Explanation {
            access: plan.access(),
            estimates: self.estimates(design, &plan).into(),
            reading: plan.cost(),
            spilling: plan.cost().map(|_| spill_of(&plan.passes)),
            input: self.describe_input(design),
            tip: self.tip(design, &plan),
            plan,
        })
    }

    fn describe_input(&self, design: &Design) -> String {
        let population = self.population;
        let kind = format!("{}: {}", population.name(), population.table.describe());
        let (Some(n), Some(bytes)) = (population.estimated_records(), population.bytes()) else {
            return format!("{kind}, of unknown size");
        };
        let is_known = design.group_columns.is_empty()
            && design.key.is_empty()
            && !design.cut.is_total()
            && !design.has_filter();
        let wanted = if is_known {
            format!(", of which {} are wanted", design.cut.of(n).min(n))
        } else {
            String::new()
        };
        let about = |is_guess: bool| if is_guess { "about " } else { "" };
        format!(
            "{kind}, {}{bytes} bytes in {}{n} records of {:.0} bytes{wanted}",
            about(population.facts().any(|facts| facts.is_size_guessed)),
            about(population.facts().any(|facts| facts.records.is_none())),
            population.record_length(),
        )
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (by, keeps_records) = match *self {
            Self::Rank { by, keeps_records } => (by, keeps_records),
            Self::Spool => return f.write_str("spool: copy the streams to disk, and count them"),
            Self::Count => return f.write_str("count: find the number of records"),
            Self::Match => return f.write_str("match: list the records that match the filter"),
            Self::Probe { .. } => {
                return f.write_str("probe: try random bytes, and keep those that start a record");
            }
            Self::Take(PicksFrom::Seed) => {
                return f.write_str("take: write the records at the seed's positions");
            }
            Self::Take(PicksFrom::List) => return f.write_str("take: write the chosen records"),
            Self::ShareOfKeys => {
                return f.write_str("rank: count the keys, and keep the records of the best");
            }
            Self::Order(_) => return f.write_str("order: sort the sample into random order"),
        };
        let kept = if keeps_records { "records" } else { "positions" };
        match by {
            RankBy::Position => write!(f, "rank: keep the best {kept} so far, until the end"),
            RankBy::OnePass => write!(f, "rank: keep the algorithm's sample of the {kept} so far"),
            RankBy::FirstByte => write!(f, "rank: keep the {kept} that probing would find"),
            RankBy::Rounds => {
                write!(
                    f,
                    "rank: look up ever more records until there are enough, or scan once that is quicker"
                )
            }
            RankBy::Allocation { in_rounds: true } => {
                write!(
                    f,
                    "rank: look up ever more records until each group has its share, or scan once that is quicker"
                )
            }
            RankBy::Allocation { .. } => {
                write!(f, "rank: count each group, and keep its best {kept}")
            }
            RankBy::Fields(FieldMethod::Systematic) => write!(f, "rank: take {kept} at even steps"),
            RankBy::Fields(FieldMethod::Resampled) => {
                write!(f, "rank: draw {kept} with replacement")
            }
            RankBy::Fields(FieldMethod::DistinctKeys) => {
                write!(f, "rank: keep the {kept} of the best keys")
            }
            RankBy::Fields(FieldMethod::Weighted) => {
                write!(f, "rank: keep the best {kept} by weight")
            }
            RankBy::Fields(FieldMethod::Stratified) => {
                write!(f, "rank: keep the best {kept} of each group")
            }
            RankBy::Fields(FieldMethod::EachKey) if keeps_records => {
                write!(f, "rank: write the records whose keys are drawn")
            }
            RankBy::Fields(FieldMethod::EachKey) => {
                write!(f, "rank: keep the positions whose keys are drawn")
            }
        }
    }
}

/// Writes what the pass does, and on a second line what it reads and holds.
fn write_pass(f: &mut fmt::Formatter<'_>, label: &str, pass: &Pass) -> fmt::Result {
    let ways = [
        (Route::Scan, "scans", ""),
        (Route::ScanAndIndex, "scans", " into a temporary index"),
        (Route::Fetch, "fetches from", ""),
    ];
    let describe = |&(route, verb, purpose)| {
        let files = pass.routes.iter().filter(|own| **own == route).count();
        let noun = if files == 1 { "file" } else { "files" };
        (files > 0).then(|| format!("{verb} {files} {noun}{purpose}"))
    };
    let mut details: Vec<String> = ways.iter().filter_map(describe).collect();
    if let Some(cost) = pass.cost.filter(|_| pass.access.is_some()) {
        details.push(format!("{:.0} blocks in {}", cost.blocks, duration(cost.seconds)));
    }
    if pass.spill.blocks > 0.0 {
        details.push(format!(
            "{:.0} blocks of spill files in {}",
            pass.spill.blocks,
            duration(pass.spill.seconds)
        ));
    }
    if let bytes @ 1.. = pass.memory.bytes() {
        details.push(format!("holds up to {:.1} MiB", bytes as f64 / f64::from(1 << 20)));
    }
    writeln!(f, "{label}{}", pass.step)?;
    match details.is_empty() {
        true => Ok(()),
        false => writeln!(f, "{:indent$}{}", "", details.join("; "), indent = label.len()),
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, pass) in (1..).zip(&self.passes) {
            write_pass(f, &format!("  {number}. "), pass)?;
            if !pass.fallback.is_empty() {
                let case = if pass.step == Step::ShareOfKeys {
                    "keeps too few"
                } else {
                    "turns out slower than a scan"
                };
                writeln!(f, "     If that {case}, then instead:")?;
                pass.fallback.iter().try_for_each(|pass| write_pass(f, "     - ", pass))?;
            }
            if number > 1 && pass.routes.contains(&Route::Fetch) {
                writeln!(f, "     A file that turns out to allow no random access is scanned.")?;
            }
        }
        if self.recount.is_some() {
            writeln!(
                f,
                "  If an index proves damaged, its file is counted anew, and the draw starts again."
            )?;
        }
        Ok(())
    }
}

/// A file's name may hold a newline.
pub(crate) fn one_line(text: &str) -> String {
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
        writeln!(f, "Input: {}.\nPlan: {}:\n{}", one_line(&self.input), self.access, self.plan)?;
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
