//! Looks at the fields of a few records, outside the passes that draw.

use std::collections::VecDeque;

use drawlot_core::records::Picks;
use drawlot_core::runtime::Run;
use drawlot_core::source::{Batch, Column, Route, Sequential};
use drawlot_positions::Rank;

use super::{PassInput, Population};
use crate::Result;

impl Population {
    /// Shows `visit` these `fields` of the picked records, which all lie before `until`. No file may
    /// be a stream.
    pub(crate) fn peek(
        &mut self,
        run: &Run,
        (picks, until): (&mut dyn Picks, u64),
        fields: &[Column],
        visit: impl FnMut(&Batch<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let routes = vec![Route::Fetch; self.files.len()];
        let input = PassInput { until: Some(until), ..PassInput::new(&routes, picks, 0.0) };
        self.read(run, input, fields, false, &Sequential::new(visit))
    }

    /// For messages: the start of the text of these `fields`, at each of some ascending `positions`.
    pub(crate) fn excerpts(
        &mut self,
        run: &Run,
        positions: &[u64],
        fields: &[Column],
    ) -> Result<Vec<Vec<String>>> {
        let rank = |position: &u64| Rank { key: 0, position: position * self.stride };
        let mut picks: VecDeque<_> = positions.iter().map(rank).collect();
        let (until, mut all) = (picks.back().map_or(0, |last| last.position + 1), Vec::new());
        self.peek(run, (&mut picks, until), fields, |batch| {
            let of_row =
                |row: usize| batch.fields.iter().map(|field| field[row].excerpt()).collect();
            all.extend((0..batch.ranks.len()).map(of_row));
            Ok(())
        })?;
        Ok(all)
    }
}
