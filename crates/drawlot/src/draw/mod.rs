//! Carries out a plan: one file for each method, and one for each job that is not a plain sample.

mod content;
mod direct;
mod get;
mod mates;
mod probe;
mod split;
mod stream;

use drawlot_positions::Keys;

pub(crate) use direct::picks;
pub(crate) use get::{get, list};
pub(crate) use mates::Mates;
pub(crate) use split::split;
pub use split::{Share, Split};

use crate::input::Population;
use crate::output::{Emitter, Outlet};
use crate::plan::{Method, choose};
use crate::request::Size;
use crate::run::Run;
use crate::select::{Picks, Put};
use crate::{Error, ErrorKind, Request, Result, Seed};

/// One request being drawn from one population.
struct Draw<'a> {
    run: &'a Run,
    population: &'a mut Population,
    request: &'a Request,
    seed: Seed,
    keys: Keys,
    with_rest: bool,
    /// For choosing records. Ordering them has its own.
    memory: usize,
}

/// Draws `request` into the first outlet, and the rest into the second if there is one. `mates` hears
/// of each record first. Returns the seed that replays the draw, and the number of records drawn.
pub(crate) fn sample(
    run: &Run,
    population: &mut Population,
    (request, mut seed): (&Request, Seed),
    outlets: &mut [Outlet<'_>],
    mut mates: Option<&mut Mates>,
) -> Result<(Seed, u64)> {
    let with_rest = outlets.len() > 1;
    let mut method = choose(run, population, request, !with_rest && mates.is_none())?;
    if method == Method::CountFirst || method == Method::Stream && with_rest {
        population.count_and_keep(run)?;
        method = Method::Direct;
    }
    seed.probes = method == Method::Probe;

    let all = population.memory(run);
    let stores_records = method != Method::Direct || request.algorithm != Default::default();
    let memory = if request.shuffle && stores_records { all / 8 * 3 } else { all / 8 * 7 };
    let mut draw =
        Draw { run, population, request, seed, keys: Keys::new(seed.bits), with_rest, memory };
    let mut emitter = draw.emitter(outlets)?;
    let put: &mut Put<'_> = &mut |rank, record| {
        mates.as_mut().map_or(Ok(()), |mates| mates.note(rank, record))?;
        emitter.put(rank, record)
    };
    match method {
        Method::Direct | Method::CountFirst => draw.direct(put)?,
        Method::Stream => draw.stream(put)?,
        Method::ByContent => draw.by_content(put)?,
        Method::Probe => draw.probe(put)?,
    }
    Ok((seed, emitter.finish()?))
}

impl<'a> Draw<'a> {
    /// Writes the header, and sets up the order and the repeats that the request asks for.
    fn emitter<'b, 'o>(&self, outlets: &'b mut [Outlet<'o>]) -> Result<Emitter<'b, 'o>>
    where
        'a: 'b,
    {
        if self.request.shard.is_none_or(|(index, _)| index == 0) {
            outlets.iter_mut().try_for_each(|outlet| outlet.put_header(&self.population.header))?;
        }
        let repeats: Option<Box<dyn Picks>> = match self.population.records()? {
            Some(n) if self.request.replace => Some(self.picks(n)?),
            _ => None,
        };
        Ok(Emitter::new(self.run, outlets)
            .repeat(repeats)
            .by_key(self.request.shuffle.then_some(self.memory)))
    }

    fn picks(&self, n: u64) -> Result<Box<dyn Picks>> {
        picks(self.run, self.request, self.seed, n, self.memory)
    }

    /// Says so if `there` records, which are `such`, are fewer than were asked for.
    fn check_enough(&self, there: u64, such: &str) -> Result<()> {
        let n = self.population.records()?.unwrap_or(there);
        match self.request.size {
            Size::Num(_) | Size::Fraction(_) if there < self.request.size.of(n) => {
                let (name, m) = (self.population.name(), self.request.size.of(n));
                too_few(
                    self.run,
                    self.request,
                    format!("{name}: {m} records were asked for, but it has {there}{such}"),
                )
            }
            _ => Ok(()),
        }
    }
}

/// Says so if `n` records, known by their number alone, are fewer than were asked for.
pub(crate) fn check_population(run: &Run, request: &Request, n: u64) -> Result<()> {
    match request.size.of(n) {
        m if m > n
            && (n == 0 || !request.replace)
            && !matches!(request.size, Size::Probability(_)) =>
        {
            too_few(run, request, format!("{m} records were asked for, but there are {n}"))
        }
        _ => Ok(()),
    }
}

/// A warning, or under `--strict` an error.
fn too_few(run: &Run, request: &Request, message: String) -> Result<()> {
    if request.strict {
        return Err(Error::new(ErrorKind::TooFew, format!("{message}, and --strict is set")));
    }
    run.warn(format!("{message}; all of them are drawn"));
    Ok(())
}
