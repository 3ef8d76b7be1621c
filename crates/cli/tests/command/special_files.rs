//! Inputs and outputs that are not plain, writable files.

use crate::common::*;

#[test]
fn fifos_and_process_substitution_are_streams() {
    let shell = Shell::new();
    let expected = shell.out("seq 300000 > n; mkfifo fifo; drawlot sample -n 9 -s 1 n");
    for script in [
        "cat n > fifo & drawlot sample -n 9 -s 1 fifo",
        "drawlot sample -n 9 -s 1 <(head -n 7 n) <(tail -n +8 n)",
        "cat n | drawlot sample -n 9 -s 1 /dev/stdin",
        "drawlot sample -n 9 -s 1 n -o fifo & cat fifo; wait $!; test -p fifo",
    ] {
        assert_eq!(shell.out(script), expected, "{script}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_reports_a_false_size_is_read_to_its_end() {
    let shell = Shell::new();
    for path in ["/proc/filesystems", "/sys/devices/system/cpu/possible"] {
        shell.out(&format!("drawlot sample --fraction 1 -f lines {path} | cmp - <(cat {path})"));
    }
}

#[test]
#[ignore = "needs root, and a free loop device"]
fn a_block_device_has_its_true_size() {
    Shell::new().out(
        "seq -w 0 131071 | sed 's/^/0/' > image
        device=$(losetup --find --show --read-only image); trap 'losetup -d $device' EXIT
        test $(drawlot count --record-size 8 $device) = 131072
        drawlot sample -n 9 -s 1 $device | cmp - <(drawlot sample -n 9 -s 1 image)",
    );
}

#[test]
fn a_read_only_directory_works_with_an_index_elsewhere_or_with_none() {
    let shell = Shell::new();
    // Root writes anywhere, unless it gives that up.
    let drawlot = "$([ $(id -u) = 0 ] && echo setpriv --bounding-set=-dac_override) drawlot";
    let expected = shell.out("mkdir data; seq 999 > data/n; chmod a-w data/n data; drawlot positions --of 999 -n 5 -s 1 | drawlot get data/n --records-from -");
    shell.fails(&format!("{drawlot} index data/n"), 1, &["--index-dir"]);
    assert_eq!(shell.out(&format!("{drawlot} sample -n 5 -s 1 data")), expected);
    shell.out(&format!("{drawlot} index -q --index-dir indexes data"));
    let indexed = format!("{drawlot} sample -n 5 -s 1 --access index --index-dir indexes data");
    assert_eq!(shell.out(&indexed), expected);
    assert_eq!(shell.out("chmod u+w data; ls -A data"), "n\n");
}

#[cfg(target_os = "linux")]
#[test]
fn statistics_that_cannot_be_written_take_the_outputs_with_them() {
    let shell = Shell::new();
    shell.out("seq 99 > n; echo old > out");
    for command in [
        "sample -n 5 n -o out --rest rest",
        "split n --into new=5 --into out=rest",
        "get n --records 1 -o out",
        "positions --of 9 -n 2 -o out",
        "generate --records 9 -o out",
    ] {
        shell.fails(&format!("drawlot {command} --stats /dev/full"), 1, &["/dev/full"]);
        assert_eq!(shell.out("cat out; ls -A"), "old\nn\nout\n", "{command}");
    }
    let left = shell.out("drawlot sample -n 5 n -o out --rest rest --stats stats; ls -A");
    assert_eq!(left, "n\nout\nrest\nstats\n");
}

#[test]
fn a_file_on_standard_input_that_is_cut_short_is_refused() {
    // The run cannot get far until its output is read, and that is not until the file is cut.
    Shell::new().fails(
        "yes 'a line' | head -c 30000000 > n || true
        drawlot sample -p 1 -j 1 < n | { head -c 1; truncate -s 0 n; cat; } > /dev/null",
        1,
        &["standard input", "cut short"],
    );
}
