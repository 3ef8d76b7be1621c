//! Has the linker put together the functions that a small sample runs, which `start.ld` lists.
//!
//! Linux maps a program 64 KiB at a time, as it is used. Spread over all the code, those functions cost over a
//! hundred page faults, which is up to a fifth of such a run.

use std::env::var;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=start.ld");
    // When a checkout is moved, Cargo mends the paths in this folder, and no others.
    let script = format!("{}/start.ld", var("OUT_DIR").unwrap());
    std::fs::write(&script, include_str!("start.ld")).unwrap();
    let argument = format!("-T{script}");
    if var("PROFILE").unwrap() == "release" && linker_takes(&argument) {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// Whether an empty program links with it. GNU ld and lld take such a script, but mold, gold and Apple's linker do not.
fn linker_takes(argument: &str) -> bool {
    let folder = var("OUT_DIR").unwrap();
    let source = format!("{folder}/empty.rs");
    std::fs::write(&source, "fn main() {}").unwrap();
    Command::new(var("RUSTC").unwrap())
        .args([&source, "--out-dir", &folder, "--target", &var("TARGET").unwrap()])
        .args(var("CARGO_ENCODED_RUSTFLAGS").unwrap().split_terminator('\x1f'))
        .args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")))
        .arg(format!("-Clink-arg={argument}"))
        .output()
        .is_ok_and(|done| done.status.success())
}
