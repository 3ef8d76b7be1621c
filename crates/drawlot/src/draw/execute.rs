//! What every operation does with its plan: it prepares the files, and falls back if an index is
//! damaged.

use drawlot_core::runtime::Run;

use crate::output::RecordOutput;
use crate::plan::{Pass, Plan, Step, record_prediction};
use crate::population::Population;
use crate::{ErrorKind, Message, Result};

/// Runs the passes that spool and count.
pub(crate) fn prepare(run: &Run, population: &mut Population, passes: &[Pass]) -> Result<()> {
    for pass in passes {
        pass.start(run);
        match pass.step {
            Step::Spool => population.spool(run, &pass.routes)?,
            _ => population.count(run, &pass.routes, pass.memory)?,
        }
    }
    Ok(())
}

/// Runs the plan's preparation, and then `draw`, which runs its other passes.
///
/// If an index proves damaged while the outputs can still be taken back, the plan's recount runs,
/// and `draw` runs again. The seed and the passes stay the same, so the sample does too.
pub(super) fn execute<'o, T>(
    run: &Run,
    population: &mut Population,
    plan: &Plan,
    outputs: &mut [RecordOutput<'o>],
    mut draw: impl FnMut(&mut Population, &mut [RecordOutput<'o>]) -> Result<T>,
) -> Result<T> {
    record_prediction(run, &plan.passes);
    prepare(run, population, plan.stages().0)?;
    loop {
        plan.stages().1.first().inspect(|pass| pass.start(run));
        let error = match draw(population, outputs) {
            Err(error) if error.kind() == ErrorKind::Index => error,
            outcome => return outcome,
        };
        let mut recount = plan.recount.as_slice();
        for output in outputs.iter_mut() {
            if !recount.is_empty() && !output.restart()? {
                recount = &[];
            }
        }
        if recount.is_empty() {
            let way_out = match population.has_catalog {
                true => {
                    "`drawlot index --catalog --verify` drops what is wrong, and `drawlot index --catalog` indexes it again"
                }
                false => "`drawlot index` builds a new one",
            };
            return Err(error.reworded(ErrorKind::Index, |text| format!("{text}; {way_out}")));
        }
        run.reporter.warn(Message::of_error("bad-index", &error, ", and is passed over"));
        prepare(run, population, recount)?;
    }
}
