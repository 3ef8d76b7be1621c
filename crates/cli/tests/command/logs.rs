//! Messages for programs, and the progress of a job.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Value, json};

use crate::common::*;

fn lines(ran: &Ran) -> Vec<Value> {
    ran.err
        .lines()
        .map(|line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{line}")))
        .collect()
}

#[test]
fn each_message_is_a_line_of_json_with_its_code_and_its_place() {
    let shell = Shell::new();
    shell.out(r"(echo a,b; seq -f %g,1 30; echo 1,2,3; seq -f %g,1 30; echo 1,x) > $'t\e.csv'");
    let said = |command: &str| {
        let ran = shell.run(&format!("drawlot {command} --log-format json"));
        assert!(!ran.err.contains('\x1b'));
        let keys = ["level", "code", "file", "record"];
        (
            ran.status.unwrap(),
            lines(&ran).iter().map(|line| json!(keys.map(|key| &line[key]))).collect::<Vec<_>>(),
        )
    };
    let irregular = json!(["warning", "irregular-record", "t\x1b.csv", 30]);
    assert_eq!(
        said("sample -n 99 -s 1 t*"),
        (0, vec![irregular.clone(), json!(["warning", "too-few", "t\x1b.csv", null])])
    );
    assert_eq!(
        said("sample -n 1 -s 1 --weight b t*"),
        (1, vec![irregular.clone(), json!(["error", "bad-data", "t\x1b.csv", 61])])
    );
    assert_eq!(said("index t*"), (0, vec![irregular, json!(["note", "indexed", null, null])]));
    assert_eq!(said("count absent"), (1, vec![json!(["error", "io", "absent", null])]));
    assert_eq!(said("count --absent"), (2, vec![json!(["error", "usage", null, null])]));
}

#[test]
fn progress_is_of_the_whole_job_and_goes_on_while_it_is_stalled() {
    let shell = Shell::new();
    // The reader takes a tenth of the output, and the rest only once the stall has been reported.
    let ran = shell.run(
        "mkdir logs; for n in $(seq 20); do seq 1000000 1199999 > logs/$n; done
         drawlot sample -p 1 -j 1 logs --progress 0.02 --log-format json 2> log | {
             head -c 3200000; seen=$(wc -l < log); until (( $(wc -l < log) > seen + 2 )); do sleep 0.02; done
             tail -n 1 log >&2; cat
         } > /dev/null",
    );
    let [line] = &lines(&ran)[..] else { panic!("{ran:?}") };
    assert_eq!((&line["code"], &line["files"]), (&"progress".into(), &20.into()));
    assert!(
        (0.05..0.25).contains(&line["share"].as_f64().unwrap())
            && line["seconds_left"].as_f64() > Some(0.0),
        "{line}"
    );
    assert!(line["message"].as_str().unwrap().contains("of 20 files done: "), "{line}");
}

fn codes_below(dir: &Path, codes: &mut BTreeSet<String>) {
    for path in dir.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            codes_below(&path, codes);
        } else if path.extension().is_some_and(|own| own == "rs") {
            let text: String = std::fs::read_to_string(&path).unwrap().split_whitespace().collect();
            let fronts = ["Message::new(\"", "Message::of_error(\"", ";warn(\"", "\"doubtful-"];
            for (at, front) in fronts.iter().flat_map(|front| text.match_indices(front)) {
                codes.insert(
                    text[at + front.find('"').unwrap() + 1..].split('"').next().unwrap().into(),
                );
            }
        }
    }
}

#[test]
fn the_manual_lists_just_the_codes_that_there_are() {
    let errors = ["usage", "io", "bad-data", "changed", "limit"];
    let mut codes = BTreeSet::from(errors.map(String::from));
    for member in Path::new(env!("CARGO_MANIFEST_DIR")).join("..").read_dir().unwrap() {
        codes_below(&member.unwrap().path().join("src"), &mut codes);
    }
    // The commands that say this have no --log-format.
    codes.remove("measuring");
    let page = include_str!("../../../../docs/logs.md").split("## Codes").nth(1).unwrap();
    let rows = page.lines().filter_map(|row| row.strip_prefix("| `")?.split_once(" | "));
    let listed =
        rows.flat_map(|(names, _)| names.split('`').step_by(2)).filter(|name| !name.is_empty());
    assert_eq!(listed.map(String::from).collect::<BTreeSet<_>>(), codes);
}
