//! One file of a population. A catalogued file is opened only for as long as it is read, so that a
//! population may have very many.

use std::borrow::Cow;
use std::sync::Arc;

use drawlot_blocks::shown;
use drawlot_core::runtime::{FETCHING_LANE, Reporter, Run, SCANNING_LANE, Workers, WriteTarget};
use drawlot_core::source::{Container, Facts, Gaps, OpenMode, Part, Route, StoredColumns, Work};

use super::catalog::{Catalog, Restorer};
use crate::{Cost, Error, ErrorKind, Input, Result, formats};

pub(crate) enum Member {
    Open(Box<dyn Container>),
    Catalogued(Catalogued),
}

/// What the planner needs to know of a file that is not open.
pub(crate) struct Catalogued {
    catalog: Arc<Catalog>,
    /// Its number in the catalog's folder.
    at: u32,
    facts: Facts,
    /// The blocks and the seconds of a scan, and of fetching one record.
    scan: [f32; 2],
    one_pick: [f32; 2],
    restored: Option<Box<dyn Container>>,

    /// What a lane holds to fetch from it, in KiB.
    fetch_kib: u32,
    /// `None` if there are no gaps, or they are not known.
    gaps: Option<Box<Gaps>>,
    are_gaps_known: bool,
    /// The time that probing one byte takes, if it can be probed.
    seconds_per_try: Option<f32>,
    /// Its spot hash has been checked, or needs no check.
    is_checked: bool,
}

impl Member {
    /// Keeps what is needed of `container`, which has been restored from the catalog.
    pub(super) fn catalogued(
        run: &Run,
        catalog: Arc<Catalog>,
        at: usize,
        container: Box<dyn Container>,
        keeps_container: bool,
    ) -> Self {
        let cost = |work| {
            container
                .cost(work, None, &run.workers)
                .map(|cost| [cost.blocks as f32, cost.seconds as f32])
        };
        let (scan, gaps) = (cost(Work::Scan).unwrap_or_default(), container.gaps());
        Self::Catalogued(Catalogued {
            at: at as u32,
            facts: container.facts(),
            scan,
            one_pick: cost(Work::Fetch(1, Part::WHOLE)).unwrap_or(scan),

            fetch_kib: (container.lane_bytes(Route::Fetch) >> 10) as u32,
            gaps: gaps.filter(|gaps| *gaps != Gaps::default()).map(Box::new),
            are_gaps_known: gaps.is_some(),
            seconds_per_try: container.probeable().ok().map(|file| file.seconds_per_try() as f32),
            // An ETag says more than a spot hash does.
            is_checked: catalog.folder.is_remote() && catalog.is_current(at),
            catalog,
            restored: keeps_container.then_some(container),
        })
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> Cow<'_, str> {
        match self {
            Self::Open(container) => container.file().name().into(),
            Self::Catalogued(file) => {
                shown(&file.catalog.folder.path(file.at as usize)).into_owned().into()
            }
        }
    }

    pub(crate) fn facts(&self) -> Facts {
        match self {
            Self::Open(container) => container.facts(),
            Self::Catalogued(file) => file.facts,
        }
    }

    pub(crate) fn is_stream(&self) -> bool {
        matches!(self, Self::Open(container) if container.file().is_stream())
    }

    /// See [`Container::cost`]. For a catalogued file it is rough: the first picks cost as much as
    /// one does, and later ones less, up to the cost of a scan.
    pub(crate) fn cost(
        &self,
        work: Work,
        columns: Option<&StoredColumns>,
        workers: &Workers,
    ) -> Option<Cost> {
        let file = match self {
            Self::Open(container) => return container.cost(work, columns, workers),
            Self::Catalogued(file) => file,
        };
        let figure = |which: usize| {
            let (scan, one) = (f64::from(file.scan[which]), f64::from(file.one_pick[which]));
            let Work::Fetch(picks, part) = work else { return scan };
            let most = (scan * part.share()).max(one);
            if picks <= 1 || most == one {
                one
            } else {
                most * (1.0 - (1.0 - one / most).powf(picks as f64))
            }
        };
        Some(Cost::new(figure(0), figure(1)).times(columns.map_or(1.0, StoredColumns::share)))
    }

    /// The container of a catalogued file, if that is one of the few that keep it for predictions.
    pub(super) fn restored(&self) -> Option<&dyn Container> {
        if let Self::Catalogued(file) = self { file.restored.as_deref() } else { None }
    }

