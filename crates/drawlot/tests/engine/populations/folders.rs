//! Which files a directory stands for.

use std::sync::{Arc, Mutex};

use crate::support::common::*;

#[derive(Default)]
struct Messages(Mutex<Vec<String>>);

impl Observer for Messages {
    fn message(&self, _: Severity, text: &str) {
        self.0.lock().unwrap().push(text.into());
    }
}

fn folder(names: &str) -> Dir {
    let dir = Dir::new();
    names.split(' ').for_each(|name| drop(dir.file(name, "id\n1\n")));
    dir
}

/// The listed paths. A pattern that starts with `+` is included, and one with `-` is excluded.
fn listed(dir: &Dir, patterns: &str) -> Result<String> {
    let options =
        patterns.split_whitespace().fold(Options::new(), |options, pattern| {
            match pattern.split_at(1) {
                ("+", glob) => options.include(glob),
                (_, glob) => options.exclude(glob),
            }
        });
    let paths = cluster::list(&**dir, &options)?;
    let below = paths.iter().map(|path| path.strip_prefix(&**dir).unwrap().to_str().unwrap());
    Ok(below.collect::<Vec<_>>().join(" "))
}

#[test]
fn the_files_that_describe_a_data_set_are_left_out_with_one_note() {
    let dir = folder(
        "CITATION.cff LICENSE LICENSE-MIT README.md data/readme.txt data/t.csv dataset-metadata.json \
         dataset_infos.json md5sums.txt",
    );
    let messages = Arc::new(Messages::default());
    let options = Options::new().observer(messages.clone());
    let stats = open(&*dir, &options).count().unwrap();
    assert_eq!((stats.records, stats.warnings.len()), (Some(1), 0));
    let said = messages.0.lock().unwrap().clone();
    assert!(said.len() == 1 && said[0].contains("README.md") && said[0].contains("--include"));
    assert_eq!(index(&*dir, IndexAction::Build, &options).unwrap().len(), 1);

    let data = "AUTHORS.csv authors.txt license.csv license_plates.txt readme.jsonl";
    assert_eq!(listed(&folder(data), "").unwrap(), data);
}

#[test]
fn a_description_is_taken_if_it_is_named_or_alone() {
    let dir = folder("README.md data.json dataset_infos.json");
    for (patterns, expected) in [
        ("+*.json", "data.json"),
        ("+data*", "data.json"),
        ("+*.json +README*", "README.md data.json"),
        ("+* +dataset_infos.json", "data.json dataset_infos.json"),
        ("+*.md", "README.md"),
    ] {
        assert_eq!(listed(&dir, patterns).unwrap(), expected, "{patterns}");
    }
    assert_fails(listed(&dir, "-data.json"), ErrorKind::Data, &["no data files", "--exclude"]);
    assert_eq!(listed(&folder("README.md"), "").unwrap(), "README.md");
}

#[test]
fn patterns_match_as_in_gitignore() {
    let dir = folder("[x].csv a.csv b.tsv d/a.csv d/e/c1.csv e");
    for (patterns, expected) in [
        ("+a.csv", "a.csv d/a.csv"),
        ("+/a.csv", "a.csv"),
        ("+d/*.csv", "d/a.csv"),
        ("+d", "d/a.csv d/e/c1.csv"),
        ("+e", "d/e/c1.csv e"),
        ("+e/", "d/e/c1.csv"),
        ("+d/**", "d/a.csv d/e/c1.csv"),
        ("+d/**/a.csv", "d/a.csv"),
        ("+**/e/*", "d/e/c1.csv"),
        ("+?.[^c]sv +c[[:digit:]]**", "b.tsv d/e/c1.csv"),
        (r"+\[x\].csv", "[x].csv"),
        ("+*.csv -d/e", "[x].csv a.csv d/a.csv"),
        ("-*.csv -!a.csv", "a.csv b.tsv d/a.csv e"),
        ("-d/ -!a.csv -*sv", "e"),
        ("-*.?sv -d/ -!a.csv", "a.csv e"),
    ] {
        assert_eq!(listed(&dir, patterns).unwrap(), expected, "{patterns}");
    }
    for bad in ["+[a", "-a\\", "+", "-/", "+[[:what:]]"] {
        assert_fails(listed(&dir, bad), ErrorKind::Usage, &["clude", "pattern"]);
    }
    assert_fails(
        listed(&dir, "+*.CSV"),
        ErrorKind::Data,
        &["no data files", "--include \"*.CSV\""],
    );
}

#[test]
fn patterns_spare_named_files_and_what_they_exclude_is_not_looked_at() {
    let dir = folder("a.csv _b.csv old/c.csv");
    std::os::unix::fs::symlink(&*dir, dir.join("old/loop")).unwrap();
    std::os::unix::fs::symlink("nowhere", dir.join("gone.csv")).unwrap();
    let options = Options::new().exclude("old/").exclude("gone.csv").exclude("_*");
    let with_slash = format!("{}/", dir.display());
    let stats = open(with_slash, &options).count().unwrap();
    assert_eq!((stats.records, stats.warnings.len()), (Some(1), 0));
    assert_eq!(index(&*dir, IndexAction::Build, &options).unwrap().len(), 1);
    assert_eq!(open(dir.join("_b.csv"), &options).count().unwrap().records, Some(1));
}
