//! Files that list things, one a line.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{check_scheme, is_url, respell, shown};

use crate::values;

/// No path or number is longer, so a longer line means that this is the wrong file.
const LONGEST: u64 = 64 << 10;

pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The lines that are not blank, without their line ends, each made into an item by `parse`.
fn items<T>(
    path: &Path,
    parse: fn(&[u8]) -> Result<T, String>,
) -> io::Result<impl Iterator<Item = io::Result<T>> + use<T>> {
    let path = &respell(path.into());
    let name = if is_dash(path) { "standard input".into() } else { shown(path).into_owned() };
    if is_url(path) {
        return Err(io::Error::other(format!("{name}: a list must be a local file; download it")));
    }
    let file: Box<dyn Read> = match is_dash(path) {
        true => Box::new(io::stdin()),
        false => Box::new(
            check_scheme(path)
                .and_then(|()| File::open(path))
                .map_err(|error| io::Error::new(error.kind(), format!("{name}: {error}")))?,
        ),
    };
    let (mut file, mut line, mut number) = (BufReader::new(file), Vec::new(), 0);
    Ok(std::iter::from_fn(move || {
        loop {
            line.clear();
            number += 1;
            let item = match file.by_ref().take(LONGEST).read_until(b'\n', &mut line) {
                Ok(0) => return None,
                Ok(len) if len as u64 == LONGEST => Err("the line is far too long".into()),
                Ok(_) => {
                    let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line);
                    let text = text.strip_suffix(b"\n").unwrap_or(text);
                    if text.trim_ascii().is_empty() {
                        continue;
                    }
                    parse(text.strip_suffix(b"\r").unwrap_or(text))
                }
                Err(error) => Err(error.to_string()),
            };
            return Some(
                item.map_err(|why| io::Error::other(format!("{name}: line {number}: {why}"))),
            );
        }
    }))
}

pub(crate) fn paths(list: &Path) -> io::Result<Vec<PathBuf>> {
    items(list, |line| Ok(OsStr::from_bytes(line).into()))?.collect()
}

pub(crate) fn numbers(list: &Path) -> io::Result<impl Iterator<Item = io::Result<u64>> + use<>> {
    items(list, |line| {
        let text = String::from_utf8_lossy(line.trim_ascii());
        text.parse()
            .or_else(|_| values::count(&text))
            .map_err(|_| format!("{text:?} is not a record number"))
    })
}