    /// See [`Container::lane_bytes`].
    pub(super) fn lane_bytes(&self, route: Route) -> usize {
        match self {
            Self::Open(container) => container.lane_bytes(route),
            Self::Catalogued(file) if route == Route::Fetch => {
                FETCHING_LANE.max((file.fetch_kib as usize) << 10)
            }
            Self::Catalogued(_) => SCANNING_LANE,
        }
    }

    /// See [`Container::why_no_lookup`].
    pub(crate) fn why_no_lookup(&self) -> String {
        match self {
            Self::Open(container) => container.why_no_lookup(),
            Self::Catalogued(_) => format!("{} allows no random access", self.name()),
        }
    }

    /// The time that probing one byte takes, or else the reason why it cannot be probed.
    pub(crate) fn seconds_per_try(&self) -> Result<f64, String> {
        match self {
            Self::Open(container) => container.probeable().map(|file| file.seconds_per_try()),
            Self::Catalogued(file) => file
                .seconds_per_try
                .map(f64::from)
                .ok_or_else(|| "the bytes beside a record do not show where it starts".into()),
        }
    }

    pub(super) fn watch_gaps(&mut self) {
        if let Self::Open(container) = self {
            container.watch_gaps();
        }
    }

    pub(super) fn gaps(&self) -> Option<Gaps> {
        match self {
            Self::Open(container) => container.gaps(),
            Self::Catalogued(file) => {
                file.are_gaps_known.then(|| file.gaps.as_deref().copied().unwrap_or_default())
            }
        }
    }

    /// Fails if writing `target` would overwrite this file.
    pub(crate) fn refuse_as_output(&self, target: &WriteTarget) -> Result<()> {
        match self {
            Self::Open(container) => container.file().refuse_as_output(target),
            Self::Catalogued(file) => target.refuse_input(
                || self.name(),
                file.catalog.folder.stamp(file.at as usize),
                true,
            ),
        }
    }

    /// Its catalog and its number there, if it is not open.
    pub(crate) fn place_in_catalog(&self) -> Option<(&Catalog, usize)> {
        if let Self::Catalogued(file) = self {
            Some((&file.catalog, file.at as usize))
        } else {
            None
        }
    }

    /// Shows its container to `look`. The file itself is not opened for that.
    pub(crate) fn inspect<T>(
        &self,
        run: &Run,
        look: impl FnOnce(&dyn Container) -> T,
    ) -> Result<T> {
        match self {
            Self::Open(container) => Ok(look(&**container)),
            Self::Catalogued(file) => Ok(look(&*file.restore(run)?)),
        }
    }

    /// Lets `work` read the file. If its catalog proves wrong, this fails with
    /// [`ErrorKind::Index`], and from then on the file is open and uncounted.
    pub(crate) fn read<T>(
        &mut self,
        run: &Run,
        work: impl FnOnce(&mut dyn Container) -> Result<T>,
    ) -> Result<T> {
        let file = match self {
            Self::Open(container) => return work(&mut **container),
            Self::Catalogued(file) => file,
        };
        let mut container = file.restore(run)?;
        container.file().hold_open(&run.io)?;
        if !file.is_checked
            && !container.file().has_same_spots(&container.file().device(&run.io)?)?
        {
            let error = file.catalog.stale_error().in_file(container.file().name());
            *self = Self::Open(file.open_afresh(run)?);
            return Err(error);
        }
        file.is_checked = true;
        let outcome = work(&mut *container);
        if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Index) {
            container.file().close();
            *self = Self::Open(container);
        }
        outcome
    }
}

impl Catalogued {
    fn restore(&self, run: &Run) -> Result<Box<dyn Container>> {
        // Its warnings were given when the population was opened.
        let opened =
            Restorer::default().restore(run, &Reporter::new(None), &self.catalog, self.at as usize);
        Ok(opened?.container)
    }

    /// Opens a file that is not what its catalog says. It must still have the header and the layout
    /// that the other files were held to.
    fn open_afresh(&self, run: &Run) -> Result<Box<dyn Container>> {
        let (at, quiet) = (self.at as usize, Reporter::new(None));
        let then = Restorer::default().restore(run, &quiet, &self.catalog, at)?.schema;
        let now = formats::open(run, Input::path(self.catalog.folder.path(at)), OpenMode::Alone)?;
        if !now.schema.is_same_as(&*then) {
            let message = format!(
                "{}, and its header, dialect or schema is another now",
                self.catalog.stale_error()
            );
            return Err(
                Error::new(ErrorKind::Changed, message).in_file(now.container.file().name())
            );
        }
        now.container.file().close();
        Ok(now.container)
    }
}
