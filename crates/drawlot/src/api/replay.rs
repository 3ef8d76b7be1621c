//! Drawing a sample again from its receipt.

use std::path::PathBuf;
use std::time::Instant;

use drawlot_blocks::respell;
use drawlot_core::codec::Codec;
use drawlot_core::runtime::Run;

use super::sample::{Replayed, draw_each};
use crate::design::{Cut, Design};
use crate::output::Style;
use crate::population::{Population, refuse_stdin_twice};
use crate::receipt::{PinnedFiles, Receipt};
use crate::{
    Dataset, Error, Format, Input, Inputs, Message, Options, Output, Request, Result, Stats,
};

/// What to [`replay`], and where to. Each method matches the command's flag of the same name.
#[derive(Debug)]
#[must_use]
pub struct Replay<'a> {
    of: PathBuf,
    inputs: Vec<Input>,
    outputs: Vec<Output<'a>>,
    shard: Option<(u64, u64)>,
    is_check: bool,
    receipt: Option<PathBuf>,
}

impl<'a> Replay<'a> {
    /// The run whose receipt is at this path or URL. See [`Request::receipt`].
    pub fn new(receipt: impl Into<PathBuf>) -> Self {
        let of = respell(receipt.into());
        Self {
            of,
            inputs: Vec::new(),
            outputs: Vec::new(),
            shard: None,
            is_check: false,
            receipt: None,
        }
    }

    /// Where the data is now: one input for each that the run had, in order.
    pub fn inputs(self, inputs: impl Inputs) -> Self {
        Self { inputs: inputs.into_inputs(), ..self }
    }

    /// Adds a place for the next of the recorded outputs. It gets the recorded bytes, whatever its name.
    pub fn output(mut self, output: Output<'a>) -> Self {
        self.outputs.push(output);
        self
    }

    /// Only part `index` (from 0) of `count`, as in [`Request::shard`].
    pub fn shard(self, index: u64, count: u64) -> Self {
        Self { shard: Some((index, count)), ..self }
    }

    /// Writes no outputs, and only compares their hashes.
    pub fn check(self, yes: bool) -> Self {
        Self { is_check: yes, ..self }
    }

    /// Writes a receipt of the replay itself, such as that of one shard.
    pub fn receipt(self, path: impl Into<PathBuf>) -> Self {
        Self { receipt: Some(path.into()), ..self }
    }
}

/// Draws a receipt's request from exactly its files. The result is the same bytes, or an error that
/// names what has changed. Nothing is ever written to a path that the receipt has.
///
/// The receipt says how the inputs are read. So of the `options`, only the resources matter, with
/// [`access`](Options::access), [`index_dir`](Options::index_dir), [`trust_index`](Options::trust_index) and
/// [`allow_other_locations`](Options::allow_other_locations).
pub fn replay(replay: Replay<'_>, options: &Options) -> Result<Stats> {
    let Replay { of, inputs, outputs, shard, is_check, receipt: new_receipt } = replay;
    refuse_stdin_twice(&inputs)?;
    let options = &options.clone().also_reads(&of);
    let run = Run::new(&options.settings)?;
    let receipt = &Receipt::open(&run, &of)?;
    let (head, senseless) = (&receipt.head, |error| receipt.senseless(error));
    let (request, options) = (
        head.request.request().map_err(senseless)?,
        head.reading.options(options).map_err(senseless)?,
    );
    let request = new_receipt.into_iter().fold(with_shard(request, shard)?, Request::receipt);

    let (count, each) = (head.population.datasets, head.request.outputs_of_dataset());
    let compares = shard.is_none() && !head.outputs.is_empty();
    let wanted = count.checked_mul(each).filter(|&all| {
        all > 0 && (head.outputs.is_empty() && count == 1 || all == head.outputs.len())
    });
    let wanted = wanted.ok_or_else(|| receipt.senseless("its outputs do not fit its request"))?;
    let outputs = match is_check {
        true if !compares => {
            return Err(Error::usage(
                "--check needs the hashes of a run, which neither a plan nor a shard of a run has",
            ));
        }
        true if !outputs.is_empty() => {
            return Err(Error::usage("--check writes nothing, so it does not go with -o"));
        }
        true => (0..wanted).map(|_| Output::nowhere()).collect(),
        false if outputs.len() == wanted => outputs,
        false => {
            let names: Vec<_> = head.outputs.iter().map(|output| &output.name[..]).collect();
            let names =
                if names.is_empty() { String::new() } else { format!(" ({})", names.join(", ")) };
            let message = format!(
                "the run has {wanted} output(s){names}; give one -o for each, in that order, or --check"
            );
            return Err(Error::usage(message).in_file(&receipt.name));
        }
    };

    let mut pinned = PinnedFiles::new(receipt, inputs)?;
    let open = |number| {
        let (started, run) = (Instant::now(), Run::new(&options.settings)?);
        let mut population = Population::of_listing(&run, pinned.list(&run, number)?)?;
        population.is_pinned = true;
        Ok(Dataset::new(run, population, started.elapsed()))
    };
    let mut datasets = (0..count).map(open).collect::<Result<Vec<_>>>()?;
    receipt.verify_inputs(&Vec::from_iter(&datasets), compares)?;
    if pinned.is_renamed {
        refuse_names_as_columns(receipt, &datasets[0].design(&request, false, false)?)?;
    }

    let mut by_dataset: Vec<_> = (0..count).map(|_| Vec::new()).collect();
    for (at, mut output) in outputs.into_iter().enumerate() {
        if compares {
            restyle(&datasets[0].run, &mut output, receipt.style_of_output(at)?)?;
        }
        by_dataset[at % count].push(output);
    }
    let replayed = Replayed { receipt, compares, is_check };
    draw_each(
        &request,
        head.request.rest,
        datasets.iter_mut().collect(),
        by_dataset,
        Some(replayed),
    )
}

