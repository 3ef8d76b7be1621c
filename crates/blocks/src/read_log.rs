//! A run's reads as an iolog of version 2, which `fio --read_iolog` replays.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::{fmt, path};

use crate::sync::lock;
use crate::{AtomicFile, is_url};

/// fio reads no more of a file's name.
const LONGEST_PATH: usize = 256;

/// Clones write to the same log.
#[derive(Clone)]
pub struct ReadLog(Arc<Mutex<Log>>);

struct Log {
    /// `None` once it is finished.
    out: Option<BufWriter<AtomicFile>>,
    /// The path that the log gives each file that has been read, by the file's name.
    paths: HashMap<String, String>,
}

impl ReadLog {
    /// Starts a log in `out`.
    pub fn new(out: AtomicFile) -> io::Result<Self> {
        let mut out = BufWriter::new(out);
        writeln!(out, "fio version 2 iolog")?;
        Ok(Self(Arc::new(Mutex::new(Log { out: Some(out), paths: HashMap::new() }))))
    }

    pub(crate) fn add(&self, name: &str, bytes: Range<u64>) -> io::Result<()> {
        let Log { out: Some(out), paths } = &mut *lock(&self.0) else { return Ok(()) };
        if !paths.contains_key(name) {
            let path = path_for_fio(name)?;
            writeln!(out, "{path} add\n{path} open")?;
            paths.insert(name.into(), path);
        }
        writeln!(out, "{} read {} {}", paths[name], bytes.start, bytes.end - bytes.start)
    }

    /// Ends the log, and gives its file back to be committed.
    pub fn finish(&self) -> io::Result<AtomicFile> {
        let Log { out, paths } = &mut *lock(&self.0);
        let mut out =
            out.take().ok_or_else(|| io::Error::other("the log of reads has ended already"))?;
        let mut paths: Vec<_> = paths.drain().map(|(_, path)| path).collect();
        paths.sort_unstable();
        paths.iter().try_for_each(|path| writeln!(out, "{path} close"))?;
        Ok(out.into_inner()?)
    }
}

fn path_for_fio(name: &str) -> io::Result<String> {
    let path = match name {
        "standard input" => "/dev/stdin".into(),
        _ => path::absolute(name)?.display().to_string(),
    };
    let obstacle = if is_url(Path::new(name)) {
        "fio replays only local files"
    } else if path.contains(char::is_whitespace) || path.len() > LONGEST_PATH {
        "a path in fio's log has no spaces and at most 256 bytes; name it by a link with such a path"
    } else {
        return Ok(path);
    };
    Err(io::Error::other(format!("{name}: --trace-reads cannot log it, because {obstacle}")))
}

impl fmt::Debug for ReadLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadLog").finish_non_exhaustive()
    }
}
