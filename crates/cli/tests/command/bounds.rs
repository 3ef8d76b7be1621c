use crate::common::Shell;

#[test]
fn bounds_prints_a_verdict_for_each_fact_and_writes_the_report() {
    let shell = Shell::new();
    let verdicts = shell.out("drawlot bounds --quick -s 7 -o new/dir");
    let holds = |line: &&str| line.starts_with("Fact 3.") && line.contains(" holds");
    assert_eq!(verdicts.lines().filter(holds).count(), 6, "{verdicts}");
    let report = std::fs::read_to_string(shell.path("new/dir/report.html")).unwrap();
    assert!(report.contains("drawlot bounds --quick --seed 7"));
    assert_eq!(verdicts.matches(" as corrected").count(), 5, "{verdicts}");
    assert!(report.contains("Position j goes to bucket ⌊jn/m⌋") && report.contains("Algorithm 10"));
}

#[test]
fn bounds_refuses_unusable_directories() {
    let shell = Shell::new();
    shell.fails("drawlot bounds -o -", 2, &["must name a directory"]);
    shell.fails("touch taken; drawlot bounds -o taken", 1, &["taken", "-o"]);
    shell.fails("drawlot bounds -o out --temp-dir absent", 1, &["absent"]);
}

#[test]
fn bounds_leaves_nothing_when_it_is_stopped() {
    for signal in ["INT", "KILL"] {
        let left = Shell::new().out(&format!(
            "set -m; mkdir tmp; mkfifo notes
             env --default-signal=INT drawlot bounds --quick -o out --temp-dir tmp 2> notes & exec 3< notes
             grep -q spills <&3; kill -{signal} $!; wait $! || kill -l $?
             find out tmp -mindepth 1"
        ));
        assert_eq!(left, format!("{signal}\n"));
    }
}
