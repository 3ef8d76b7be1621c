//! Objects in S3, Google Cloud Storage and Azure, and files on web servers.

mod address;
mod azure;
mod bearer;
mod cache;
mod client;
mod connection_string;
mod deletion;
mod download;
mod environment;
mod failure;
mod file_part;
mod first_request;
mod folder_marker;
mod key;
mod known_objects;
#[cfg(test)]
mod loopback;
mod network;
mod object;
mod object_reader;
mod part_size;
mod per_process;
mod read_ahead;
mod redirects;
mod retry_after;
mod session;
mod store_replies;
mod stores;
mod transport;
mod upload;
mod version;
mod waiting;

use std::fmt;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use address::Address;
use client::Client;
use download::Download;
use environment::Environment;
use known_objects::Existence;
use network::Network;
use object_reader::ObjectReader;
use session::{RemoteFile, Session};
use transport::RequestCounter;
pub(crate) use upload::Upload;
use version::Version;

use crate::backends::RemoteInput;
use crate::cancel::Cancellation;
use crate::counts::Counters;
use crate::{Listed, Stamp};

/// One run's access to remote storage.
pub(crate) struct Remote {
    counters: Arc<Counters>,
    /// The bytes that read-ahead and uploads may hold.
    memory: u64,
    cancellation: Cancellation,
    /// It is made when the run meets its first URL.
    session: OnceLock<Arc<Session>>,
}

impl Remote {
    pub(crate) fn new(counters: &Arc<Counters>, memory: u64, cancellation: Cancellation) -> Remote {
        Remote { counters: Arc::clone(counters), memory, cancellation, session: OnceLock::new() }
    }

    fn session(&self) -> &Arc<Session> {
        self.session.get_or_init(|| {
            let counter = RequestCounter(self.counters.clone());
            let client = Client::new(Environment::now(), counter, self.cancellation.clone());
            Arc::new(Session::new(client, self.memory))
        })
    }

    pub(crate) fn open(&self, url: &Path) -> io::Result<RemoteInput> {
        let (session, address) = (self.session(), Address::parse(url)?);
        match session.find(&address)? {
            RemoteFile::Seekable(object) => {
                let stamp = object.stamp;
                let storage = Arc::new(ObjectReader::new(session.clone(), object));
                Ok(RemoteInput::Seekable(storage, stamp))
            }
            RemoteFile::Sequential(reply) => {
                let stamp = reply.version.stamp(address.identity());
                let download = Box::new(Download::new(session.client.clone(), address, reply));
                Ok(RemoteInput::Sequential(download, stamp))
            }
        }
    }

    pub(crate) fn stamp(&self, url: &Path) -> io::Result<Stamp> {
        let address = Address::parse(url)?;
        Ok(match self.session().find(&address)? {
            RemoteFile::Seekable(object) => object.stamp,
            RemoteFile::Sequential(reply) => reply.version.stamp(address.identity()),
        })
    }

    pub(crate) fn known_tag(&self, url: &Path) -> Option<String> {
        match self.session().known_objects().get(&Address::parse(url).ok()?)? {
            Existence::Present(object) => object.version.mark().map(String::from),
            Existence::Absent => None,
        }
    }

