//! Where an object is.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use object_store::path::Path as Key;
use reqwest::Url;
use xxhash_rust::xxh3::xxh3_64;

use super::azure::{self, Account};
use super::key;
use crate::url::{Scheme, container_and_host, scheme};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Bucket {
    pub(super) scheme: Scheme,
    pub(super) name: String,
    /// The Azure account, if the URL names one.
    pub(super) account: Option<Arc<Account>>,
}

/// A key in a bucket, or a web address. It has no `Debug`, because a web address may hold a
/// password or a signature.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Address {
    Stored(Bucket, Key),
    Web(Box<Url>),
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message.into())
}

impl Address {
    /// A key is taken as it is written, with no percent-decoding, as the stores' own tools do.
    pub(super) fn parse(path: &Path) -> io::Result<Address> {
        let (Some((scheme, start)), Some(text)) = (scheme(path), path.to_str()) else {
            return Err(invalid("a URL must be UTF-8"));
        };
        if scheme == Scheme::Web {
            let url = Url::parse(text).map_err(|why| invalid(format!("it is no URL ({why})")))?;
            return Ok(Address::Web(Box::new(url)));
        }
        let (name, key) = text[start..].split_once('/').unwrap_or((&text[start..], ""));
        let (name, account) = match container_and_host(text) {
            None => (name, None),
            Some((container, host)) => {
                let form = "it must have the form abfss://container@account.dfs.core.windows.net/";
                (container, Some(Arc::new(Account::parse(host).ok_or_else(|| invalid(form))?)))
            }
        };
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._$".contains(&byte);
        if name.contains([':', '@']) {
            return Err(invalid(
                "only a bucket's name may follow the scheme; credentials and endpoints go in the \
                 environment",
            ));
        } else if name.trim_matches('.').is_empty() || !name.bytes().all(is_plain) {
            return Err(invalid("that is not the name of a bucket"));
        }
        // A final slash only says that this is a prefix.
        let key = key::parse(key.strip_suffix('/').unwrap_or(key)).filter(|_| key != "/");
        let key = key.ok_or_else(|| invalid(key::RULE))?;
        Ok(Address::Stored(Bucket { scheme, name: name.to_owned(), account }, key))
    }

    pub(super) fn scheme(&self) -> Scheme {
        match self {
            Address::Stored(bucket, _) => bucket.scheme,
            Address::Web(_) => Scheme::Web,
        }
    }

    /// A hash of the address, to serve as [`Stamp::identity`](crate::Stamp::identity).
    pub(super) fn identity(&self) -> u64 {
        let text = match self {
            // `az://` and `abfss://` may name the same blob, and an output must not replace an input.
            Address::Stored(Bucket { scheme: Scheme::Azure, name, account }, key) => {
                let account = account.as_ref().map(|account| account.name.clone());
                format!("Azure/{:?}/{name}/{key}", account.or_else(azure::default_account))
            }
            Address::Stored(bucket, key) => format!("{:?}/{}/{key}", bucket.scheme, bucket.name),
            Address::Web(url) => url.to_string(),
        };
        xxh3_64(text.as_bytes()).max(1)
    }
}
