//! The state that all of one run's URLs share.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard};

use super::address::Address;
use super::client::{Client, Reply};
use super::first_request::{self, FirstReply};
use super::known_objects::{Existence, KnownObjects};
use super::object::Object;
use super::read_ahead::ReadAhead;
use crate::sync::lock;

/// The first request for an object asks for this much, enough for a header or a small index.
const FIRST_REQUEST_LEN: u64 = 64 << 10;

/// What one run knows of remote storage, and its way to reach it.
pub(super) struct Session {
    pub(super) client: Client,
    /// The bytes that read-ahead may hold. An upload takes them over while it runs.
    pub(super) memory: u64,
    known_objects: Mutex<KnownObjects>,
    read_ahead: Mutex<ReadAhead>,
}

/// An object that exists, by how its server lets it be read.
pub(super) enum RemoteFile {
    Seekable(Arc<Object>),
    Sequential(Reply),
}

impl Session {
    pub(super) fn new(client: Client, memory: u64) -> Session {
        Session {
            client,
            memory,
            known_objects: Mutex::default(),
            read_ahead: Mutex::new(ReadAhead::new(memory)),
        }
    }

    pub(super) fn known_objects(&self) -> MutexGuard<'_, KnownObjects> {
        lock(&self.known_objects)
    }

    pub(super) fn read_ahead(&self) -> MutexGuard<'_, ReadAhead> {
        let mut ahead = lock(&self.read_ahead);
        ahead.cache.abandon_if_forked();
        ahead
    }

    /// Looks up an object. The server is asked only if the run has not met the object before.
    pub(super) fn find(&self, address: &Address) -> io::Result<RemoteFile> {
        if matches!(address, Address::Stored(_, key) if key.as_ref().is_empty()) {
            return Err(ErrorKind::IsADirectory.into());
        }
        let known = self.known_objects().get(address);
        match known {
            Some(Existence::Present(object)) => Ok(RemoteFile::Seekable(object)),
            Some(Existence::Absent) => {
                Err(io::Error::new(ErrorKind::NotFound, "there is no such object; check the name"))
            }
            None => match first_request::send(&self.client, address, FIRST_REQUEST_LEN)? {
                FirstReply::Unranged(reply) => Ok(RemoteFile::Sequential(reply)),
                FirstReply::Ranged(version, front) => {
                    let new = Object::new(address.clone(), version);
                    let object = self.known_objects().add(new.clone());
                    if Arc::ptr_eq(&object, &new) {
                        self.read_ahead().cache.insert_first_bytes(&object, front);
                    }
                    Ok(RemoteFile::Seekable(object))
                }
            },
        }
    }
}
