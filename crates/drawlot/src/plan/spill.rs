//! Predicts what the passes of a plan write to spill files and read back.

use drawlot_blocks::CostModel;
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_positions::Draw;

use super::{Pass, PicksFrom, Planner, RankBy, Step};
use crate::Cost;
use crate::design::{Design, Method};
use crate::order::OrderSizes;
use crate::select::{FEW_CANDIDATES, has_memory_for_tiers};

/// The cost of moving these `blocks`, of which some are `scattered` and each take a request.
fn cost_of(run: &Run, blocks: f64, scattered: f64) -> Cost {
    let bytes = blocks * run.io.block_size() as f64;
    Cost::new(blocks, run.io.cost_model_or(CostModel::SSD).seconds(scattered, bytes))
}

/// The spills of the design's `--algorithm`, while it chooses among `n` positions.
pub(crate) fn spill_of_algorithm(run: &Run, design: &Design, n: u64, memory: SpillMemory) -> Cost {
    let Method::Positions(algorithm) = design.method else { return Cost::default() };
    let draw = Draw::new(algorithm, n, design.cut.of(n), 0.into()).memory(memory.bytes());
    let (blocks, scattered) = draw.predicted_spill(run.io.block_size());
    cost_of(run, blocks, scattered)
}

impl Planner<'_> {
    pub(super) fn spill_of_ordering(&self, sizes: OrderSizes) -> Cost {
        let (written, requests) = sizes.predicted_spill();
        cost_of(self.run, 2.0 * written / self.run.io.block_size() as f64, requests)
    }

    /// What groups and keys spill depends on how many there are, which nothing shows beforehand.
    pub(super) fn spill_of_selection(&self, design: &Design, pass: &Pass) -> Cost {
        let n = self.population.estimated_records().unwrap_or(0);
        let has_one_quota = design.group_columns.is_empty() && design.key.is_empty();
        match pass.step {
            Step::Take(PicksFrom::Seed) => spill_of_algorithm(self.run, design, n, pass.memory),
            Step::Rank { by, keeps_records: true } if has_one_quota => {
                let memory = if by == RankBy::OnePass {
                    pass.memory.for_one_pass_algorithm().1
                } else {
                    pass.memory
                };
                self.spill_of_candidates(n as f64, self.expected_output(design), memory)
            }
            _ => Cost::default(),
        }
    }

    /// The candidates for m of n records grow, and are then copied without those that are beaten.
    fn spill_of_candidates(&self, n: f64, m: f64, memory: SpillMemory) -> Cost {
        if (2.0 * m).min(n) * (self.population.record_length() + 4.0) <= memory.for_best().1 as f64
        {
            return Cost::default();
        }
        let growth = (n / m).max(1.0);
        // The ranks are written, and then read once if they are few, or else about three times.
        let (written, read, moves_of_ranks) = if 2.0 * m <= FEW_CANDIDATES as f64 {
            // Each time that the records seen double, m candidates come and m are copied.
            let written = growth.min(2.0) + 2.0 * (growth / 2.0).log2().max(0.0);
            (written, written, 2.0)
        } else {
            // Each time that they grow by a factor of e, m come. Every second time, m are copied.
            let copies = (growth.ln() / 2.0).floor();
            let written = 1.0 + growth.ln() + copies;
            let has_tiers = has_memory_for_tiers(memory.for_best().1);
            (written, if has_tiers { 1.2 * (copies + 1.0) } else { written }, 4.0)
        };
        let (record, ranks) =
            (self.population.record_length() + 4.0, 16.0 * written * moves_of_ranks);
        cost_of(
            self.run,
            m * (record * (written + read) + ranks) / self.run.io.block_size() as f64,
            0.0,
        )
    }
}
