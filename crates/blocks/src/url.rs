//! URLs given in place of paths, and the part of one that may be shown.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// A kind of remote storage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scheme {
    S3,
    Google,
    Azure,
    Web,
}

const SCHEMES: [(&str, Scheme); 9] = [
    ("s3://", Scheme::S3),
    ("s3a://", Scheme::S3),
    ("s3n://", Scheme::S3),
    ("gs://", Scheme::Google),
    ("az://", Scheme::Azure),
    ("abfs://", Scheme::Azure),
    ("abfss://", Scheme::Azure),
    ("https://", Scheme::Web),
    ("http://", Scheme::Web),
];

/// The scheme of `path`, and the length of its spelling.
pub(crate) fn scheme(path: &Path) -> Option<(Scheme, usize)> {
    let bytes = path.as_os_str().as_encoded_bytes();
    SCHEMES.iter().find_map(|&(spelling, scheme)| {
        strip_scheme(bytes, spelling).map(|_| (scheme, spelling.len()))
    })
}

/// What follows `spelling` at the start of `url`, in upper or lower case.
pub(crate) fn strip_scheme<'a>(url: &'a [u8], spelling: &str) -> Option<&'a [u8]> {
    let (front, rest) = url.split_at_checked(spelling.len())?;
    front.eq_ignore_ascii_case(spelling.as_bytes()).then_some(rest)
}

/// The name before `://`, if it could be that of a scheme, supported or not.
pub(crate) fn written_scheme(text: &str) -> Option<&str> {
    let (name, _) = text.split_once("://")?;
    name.bytes().all(|b| b.is_ascii_alphanumeric() || b"+-".contains(&b)).then_some(name)
}

/// The container and the host of a URL such as `abfss://container@host/key`.
pub(crate) fn container_and_host(url: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = url.split_once("://")?;
    let is_abfs = scheme.eq_ignore_ascii_case("abfs") || scheme.eq_ignore_ascii_case("abfss");
    let authority = rest.split('/').next().filter(|authority| !authority.contains(':'));
    authority.filter(|_| is_abfs)?.split_once('@')
}

/// Whether `path` starts with `s3://`, `gs://`, `az://`, `https://` or `http://`, or with Hadoop's
/// `s3a://`, `s3n://`, `abfs://` or `abfss://`.
pub fn is_url(path: &Path) -> bool {
    scheme(path).is_some()
}

/// What messages call `path`. A URL loses its user name, password, query and fragment.
pub fn shown(path: &Path) -> Cow<'_, str> {
    let text = path.to_string_lossy();
    // A URL with an unsupported scheme, such as `ftp://`, may hold secrets too.
    let other = || written_scheme(&text).map(|name| (Scheme::Web, name.len() + 3));
    let Some((scheme, start)) = scheme(path).or_else(other) else { return text };
    let (front, rest) = text.split_at(start);
    let rest = if container_and_host(&text).is_some() { rest } else { &rest[userinfo_len(rest)..] };
    let end = match scheme {
        Scheme::Web => rest.find(['?', '#']),
        // A key may hold a question mark. Cut there only if parameters follow, because they may be
        // a pasted signature.
        _ => rest.find('?').filter(|&at| rest[at..].contains('=')),
    };
    format!("{front}{}", &rest[..end.unwrap_or(rest.len())]).into()
}

/// How much of what follows the scheme is `user:password@`.
fn userinfo_len(rest: &str) -> usize {
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    let host = authority.rfind('@').map_or(0, |at| at + 1);
    let is_port = |port: &str| !port.is_empty() && port.parse::<u16>().is_ok();
    match authority[host..].split_once(':') {
        // This is not `host:port`, so it is `user:password`, and the password holds a slash or the
        // like. It ends at the last `@`.
        Some((name, port)) if !name.starts_with('[') && !is_port(port) => {
            rest.rfind('@').map_or(0, |at| at + 1)
        }
        _ => host,
    }
}

/// The name of the file beside `path` that has `extension` added. A web address keeps its query.
pub fn companion(path: &Path, extension: &str) -> PathBuf {
    match (scheme(path), path.to_str()) {
        (Some((Scheme::Web, start)), Some(text)) => {
            let (front, query) = split_query(text);
            // Added to a bare host, the extension would name another host.
            let slash = if front[start..].contains('/') { "" } else { "/" };
            format!("{front}{slash}.{extension}{query}").into()
        }
        (Some(_), Some(text)) => format!("{text}.{extension}").into(),
        _ => path.with_added_extension(extension),
    }
}

/// The file called `name` in the directory `dir`. A web address keeps its query.
pub fn within(dir: &Path, name: &OsStr) -> PathBuf {
    match (scheme(dir), dir.to_str(), name.to_str()) {
        (Some((Scheme::Web, _)), Some(text), Some(name)) => {
            let (front, query) = split_query(text);
            format!("{}/{name}{query}", front.trim_end_matches('/')).into()
        }
        _ => dir.join(name),
    }
}

fn split_query(url: &str) -> (&str, &str) {
    url.split_at(url.find(['?', '#']).unwrap_or(url.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_shown_holds_no_secret() {
        for (given, safe) in [
            ("https://me:pw@host:8443/a.csv?sig=x#y", "https://host:8443/a.csv"),
            ("HTTP://token@host/a@b.csv", "HTTP://host/a@b.csv"),
            ("https://me:p/w?@host/a.csv", "https://host/a.csv"),
            ("https://me:p@w@[::1]:80/a@b", "https://[::1]:80/a@b"),
            ("https://host?sig=a@b", "https://host"),
            ("s3://KEY:se/cret@bucket/a.csv", "s3://bucket/a.csv"),
            ("az://container/a.csv?sv=1&sig=x", "az://container/a.csv"),
            ("s3://bucket/day=1/why?#1.csv", "s3://bucket/day=1/why?#1.csv"),
            ("s3a://KEY:secret@bucket/a.csv?sig=x", "s3a://bucket/a.csv"),
            ("ftp://me:secret@host/a.csv?sig=x", "ftp://host/a.csv"),
            ("abfss://box@me.dfs.example/a.csv?sig=x", "abfss://box@me.dfs.example/a.csv"),
            ("abfss://box:secret@me.dfs.example/a.csv", "abfss://me.dfs.example/a.csv"),
            ("local/me:pw@a.csv?x=1", "local/me:pw@a.csv?x=1"),
        ] {
            assert_eq!(shown(Path::new(given)), safe);
        }
    }

    #[test]
    fn a_companion_stays_on_its_host_and_before_the_query() {
        for (given, beside) in [
            ("https://host/a.csv?sig=x/y", "https://host/a.csv.dlx?sig=x/y"),
            ("https://host?id=1", "https://host/.dlx?id=1"),
            ("s3://bucket/why?.csv", "s3://bucket/why?.csv.dlx"),
            ("dir/a.csv", "dir/a.csv.dlx"),
        ] {
            assert_eq!(companion(Path::new(given), "dlx").as_os_str(), beside);
        }
    }
}
