//! Whole runs. They share one test, because memory and the kernel's count belong to the process.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;

use drawlot::Observer;
use drawlot_bounds::{Bounds, REPORT, Verdict};

fn files(dir: &Path) -> BTreeMap<String, String> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let entry = entry.unwrap();
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    fs::read_dir(dir).unwrap().map(read).collect()
}

struct Cancel;

impl Observer for Cancel {
    fn cancelled(&self) -> bool {
        true
    }
}

#[test]
fn a_seed_decides_the_counts_every_fact_holds_and_only_whole_runs_are_written() {
    let root = tempfile::tempdir().unwrap();
    let (out, temp) = (root.path().join("out"), root.path().join("<img src=x>&"));
    let bounds = Bounds::new().quick(true).seed(1).temp_dir(&temp);
    assert!(bounds.run(&out).unwrap_err().to_string().contains("<img src=x>&"));
    assert!(!out.exists());
    fs::create_dir(&temp).unwrap();

    let findings = bounds.run(&out).unwrap();
    for (i, finding) in findings.iter().enumerate() {
        assert!(i >= 6 || finding.claim == format!("Fact 3.{}", i + 1));
        assert_ne!(finding.verdict, Verdict::Fails, "{}", finding.claim);
        assert_eq!(finding.verdict == Verdict::Holds, finding.omissions.is_empty(), "{finding:?}");
    }
    let first = files(&out);
    let report = &first[REPORT];
    assert!(report.contains("&#60;img src=x&#62;&#38;") && !report.contains("<img"));
    assert!(!report.contains("<script") && !report.contains("<link"));
    for (name, content) in first.iter().filter(|(name, _)| name.ends_with(".svg")) {
        assert!(
            report.contains(content) != content.contains("Not measured"),
            "{name} is not in the report"
        );
    }
    assert!(first["blocks.csv"].contains("merge-scan,simulated,1000000000000,10000,512,"));

    // A table of 16 MB shows only if the peak is reset and freed pages are given back.
    let hash =
        first["resources.csv"].lines().find(|row| row.starts_with("hash,1000000000000,1000000,"));
    let memory: Vec<u64> = hash.unwrap().split(',').skip(4).flat_map(str::parse).collect();
    assert!(findings[0].verdict != Verdict::Holds || memory[1] - memory[0] > 12_000_000);

    assert!(bounds.clone().seed(2).observer(Arc::new(Cancel)).run(&out).is_err());
    assert_eq!(files(&out), first);

    bounds.run(&out).unwrap();
    let second = files(&out);
    for name in ["blocks", "draws", "rounds", "steps", "passes", "spill", "jumps"] {
        for file in [format!("{name}.csv"), format!("{name}.svg")] {
            assert_eq!(first[&file], second[&file], "{file}");
        }
    }
    assert!(files(&temp).is_empty());
}
