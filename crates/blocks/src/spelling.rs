//! The other ways in which people spell a path or a URL, and the schemes that are not supported.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use crate::url::{is_url, strip_scheme, written_scheme};

/// Hadoop's names for schemes, each with the one that it stands for.
const ALIASES: [(&str, &str); 3] =
    [("s3a://", "s3://"), ("s3n://", "s3://"), ("abfs://", "abfss://")];

/// `path` in its usual spelling, so that two names of one place are equal. A `file:` URL becomes a
/// plain path, and `s3a://` becomes `s3://`. Anything else stays as it is.
#[doc(hidden)]
pub fn respell(path: PathBuf) -> PathBuf {
    let bytes = path.as_os_str().as_encoded_bytes();
    let usual = |&(alias, usual): &(&str, &str)| {
        Some([usual.as_bytes(), strip_scheme(bytes, alias)?].concat())
    };
    let respelled = ALIASES.iter().find_map(usual).or_else(|| local_path(bytes));
    respelled.map_or(path, |bytes| OsString::from_vec(bytes).into())
}

/// The path in `file:///p`, `file://localhost/p` or `file:/p`.
fn local_path(url: &[u8]) -> Option<Vec<u8>> {
    let path = match strip_scheme(url, "file://") {
        Some(rest) => strip_scheme(rest, "localhost").unwrap_or(rest),
        // With one slash, it is also the ordinary way to name what is in a directory `file:`.
        None => strip_scheme(url, "file:").filter(|_| !Path::new("file:").is_dir())?,
    };
    path.starts_with(b"/").then(|| percent_decode(path))
}

/// Replaces each `%XX` by its byte. A `%` that two hexadecimal digits do not follow stays.
pub fn percent_decode(mut text: &[u8]) -> Vec<u8> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut decoded = Vec::with_capacity(text.len());
    while let Some((&first, rest)) = text.split_first() {
        if let [b'%', high, low, after @ ..] = text
            && let (Some(high), Some(low)) = (digit(*high), digit(*low))
        {
            decoded.push((high * 16 + low) as u8);
            text = after;
        } else {
            decoded.push(first);
            text = rest;
        }
    }
    decoded
}

/// Fails if `path` looks like a URL, but has a scheme that is not supported. `x://y` is a local
/// path all the same if there is a directory `x:`.
#[doc(hidden)]
pub fn check_scheme(path: &Path) -> io::Result<()> {
    let text = path.to_string_lossy();
    let message = match written_scheme(&text) {
        None => return Ok(()),
        Some(name) if is_url(path) || Path::new(&format!("{name}:")).is_dir() => return Ok(()),
        Some(name) if name.eq_ignore_ascii_case("file") => {
            "a file URL must name a path on this machine, as file:///path does".into()
        }
        Some(name) => format!(
            "the scheme {name}:// is not supported; use a local path, or s3://, gs://, az://, \
             abfss://, https:// or file://"
        ),
    };
    Err(io::Error::new(ErrorKind::Unsupported, message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_has_one_usual_spelling() {
        for (given, usual) in [
            ("file:///a%20b/50%/%2525?#.csv", "/a b/50%/%25?#.csv"),
            ("FILE://LocalHost/d%C3%ADa%4", "/día%4"),
            ("file:/a", "/a"),
            ("S3A://bucket/a%20b//c", "s3://bucket/a%20b//c"),
            ("s3n://bucket", "s3://bucket"),
            ("abfs://box/a", "abfss://box/a"),
        ] {
            assert_eq!(respell(given.into()).as_os_str(), usual);
        }
        for other in ["file://host/a", "file://localhost2/a", "file://", "file:a", "./file:///a%20"]
        {
            assert_eq!(respell(other.into()).as_os_str(), other);
        }
        assert_eq!(respell("file:///%FF".into()).as_os_str().as_encoded_bytes(), b"/\xff");
    }
}
