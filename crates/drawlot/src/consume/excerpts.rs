//! The text of some records' groups, for messages.

use std::collections::VecDeque;

use drawlot_core::runtime::Run;
use drawlot_positions::Rank;

use super::Columns;
use crate::Result;
use crate::compute::Evaluator;
use crate::population::Population;

/// The start of the text of each column of `--by`, at each of some ascending `positions`.
pub(crate) fn group_excerpts(
    run: &Run,
    population: &mut Population,
    columns: &Columns,
    positions: &[u64],
) -> Result<Vec<Vec<String>>> {
    let rank = |position: &u64| Rank { key: 0, position: position * population.stride };
    let mut picks: VecDeque<_> = positions.iter().map(rank).collect();
    let (until, mut all) = (picks.back().map_or(0, |last| last.position + 1), Vec::new());
    let mut evaluator = Evaluator::new(&columns.program);
    population.peek(run, (&mut picks, until), columns.program.wanted(false), |batch| {
        evaluator.apply(batch, |matches, _| {
            let Some(batch) = matches else { return };
            let fields = &batch.fields[columns.group.clone()];
            let of_row = |row: usize| fields.iter().map(|field| field[row].excerpt()).collect();
            all.extend((0..batch.ranks.len()).map(of_row));
        });
        Ok(())
    })?;
    Ok(all)
}
