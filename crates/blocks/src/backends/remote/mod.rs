//! Objects in S3, Google Cloud Storage and Azure, and files on web servers.

mod address;
mod ahead;
mod catalog;
mod first;
mod link;
mod net;
mod object;
mod shelf;
mod stores;
mod transport;
mod trouble;
mod upload;
mod version;

use std::fmt;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use address::Address;
use ahead::Ahead;
use catalog::{Catalog, Known};
use first::{Download, First};
use link::{Link, Reply};
use net::{Net, lock};
use object::Object;
use stores::Environment;
use transport::Meter;
pub(crate) use upload::Upload;
use version::Version;

use crate::device::Origin;
use crate::{Device, Io, Listed, Opened, Stamp, Traffic, shown};

/// What the first request for an object asks for: a header, or all of a small index.
const FRONT: u64 = 64 << 10;

/// One run's dealings with remote storage. It is empty until the run meets a URL.
#[derive(Default)]
pub(crate) struct Remote(OnceLock<Arc<Session>>);

struct Session {
    link: Link,
    /// The bytes that read-ahead, or else an upload, may hold.
    memory: u64,
    catalog: Mutex<Catalog>,
    ahead: Mutex<Ahead>,
}

enum Found {
    Object(Arc<Object>),
    Stream(Reply),
}

impl Session {
    fn catalog(&self) -> MutexGuard<'_, Catalog> {
        lock(&self.catalog)
    }

    fn ahead(&self) -> MutexGuard<'_, Ahead> {
        let mut ahead = lock(&self.ahead);
        ahead.shelf.leave_to_parent();
        ahead
    }

    /// Asks the server only about an object that the run has not met.
    fn find(&self, address: &Address) -> io::Result<Found> {
        if matches!(address, Address::Stored(_, key) if key.as_ref().is_empty()) {
            return Err(ErrorKind::IsADirectory.into());
        }
        let known = self.catalog().get(address);
        match known {
            Some(Known::Present(object)) => Ok(Found::Object(object)),
            Some(Known::Absent) => {
                Err(io::Error::new(ErrorKind::NotFound, "there is no such object; check the name"))
            }
            None => match first::ask(&self.link, address, FRONT)? {
                First::Whole(reply) => Ok(Found::Stream(reply)),
                First::Ranged(version, front) => {
                    let new = Object::new(address.clone(), version);
                    let object = self.catalog().add(new.clone());
                    if Arc::ptr_eq(&object, &new) {
                        let mut ahead = self.ahead();
                        ahead.enqueue(vec![(new, Vec::new())]);
                        ahead.shelf.keep(&object, front);
                    }
                    Ok(Found::Object(object))
                }
            },
        }
    }
}

impl Remote {
    fn session(&self, io: &Io) -> &Arc<Session> {
        self.0.get_or_init(|| {
            let link =
                Link { environment: Environment::now(), meter: Meter(io.counters().clone()) };
            let memory = io.network_memory();
            let ahead = Mutex::new(Ahead::new(memory));
            Arc::new(Session { link, memory, catalog: Mutex::default(), ahead })
        })
    }

    pub(crate) fn open(&self, io: &Io, url: &Path, traffic: Traffic) -> io::Result<Opened> {
        let (session, address, name) = (self.session(io), Address::parse(url)?, shown(url));
        match session.find(&address)? {
            Found::Object(object) => {
                session.ahead().open(&session.link, &object);
                let stamp = object.stamp;
                let storage = Arc::new(object::Opened::new(session.clone(), object));
                Ok(Opened::Device(Device::new(io, storage, &name, stamp, traffic, Origin::Input)))
            }
            Found::Stream(reply) => {
                let stamp = reply.version.stamp(address.identity());
                let download = Box::new(Download::new(session.link.clone(), address, reply));
                Ok(Opened::Stream(io.remote_stream(download, stamp, &name, traffic)))
            }
        }
    }

