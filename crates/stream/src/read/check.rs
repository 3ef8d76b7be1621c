//! Inspects every record of a file. The workers of the scan pass the regular ones, and the others
//! are cut out and inspected again, in order.

use std::collections::VecDeque;

use drawlot_core::records::{Queued, Record};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Base, Batch, Checked, Sequential};
use drawlot_core::{Format, Result};
use drawlot_positions::Rank;

use super::cutter::{Cutter, OrderedCutter};
use super::scan::{Outcome, scan};
use super::scan_job::Purpose;
use crate::fields::FieldReader;
use crate::file::TextFile;
use crate::inspect::{LAST_RECORDS, Problem};
use crate::records::{Dialect, to_utf8};

/// How much of an irregular record is shown, in characters.
const EXCERPT: usize = 100;

pub(crate) fn check(run: &Run, file: &mut TextFile, checked: &mut Checked) -> Result<()> {
    let (dialect, from) = (file.dialect, file.first_record());
    checked.details = describe(&dialect);
    let Some(inspector) = file.inspector else {
        return scan(run, file, from, Purpose::Records, |_| Ok(true)).map(drop);
    };
    // The latest irregular records wait here, because the last ones may turn out to be footers.
    let mut latest: VecDeque<(u64, Problem, String)> = VecDeque::new();
    let mut inspect = |rank: &Rank, record: Record<'_>| {
        if let Some(problem) = inspector.problem(record)? {
            latest.push_back((rank.position, problem, excerpt(record, &dialect)?));
        }
        if latest.len() > LAST_RECORDS
            && let Some((number, problem, text)) = latest.pop_front()
        {
            checked.add(problem.irregularity(), number, text);
        }
        Ok(())
    };
    let consumer = Sequential::new(|batch: &Batch<'_>| {
        batch
            .ranks
            .iter()
            .enumerate()
            .try_for_each(|(row, rank)| inspect(rank, batch.records.get(row)))
    });
    let cutter = Cutter::new(
        run,
        file,
        Base::default(),
        FieldReader::new(run, &[], file.dialect, Vec::new())?,
        &consumer,
    );
    let mut cutter = OrderedCutter::new(&cutter)?;
    let mut picks = VecDeque::new();
    let scanned = scan(run, file, from, Purpose::Check(&inspector), |marked| {
        let is_passed = |position: &u64| {
            let at = position.checked_sub(marked.first_inspected.0);
            at.and_then(|at| marked.are_regular.get(at as usize)) == Some(&true)
        };
        let positions = (marked.first.0..marked.first.0 + marked.records).filter(|p| !is_passed(p));
        picks.extend(positions.map(|position| Rank { key: 0, position }));
        cutter.feed(marked, &mut Queued::new(&mut picks)).map(|()| true)
    });
    let footers = scanned.and_then(|scanned| {
        if let Outcome::Finished(ending) = scanned.outcome {
            cutter.close(ending)?;
        }
        Ok(scanned.footers)
    });
    drop(cutter);
    for (number, bytes) in footers.iter().flatten() {
        latest.retain(|known| known.0 != number.0);
        latest.push_back((number.0, Problem::Footer, excerpt(Record::Bytes(bytes), &dialect)?));
    }
    for (number, problem, text) in latest {
        checked.add(problem.irregularity(), number, text);
    }
    footers.map(drop)
}

fn excerpt(record: Record<'_>, dialect: &Dialect) -> Result<String> {
    let mut text = String::new();
    record.pieces(|front| {
        let front = to_utf8(&front[..front.len().min(4 * EXCERPT)], dialect.encoding);
        text.extend(String::from_utf8_lossy(&front).chars().take(EXCERPT));
        Ok(false)
    })?;
    Ok(text)
}

/// Whatever decides where the records lie, in words.
fn describe(dialect: &Dialect) -> Vec<String> {
    let character = |what: &str, byte: Option<u8>| match byte {
        Some(byte) => format!("{what} {:?}", char::from(byte)),
        None => format!("no {what}"),
    };
    let mut details = match dialect.format {
        format if format.is_fixed_width() => {
            vec![format!("records of {} bytes", dialect.record_size)]
        }
        Format::Json => vec![dialect.encoding.name().into()],
        format if format.is_framed() => Vec::new(),
        _ => {
            let newline = format!("line end {}", dialect.newline.ascii().escape_ascii());
            vec![dialect.encoding.name().into(), newline]
        }
    };
    if dialect.format.is_table() {
        details.push(character("delimiter", Some(dialect.delimiter)));
        details.extend([character("quote", dialect.quote), character("escape", dialect.escape)]);
        details.push(format!("{} columns", dialect.columns));
    }
    let separator = || format!("separator {:?}", dialect.separator);
    let optional = [
        dialect.record_start.map(|_| "records start at the lines that match".into()),
        dialect.skips_spaces.then(|| "spaces may come before a quote".into()),
        dialect.has_row_names.then(|| "the first column holds row names".into()),
        dialect.skips_empty_rows.then(|| "empty rows are left out".into()),
        (!dialect.separator.as_bytes().is_empty()).then(separator),
        (dialect.footer_lines > 0).then(|| format!("a footer of {} line(s)", dialect.footer_lines)),
    ];
    details.extend(optional.into_iter().flatten());
    details.push(match dialect.header_bytes {
        0 => "no header".into(),
        bytes => format!("a header of {bytes} bytes"),
    });
    details
}
