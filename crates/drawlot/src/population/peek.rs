//! Looks at the fields of a few records, outside the passes that draw.

use drawlot_core::records::Picks;
use drawlot_core::runtime::Run;
use drawlot_core::source::{Batch, Route, Sequential};

use super::{PassInput, Population, Wanted};
use crate::Result;

impl Population {
    /// Shows `visit` what is `wanted` of the picked records, which all lie before `until`. No file may
    /// be a stream.
    pub(crate) fn peek(
        &mut self,
        run: &Run,
        (picks, until): (&mut dyn Picks, u64),
        wanted: Wanted<'_>,
        visit: impl FnMut(&Batch<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let routes = vec![Route::Fetch; self.files.len()];
        let input = PassInput { until: Some(until), ..PassInput::new(&routes, picks, 0.0) };
        self.read(run, input, wanted, &Sequential::new(visit))
    }
}
