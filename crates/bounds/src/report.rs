//! The HTML report: one file, with no script and nothing to fetch.

use std::io;

use crate::Verdict;
use crate::check::{Case, Check};
use crate::claim::Claim;
use crate::experiments::{Section, errata};
use crate::numbers::readable;
use crate::table::Table;

const STYLE: &str = include_str!("report.css");

const PREFACE: &str = "m records are drawn from n. A block holds B records, and memory holds M. \
    Every measurement comes from running the algorithm or the engine. Those marked simulated have \
    no file behind them: the records are computed as they are read, and the reads are counted as \
    for a real file. The numbered facts are those of chapter 3, Random Sampling, of Paolo \
    Ferragina's lecture notes on algorithm engineering (University of Pisa).";

const METHOD: &str = "A claim holds if every case of every check is within its prediction. A random \
    count may stray from its mean by six standard deviations plus six. An O(·) bound is tested as a \
    ceiling with a stated constant, which can refute it at these sizes but cannot prove it. Time is \
    judged by counted steps, never by the clock. Each row shows the case nearest to failing.";

pub(crate) fn html(command: &str, sections: &[Section], checks: &[Check]) -> io::Result<String> {
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>drawlot: bounds, measured</title>\n<style>\n{STYLE}</style>\n\
         <h1>Sampling bounds, measured</h1>\n<p>{PREFACE}</p>\n\
         <p>With drawlot {}, <code>{}</code> gives the same counts.</p>\n\
         <table>\n<tr><th>Claim<th>About<th>Cases<th>Verdict\n",
        env!("CARGO_PKG_VERSION"),
        text(command),
    );
    for (i, claim) in Claim::ALL.into_iter().enumerate() {
        let cases: usize = claim.checks(checks).map(|check| check.cases.len()).sum();
        let (name, subject, verdict) = (claim.name, claim.subject, claim_badge(claim, checks));
        page +=
            &format!("<tr><td><a href=\"#c{i}\">{name}</a><td>{subject}<td>{cases}<td>{verdict}\n");
    }
    page += &format!("</table>\n<h2>Claims</h2>\n<p>{METHOD}</p>\n");
    for (i, claim) in Claim::ALL.into_iter().enumerate() {
        let (verdict, statement) = (claim_badge(claim, checks), prose(claim.statement));
        page += &format!("<h3 id=\"c{i}\">{}: {verdict}</h3>\n<p>{statement}</p>\n", claim.name);
        page += &evidence(&claim.checks(checks).collect::<Vec<_>>());
    }
    page += "<h2>Experiments</h2>\n";
    for section in sections {
        let (about, file) = (prose(section.about), section.table.file_name());
        page += &format!("<h3>{}</h3>\n<p>{about} Data: <code>{file}</code>.</p>\n", section.title);
        if let Some(remark) = &section.remark {
            page += &format!("<p>{}</p>\n", text(remark));
        }
        if section.title == errata::TITLE {
            page += &errata_table(&section.table);
        }
        for plot in section.plots.iter().filter(|plot| !plot.is_empty()) {
            page += &format!("<figure>\n{}</figure>\n", plot.svg()?);
        }
    }
    Ok(page + "</html>\n")
}

fn evidence(checks: &[&Check]) -> String {
    let table = |rows: String| {
        format!(
            "<div class=\"wide\"><table class=\"checks\">\n\
             <tr><th>Check<th>Case<th>Prediction<th>Measured<th>Verdict\n{rows}</table></div>\n"
        )
    };
    let cells = |case: &Case| {
        let (setting, measured) =
            (with_non_breaking_spaces(&case.setting), readable(case.measured));
        format!("<td>{setting}<td>{}<td>{measured}<td>{}\n", case.prediction, badge(case.verdict()))
    };
    let (mut tightest, mut all) = (String::new(), String::new());
    for check in checks {
        let omitted = || {
            let reason = text(check.omission.as_deref().unwrap_or_default());
            format!("<td colspan=\"3\">{reason}<td>{}\n", badge(check.verdict()))
        };
        let (quantity, rule) = (text(check.quantity), text(check.rule));
        let shown = check.tightest().map_or_else(omitted, cells);
        tightest += &format!("<tr><td>{quantity}<small>{rule}</small>{shown}");
        all.extend(check.cases.iter().map(|case| format!("<tr><td>{quantity}{}", cells(case))));
    }
    if all.is_empty() {
        return table(tightest);
    }
    format!("{}<details><summary>Every case</summary>\n{}</details>\n", table(tightest), table(all))
}

fn errata_table(table: &Table) -> String {
    let row = |(at, cells): (usize, &Vec<String>)| {
        let tag = if at == 0 { "th" } else { "td" };
        format!(
            "<tr>{}\n",
            cells.iter().map(|cell| format!("<{tag}>{}", text(cell))).collect::<String>()
        )
    };
    let rows: String = table.rows.iter().enumerate().map(row).collect();
    format!("<div class=\"wide\" id=\"errata\"><table>\n{rows}</table></div>\n")
}

fn claim_badge(claim: &Claim, checks: &[Check]) -> String {
    let is_corrected = errata::CORRECTED.contains(&claim);
    badge(claim.verdict(checks))
        + if is_corrected { " <a href=\"#errata\">as corrected</a>" } else { "" }
}

fn badge(verdict: Verdict) -> String {
    let class = match verdict {
        Verdict::Holds => "holds",
        Verdict::Fails => "fails",
        Verdict::HoldsWhereMeasured | Verdict::NotMeasured => "open",
    };
    format!("<b class=\"{class}\">{verdict}</b>")
}

/// Escapes text for HTML, so that a file name can neither become markup nor reorder the text around
/// it with control characters.
fn text(raw: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => c.escape_default().to_string(),
        _ if c.is_control() => c.escape_default().to_string(),
        _ => c.into(),
    };
    raw.chars().map(escape).collect()
}

/// Escapes a setting such as `n = 10, m = 2`, so that a line can break only between its parts.
fn with_non_breaking_spaces(setting: &str) -> String {
    text(setting).replace(" = ", "\u{a0}=\u{a0}")
}

/// Escapes one of the crate's own sentences, and turns what is in backticks into code.
fn prose(raw: &'static str) -> String {
    let piece = |(i, piece)| match i % 2 {
        0 => text(piece),
        _ => format!("<code>{}</code>", text(piece)),
    };
    raw.split('`').enumerate().map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::Prediction::AtMost;
    use crate::claim::{COUNTER, HASH};

    #[test]
    fn a_failure_and_an_omission_are_shown_with_names_as_text() {
        let wrong = Check::new(HASH, "draws", "", [AtMost(2.0).against(2.5, "m = 9".into())]);
        let omission = Some("/<script>\u{202e}\x1b refuses".into());
        let page = html("", &[], &[wrong, Check { omission, ..Check::new(COUNTER, "", "", []) }]);
        let page = page.unwrap();
        assert!(page.contains("Fact 3.1: <b class=\"fails\">") && page.contains("<td>≤ 2<td>2.5"));
        assert!(page.contains("Block counter: <b class=\"open\">not measured"));
        assert!(page.contains(r"/&#60;script&#62;\u{202e}\u{1b} refuses"));
    }
}
