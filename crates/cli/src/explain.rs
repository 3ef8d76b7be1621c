//! `drawlot explain`: the plan for real or imagined input, in words or as JSON.

use drawlot::{Cost, Dataset, Estimate, Explanation, Request};
use serde_json::{Value, json};

use crate::args;
use crate::failure::{Failure, Outcome};
use crate::session::{self, Files, Session};

pub(crate) fn run(args: &args::Explain) -> Outcome {
    let request =
        args.receipt.iter().fold(args.design.request(&args.inputs.paths)?, Request::receipt);
    if args.resources.stats.is_some() {
        return Err(Failure::usage("--stats does not go with explain, which samples nothing"));
    }
    let inputs = Some(&args.inputs).filter(|_| args.records.is_none());
    session::run(inputs, &args.resources, Files::default(), |session: &Session| {
        let dataset = match args.records {
            Some(records) => {
                Dataset::imagined(records, &args.inputs.flags.apply(session.options.clone()))?
            }
            None => session.dataset()?,
        };
        let explanation = dataset.explain(&request)?;
        match args.json {
            true => session.print(&format!("{}\n", object(&explanation))),
            false => session.print_lines(&explanation.to_string()),
        }
        .map(|()| None)
    })
}

/// The plan under the keys of `--json`.
pub fn object(explanation: &Explanation) -> Value {
    let Explanation { access, reading, spilling, estimates, .. } = explanation;
    let blocks = |cost: &Option<Cost>| cost.map(|cost| cost.blocks.round() as u64);
    let path = |Estimate { access, cost, obstacle, .. }: &Estimate| {
        json!({
            "access": access.name(),
            "blocks": cost.map(|cost| cost.blocks),
            "seconds": cost.map(|cost| cost.seconds),
            "obstacle": obstacle,
        })
    };
    json!({
        "access": access.name(),
        "passes": explanation.passes(),
        "predicted_blocks": blocks(reading),
        "predicted_spill_blocks": blocks(spilling),
        "predicted_seconds": Cost::total([*reading, *spilling]).map(|cost| cost.seconds),
        "estimates": estimates.iter().map(path).collect::<Vec<_>>(),
        "tip": explanation.tip(),
    })
}