fn with_shard(request: Request, shard: Option<(u64, u64)>) -> Result<Request> {
    match (shard.or(request.shard), &request.cut) {
        _ if shard.is_some() && request.shard.is_some() => {
            Err(Error::usage("this receipt is of one shard already; give --shard the plan"))
        }
        (Some(_), Cut::Shares(_)) => {
            Err(Error::usage("split does not go with --shard: it writes all its parts at once"))
        }
        (shard, _) => Ok(Request { shard, ..request }),
    }
}

/// Under other names, `_file` and `_input` would have other values.
fn refuse_names_as_columns(receipt: &Receipt, design: &Design) -> Result<()> {
    let texts = design.expressions.texts().chain(design.column_names());
    let is_used = |column: &&str| {
        !design.own_fields.iter().any(|own| own == column)
            && texts.clone().any(|text| {
                text.to_lowercase()
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .any(|word| word == *column)
            })
    };
    let Some(column) = ["_file", "_input"].into_iter().find(is_used) else { return Ok(()) };
    let message = format!(
        "the request uses {column}, so the inputs need the names that they had; replay it from \
         {}, or from a directory that is laid out like that",
        receipt.head.directory
    );
    Err(Error::usage(message).in_file(&receipt.name))
}

/// Gives an output the recorded style, and warns if its name promises another.
fn restyle(run: &Run, output: &mut Output<'_>, recorded: Style) -> Result<()> {
    let Style { compression, format, escapes_formulas, ref per_file, .. } = output.style;
    if compression.is_some() || format.is_some() || escapes_formulas || per_file.is_some() {
        return Err(Error::usage(
            "the receipt says how its outputs are written; flags such as --to and --compress are \
             for a plan or a shard",
        ));
    }
    output.style = recorded;
    let (name, like) = (output.name(), output.styling_name());
    let [own, then] = [&name, &like].map(|name| (Format::from_path(name), Codec::from_name(name)));
    let is_other_format = own.0.zip(then.0).is_some_and(|(own, then)| own != then);
    let is_other_codec =
        own != (None, None) && own.1 != then.1 && output.style.compression.is_none();
    if is_other_format
        && matches!(own.0, Some(Format::Parquet | Format::Arrow))
        && output.style.format.is_none()
    {
        let message = format!(
            "a replay gives the bytes of {like} again, and no other format; convert its output"
        );
        return Err(Error::usage(message).in_file(name));
    } else if is_other_format || is_other_codec {
        let text = format!("it gets the bytes of {like}, which are not what its name suggests");
        run.reporter.warn(Message::new("doubtful-output", text).in_file(name));
    }
    Ok(())
}
