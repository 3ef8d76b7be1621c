//! The commands in the documentation work as written.

use std::path::Path;

use crate::common::*;

/// Runs a page's `sh` blocks in order, beside a copy of `datasets`, and returns how many lines they have.
fn run_page(page: &str) -> usize {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let (text, shell) = (std::fs::read_to_string(root.join(page)).unwrap(), Shell::new());
    std::os::unix::fs::symlink(root.join("datasets"), shell.path("datasets")).unwrap();
    let blocks = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
    // The binary is built already, and these are the tests.
    let script = blocks.collect::<String>().replace("cargo run --release --", "drawlot");
    let lines: Vec<_> = script
        .lines()
        .filter(|line| !line.starts_with("cargo ") && !line.starts_with("scripts/"))
        .collect();
    let ran = shell.run(&lines.join("\n"));
    assert!(ran.status == Some(0) && !ran.err.contains("warning"), "{page}: {}", ran.err);
    lines.len()
}

#[test]
fn the_readme() {
    assert!(run_page("README.md") > 0);
}

#[test]
fn the_page_on_parquet() {
    assert!(run_page("docs/parquet.md") > 3);
}

#[test]
fn the_page_on_conversion() {
    assert!(run_page("docs/conversion.md") > 2);
}

#[test]
fn the_page_on_filters() {
    assert!(run_page("docs/filters.md") > 3);
}

#[test]
fn the_page_on_costs() {
    assert!(run_page("docs/costs.md") > 6);
}

#[test]
fn the_pages_on_receipts_and_logs() {
    assert!(run_page("docs/receipts.md") > 5 && run_page("docs/logs.md") > 0);
}

#[test]
fn the_guide() {
    assert!(run_page("docs/guide.md") > 30);
}

#[test]
fn the_guides_equivalents_of_other_tools_commands() {
    let guide = include_str!("../../../../docs/guide.md");
    let table = guide
        .split("## Coming from")
        .nth(1)
        .unwrap()
        .lines()
        .filter(|line| line.starts_with("| `"));
    let commands =
        table.flat_map(|row| row.rsplit(" | ").next().unwrap().split('`').skip(1).step_by(2));
    let shell = Shell::new();
    shell.out("for name in f f.csv f.tsv r.fq r1.fq r2.fq; do drawlot generate --records 1k -o $name; done");
    assert!(commands.map(|command| shell.out(&format!("drawlot {command}"))).count() > 12);
}