    pub(crate) fn stamp(&self, io: &Io, url: &Path) -> io::Result<Stamp> {
        let address = Address::parse(url)?;
        Ok(match self.session(io).find(&address)? {
            Found::Object(object) => object.stamp,
            Found::Stream(reply) => reply.version.stamp(address.identity()),
        })
    }

    pub(crate) fn list(&self, io: &Io, url: &Path) -> io::Result<Option<Vec<Listed>>> {
        let (session, address) = (self.session(io), Address::parse(url)?);
        let Address::Stored(bucket, key) = &address else { return Ok(None) };
        let text = url.to_string_lossy();
        // Who may read only below a prefix is refused the object of that name, not told it is absent.
        let missing = [ErrorKind::NotFound, ErrorKind::PermissionDenied];
        let no_object = match key.as_ref().is_empty() || text.ends_with('/') {
            true => None,
            false => match session.find(&address) {
                Ok(_) => return Ok(None),
                Err(error) if missing.contains(&error.kind()) => Some(error),
                Err(error) => return Err(error),
            },
        };
        let prefix = if key.as_ref().is_empty() { String::new() } else { format!("{key}/") };
        let (front, mut listed) = (text.trim_end_matches('/'), Vec::new());
        let mut exists = false;
        let listing = session.link.list(bucket, &prefix, |meta| {
            exists = true;
            let Some(below) = meta.location.as_ref().strip_prefix(&prefix) else { return };
            let address = Address::Stored(bucket.clone(), meta.location.clone());
            let object = session.catalog().add(Object::new(address, Version::from(&meta)));
            listed.push(Listed { url: format!("{front}/{below}").into(), stamp: object.stamp });
        });
        let listing = Net::get()?.wait(listing);
        if listing.is_ok() {
            session.catalog().add_listing(bucket.clone(), prefix);
        }
        match (listing, no_object) {
            (Err(error), Some(first)) if missing.contains(&error.kind()) => Err(first),
            (Err(error), _) => Err(error),
            (Ok(()), Some(first)) if listed.is_empty() => Err(first),
            (Ok(()), None) if !exists => Err(io::Error::new(
                ErrorKind::NotFound,
                "no object has this prefix; check the name",
            )),
            (Ok(()), _) => {
                listed.sort_by(|a, b| a.url.as_os_str().cmp(b.url.as_os_str()));
                // The marker of a folder `x/` is listed under the name of the object `x`.
                listed.dedup_by(|a, b| a.url == b.url);
                Ok(Some(listed))
            }
        }
    }

    pub(crate) fn expect(&self, io: &Io, reads: &[(&Path, &[Range<u64>])]) {
        let session = self.session(io);
        let known = reads.iter().filter_map(|(url, ranges)| {
            let Known::Present(object) = session.catalog().get(&Address::parse(url).ok()?)? else {
                return None;
            };
            let len = object.stamp.len;
            let within = ranges.iter().map(|range| range.start..range.end.min(len));
            Some((object, within.filter(|range| !range.is_empty()).collect()))
        });
        let turn = known.collect();
        session.ahead().enqueue(turn);
    }

    pub(crate) fn create(&self, io: &Io, url: &Path) -> io::Result<Upload> {
        let (session, address) = (self.session(io).clone(), Address::parse(url)?);
        let Address::Stored(bucket, key) = address.clone() else {
            let message = "a web address can only be read; write to a file, s3://, gs:// or az://";
            return Err(io::Error::new(ErrorKind::ReadOnlyFilesystem, message));
        };
        if url.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(ErrorKind::IsADirectory.into());
        }
        // A store that cannot be reached is found out before the work. The right to write may come
        // without the right to read.
        match session.find(&address) {
            Err(e) if !matches!(e.kind(), ErrorKind::NotFound | ErrorKind::PermissionDenied) => {
                Err(e)
            }
            _ => Ok(Upload::new(session, bucket, key)),
        }
    }
}

impl fmt::Debug for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Remote").finish_non_exhaustive()
    }
}