    pub(crate) fn list(
        &self,
        url: &Path,
        wants_all: &mut dyn FnMut(&[Listed], bool) -> bool,
    ) -> io::Result<Option<Vec<Listed>>> {
        let (session, address) = (self.session(), Address::parse(url)?);
        let Address::Stored(bucket, key) = &address else { return Ok(None) };
        let text = url.to_string_lossy();
        // A user who may read only below a prefix gets "permission denied", not "not found", for
        // the object with the name of that prefix.
        let missing = [ErrorKind::NotFound, ErrorKind::PermissionDenied];
        let mut is_empty_object = false;
        let no_object = match key.as_ref().is_empty() || text.ends_with('/') {
            true => None,
            false => match session.find(&address) {
                Ok(RemoteFile::Seekable(object)) if object.stamp.len == 0 => {
                    is_empty_object = true;
                    None
                }
                Ok(_) => return Ok(None),
                Err(error) if missing.contains(&error.kind()) => Some(error),
                Err(error) => return Err(error),
            },
        };
        let prefix = if key.as_ref().is_empty() { String::new() } else { format!("{key}/") };
        let (front, mut listed) = (text.strip_suffix('/').unwrap_or(&text), Vec::new());
        let (mut exists, mut token) = (false, None);
        let listing = loop {
            let is_first = token.is_none();
            let page = session.client.list_page(bucket, &prefix, token, |meta| {
                exists = true;
                let Some(below) = meta.location.as_ref().strip_prefix(&prefix) else { return };
                let address = Address::Stored(bucket.clone(), meta.location.clone());
                let stamp = session.known_objects().add_listed(&address, Version::from(&meta));
                listed.push(Listed { url: [front, "/", below].concat().into(), stamp });
            });
            token = match Network::get()?.wait(page) {
                Ok(next) => next,
                Err(error) => break Err(error),
            };
            if token.is_none() {
                session.known_objects().add_listing(bucket.clone(), prefix.clone());
            }
            if is_first && !wants_all(&listed, token.is_none()) || token.is_none() {
                break Ok(());
            }
        };
        listed.sort_by(|a, b| a.url.as_os_str().cmp(b.url.as_os_str()));
        // The marker of a folder `x/` is listed under the name of the object `x`. URLs are compared
        // as bytes, because as paths `a//b` and `a/b` are equal.
        listed.dedup_by(|a, b| a.url.as_os_str() == b.url.as_os_str());
        match (listing, no_object) {
            (listing, _) if is_empty_object => {
                folder_marker::resolve(key, listing.map(|()| listed))
            }
            (Err(error), Some(first)) if missing.contains(&error.kind()) => Err(first),
            (Err(error), _) => Err(error),
            (Ok(()), Some(first)) if listed.is_empty() => Err(first),
            (Ok(()), None) if !exists => Err(io::Error::new(
                ErrorKind::NotFound,
                "no object has this prefix; check the name",
            )),
            (Ok(()), _) => Ok(Some(listed)),
        }
    }

    pub(crate) fn expect(&self, reads: &[(&Path, &[Range<u64>])]) {
        let session = self.session();
        for (url, ranges) in reads {
            let known = Address::parse(url).ok().and_then(|at| session.known_objects().get(&at));
            let Some(Existence::Present(object)) = known else { continue };
            let within = ranges.iter().map(|range| range.start..range.end.min(object.stamp.len));
            let mut ahead = session.read_ahead();
            for range in within.filter(|range| !range.is_empty()) {
                ahead.cache.prefetch(&session.client, &object, range);
            }
        }
    }

    pub(crate) fn lend_memory(&self, bytes: u64) {
        self.session().read_ahead().resize(self.memory + bytes);
    }

    pub(crate) fn create(&self, url: &Path) -> io::Result<Upload> {
        let (session, address) = (self.session().clone(), Address::parse(url)?);
        let Address::Stored(bucket, key) = address.clone() else {
            let message = "a web address can only be read; write to a file, s3://, gs:// or az://";
            return Err(io::Error::new(ErrorKind::ReadOnlyFilesystem, message));
        };
        if url.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(ErrorKind::IsADirectory.into());
        }
        // Find out before the work starts whether the store can be reached. A refusal is no error
        // here, because a user may be allowed to write and not to read.
        match session.find(&address) {
            Err(e) if !matches!(e.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => {
                Err(e)
            }
            _ => Ok(Upload::new(session, bucket, key)),
        }
    }

    pub(crate) fn remove(&self, url: &Path) -> io::Result<()> {
        deletion::delete(self.session(), url)
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").finish_non_exhaustive()
    }
}
