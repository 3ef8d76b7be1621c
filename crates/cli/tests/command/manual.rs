//! The commands in the documentation work as written, and print what it shows.

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::*;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn page(name: &str) -> String {
    fs::read_to_string(root().join(name)).unwrap()
}

/// Runs the `sh` and `console` blocks of a page in order, beside `datasets`, and returns how many there are.
/// A `bash` block needs a server or another tool, so the Python tests run it.
fn run_page(name: &str) -> usize {
    let (text, shell, mut count) = (page(name), Shell::new(), 0);
    std::os::unix::fs::symlink(root().join("datasets"), shell.path("datasets")).unwrap();
    for (language, block) in
        text.split("```").skip(1).step_by(2).filter_map(|own| own.split_once('\n'))
    {
        match language {
            "sh" => run_script(&shell, block),
            "console" => format!("\n{block}").split("\n$ ").skip(1).for_each(|step| {
                let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
                assert_eq!(
                    shell.out(&format!("exec 2>&1; {command}")).trim_end(),
                    shown.trim_end(),
                    "{command}"
                );
            }),
            _ => continue,
        }
        count += 1;
    }
    count
}

fn run_script(shell: &Shell, block: &str) {
    // The binary is built already, and these are the tests.
    let block = block
        .replace("cargo run --profile quick -p drawlot-cli --no-default-features --", "drawlot");
    let lines =
        block.lines().filter(|line| !line.starts_with("pip ") && !line.starts_with("scripts/"));
    let ran = shell.run(&Vec::from_iter(lines).join("\n"));
    assert!(ran.status == Some(0) && !ran.err.contains("warning"), "{block}\n{}", ran.err);
}

fn reference_pages() -> impl Iterator<Item = String> {
    let names = fs::read_dir(root().join("docs")).unwrap().map(|own| own.unwrap().file_name());
    names
        .map(|name| format!("docs/{}", name.display()))
        .filter(|name| name.ends_with(".md") && name != "docs/guide.md")
}

#[test]
fn the_readme() {
    assert!(run_page("README.md") > 1);
}

#[test]
fn the_guide() {
    assert!(run_page("docs/guide.md") > 20);
}

#[test]
fn the_page_of_the_data_sets_with_a_thousandth_of_its_records() {
    let text = page("datasets/README.md");
    let (_, block) = text.split("```").nth(1).unwrap().split_once('\n').unwrap();
    run_script(&Shell::new(), &block.replace("M --", "k --"));
}

#[test]
fn every_other_page() {
    assert!(reference_pages().map(|name| run_page(&name)).sum::<usize>() > 20);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let kept = heading
            .trim_start_matches(['#', ' '])
            .chars()
            .filter(|own| own.is_alphanumeric() || " -_".contains(*own));
        String::from_iter(kept).to_lowercase().replace(' ', "-")
    };
    for name in reference_pages().chain(["README.md", "docs/guide.md"].map(String::from)) {
        let (text, own) = (page(&name), root().join(&name));
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { own.clone() } else { own.with_file_name(file) };
            let has_heading = |text: String| {
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            let is_found = target.exists()
                && (heading.is_empty() || fs::read_to_string(&target).is_ok_and(has_heading));
            assert!(is_found, "{name} links to {link}");
        }
    }
}

/// The rows of the first table after this `text`, less its header.
fn table_after<'a>(page: &'a str, text: &str) -> Vec<Vec<&'a str>> {
    let lines = page.split_once(text).unwrap().1.lines().skip_while(|line| !line.starts_with('|'));
    let rows = lines.take_while(|line| line.starts_with('|')).skip(2);
    rows.map(|row| row.trim_matches(['|', ' ']).split(" | ").collect()).collect()
}

fn in_backticks(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2)
}

#[test]
fn the_guides_equivalents_of_other_tools_commands() {
    let (guide, shell) = (page("docs/guide.md"), Shell::new());
    let commands =
        table_after(&guide, "## Coming from").into_iter().flat_map(|row| in_backticks(row[1]));
    shell.out("for name in f f.csv f.tsv r.fq r1.fq r2.fq; do drawlot generate --records 1k -o $name; done");
    assert!(commands.map(|command| shell.out(&format!("drawlot {command}"))).count() > 12);
}

/// Whether the `command` takes these `flags`. It must otherwise end with a usage error.
fn combines(shell: &Shell, command: &str, flags: &[&str]) -> bool {
    let with_value = |flag: &&str| match *flag {
        "--where" => "--where 'weight > 0'",
        "--by" => "--by _file",
        "--key" => "--key id",
        "--weight" => "--weight weight",
        "--allocate" if flags.contains(&"--by") => "--allocate equal",
        "--allocate" => "--allocate equal --by _file",
        "--skip" => "--skip 2",
        "--paired" => "--interleaved",
        "--rest" => "--rest rest.csv",
        "--shard" => "--shard 0/2",
        "--algorithm" => "--algorithm floyd",
        "-r" => "-r",
        "--systematic" => "--systematic",
        "--shuffle" => "--shuffle",
        other => panic!("{other} is not known here"),
    };
    let flags = Vec::from_iter(flags.iter().map(with_value)).join(" ");
    let ran = shell.run(&format!("drawlot {command} -s 1 t.csv {flags}"));
    assert!(matches!(ran.status, Some(0 | 2)), "{command} {flags}: {}", ran.err);
    ran.status == Some(0)
}

#[test]
fn the_tables_of_what_combines_are_true() {
    let (designs, shell) = (page("docs/designs.md"), Shell::new());
    shell.out("drawlot generate --records 100 -o t.csv; drawlot index t.csv");
    let (sizes, clashes) =
        (table_after(&designs, "## What combines"), table_after(&designs, "Any two flags go"));
    let flags = Vec::from_iter(sizes.iter().map(|row| in_backticks(row[0]).next().unwrap()));
    assert!(flags.len() > 10);
    let commands = [
        "sample -n 9",
        "sample --total 2k --measure weight",
        "split --into a.csv=20% --into b.csv=rest",
        "sample -p 0.5",
        "shuffle",
    ];
    for (row, &flag) in sizes.iter().zip(&flags) {
        for (&cell, command) in row[1..].iter().zip(commands).filter(|(cell, _)| **cell != "always")
        {
            assert_eq!(combines(&shell, command, &[flag]), cell != "no", "{command} {flag}");
        }
    }
    let is_listed = |one: &str, other: &str| {
        clashes.iter().any(|row| {
            in_backticks(row[0]).eq([one]) && in_backticks(row[1]).any(|own| own == other)
        })
    };
    for (at, &one) in flags.iter().enumerate() {
        for &other in &flags[..at] {
            let is_refused = is_listed(one, other) || is_listed(other, one);
            assert_eq!(combines(&shell, commands[0], &[one, other]), !is_refused, "{one} {other}");
        }
    }
}
