//! Makes of each record one with just the columns that `--columns` names.

use std::sync::Arc;

use drawlot_core::infer::Selector;
use drawlot_core::runtime::{Allowance, Run, lock};
use drawlot_core::source::{Column, Rewriter, Schema, list_names};

use super::{Program, Source};
use crate::design::{Cut, Design};
use crate::population::Population;
use crate::{Error, ErrorKind, Message, Result};

pub(crate) struct Projector {
    /// Its outputs are the values that the rewriter needs.
    pub(super) program: Program,
    pub(super) rewriter: Option<Rewriter>,
    pub(super) longest: Allowance,
    selector: Option<Arc<Selector>>,
    /// The computed columns that it was made for.
    computed: Vec<(String, String)>,
}

impl Projector {
    pub(crate) fn rewrites(&self) -> bool {
        self.rewriter.is_some()
    }

    pub(crate) fn has_weights(&self) -> bool {
        self.program.sources.contains(&Source::Weight)
    }

    /// Gives every drawn record this `_weight`. With `None`, the key of each pick must be the bits of its own.
    pub(crate) fn set_weight(&self, weight: Option<f64>) {
        *lock(&self.program.weight) = weight;
    }

    /// The fields that it must be given, after those of the design.
    pub(crate) fn fields(&self) -> &[Column] {
        &self.program.read
    }
}

impl Population {
    /// The schema of the records that a `design` writes, and what makes them. It fails if the files
    /// disagree on one of their columns.
    pub(crate) fn project(
        &self,
        run: &Run,
        design: &Design,
    ) -> Result<(Arc<dyn Schema>, Option<Projector>)> {
        let names = &run.settings.columns;
        if names.is_empty() {
            return self.table.check_agreement().map(|()| (self.table.clone(), None));
        } else if let Some((_, name)) =
            names.iter().enumerate().find(|(at, name)| names[..*at].contains(name))
        {
            return Err(self.placed(Error::usage(format!("--columns names {name:?} twice"))));
        }
        let (program, projection) =
            Program::for_columns(design, self, names).map_err(|error| self.placed_usage(error))?;
        let (rewriter, selector) = (projection.rewriter, projection.selector);
        let (longest, computed) = (run.budget.for_row(), design.expressions.computed.clone());
        Ok((projection.schema, Some(Projector { program, rewriter, longest, selector, computed })))
    }

    /// Whether its records get the column `_weight`.
    pub(crate) fn has_weights(&self) -> bool {
        self.projector.as_ref().is_some_and(|own| own.has_weights())
    }

    /// A real column wins over the built-in `_weight`, so a sample of a sample would pass the old weights off
    /// as its own.
    pub(crate) fn warn_of_stored_weights(&self, run: &Run, design: &Design) {
        let is_weight = |name: &String| name == "_weight";
        if !design.has_weights
            && !matches!(design.cut, Cut::All | Cut::Shares(_))
            && run.settings.columns.iter().any(is_weight)
            && !design.expressions.computed.iter().any(|(name, _)| is_weight(name))
        {
            let text = "its own column _weight is written as it is, and does not allow for this draw; \
                        to weight a sample of a sample, name the first weight otherwise, with --let";
            run.reporter.warn(self.about(Message::new("stored-weight", text)));
        }
    }

    /// An error about the files' data names its own file.
    pub(super) fn placed_usage(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Usage { self.placed(error) } else { error }
    }

    /// From now on, its records are those that the `design` writes.
    pub(crate) fn choose_columns(&mut self, run: &Run, design: &Design) -> Result<()> {
        if self.projector.as_ref().is_none_or(|own| own.computed != design.expressions.computed) {
            let (schema, projector) = self.project(run, design)?;
            (self.schema, self.projector) = (schema, projector.map(Arc::new));
        }
        Ok(())
    }

    /// Warns if `--columns` names a field that no record of JSON has had.
    pub(crate) fn warn_of_unseen_columns(&self, run: &Run) {
        let selector = self.projector.as_ref().and_then(|own| own.selector.as_ref());
        let unseen = list_names(selector.iter().flat_map(|own| own.unseen()).cloned());
        if !unseen.is_empty() {
            let text = format!(
                "no record that was read has {unseen}, so --columns gives only nulls there; check the spelling"
            );
            run.reporter.warn(self.about(Message::new("missing-field", text)));
        }
    }
}
