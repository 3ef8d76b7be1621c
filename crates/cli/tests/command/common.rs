use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub(crate) const DRAWLOT: &str = env!("CARGO_BIN_EXE_drawlot");

/// The release build that `DRAWLOT_RELEASE` names, which then stands in for the test build.
fn release_build() -> Option<PathBuf> {
    std::env::var_os("DRAWLOT_RELEASE").map(|path| Path::new(&path).canonicalize().unwrap())
}

/// A working directory that goes away with the test.
pub(crate) struct Shell(tempfile::TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Shell {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs a bash script in which `drawlot` is the binary under test, and any failure ends it.
    pub(crate) fn run(&self, script: &str) -> Ran {
        let binary = release_build().unwrap_or(DRAWLOT.into());
        let bin = binary.parent().unwrap().display();
        let output = Command::new("bash")
            .args(["-euo", "pipefail", "-c", script])
            .env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()))
            .current_dir(&self.0)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran { status: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// The standard output of a script that must succeed.
    #[track_caller]
    pub(crate) fn out(&self, script: &str) -> String {
        let ran = self.run(script);
        assert_eq!(ran.status, Some(0), "{script}\n{}", ran.err);
        ran.out
    }

    #[track_caller]
    pub(crate) fn fails(&self, script: &str, status: i32, words: &[&str]) {
        let ran = self.run(script);
        let says_all = words.iter().all(|word| ran.err.contains(word));
        assert!(ran.status == Some(status) && ran.out.is_empty() && says_all, "{script}\n{ran:?}");
    }

    /// The `--stats` of a command that must succeed.
    #[track_caller]
    pub(crate) fn stats(&self, command: &str) -> serde_json::Value {
        serde_json::from_str(
            &self.out(&format!("{command} --stats stats.json > out; cat stats.json")),
        )
        .unwrap()
    }

    /// The most that may be resident under `--memory` of so many MiB: that and 32 MiB. A release build idles
    /// in under 8 of those; a test build has far more code, so it is allowed its own idle size instead.
    #[cfg(target_os = "linux")]
    pub(crate) fn allowance(&self, mebibytes: u64) -> u64 {
        if release_build().is_some() || !cfg!(debug_assertions) {
            return (mebibytes + 32) << 20;
        }
        let idle = self.stats("echo | drawlot count")["peak_memory_bytes"].as_u64().unwrap();
        idle.max(8 << 20) + ((mebibytes + 24) << 20)
    }
}

#[cfg(target_os = "linux")]
#[track_caller]
pub(crate) fn assert_within(shell: &Shell, mebibytes: u64, command: &str, sampled: u64) {
    let stats = shell.stats(&format!("{command} -q --memory {mebibytes}MiB"));
    let peak = stats["peak_memory_bytes"].as_u64().unwrap();
    assert!(
        stats["sampled"] == sampled && peak <= shell.allowance(mebibytes),
        "{command}: {stats}"
    );
}
