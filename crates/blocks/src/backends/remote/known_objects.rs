//! Which objects a run has found to exist. It asks about each only once, and so stays with one
//! version of it.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3Default;

use super::address::{Address, Bucket};
use super::object::Object;
use super::version::Version;
use crate::Stamp;

#[derive(Default)]
pub(super) struct KnownObjects {
    /// The objects that were asked for by name.
    objects: HashMap<Address, Arc<Object>>,
    /// Those that listings have shown. They may be very many, so a hash stands for each address.
    versions: HashMap<[u8; 16], Version>,
    /// The prefixes that have been listed. Under them, what is not known does not exist.
    listed: Vec<(Bucket, String)>,
}

pub(super) enum Existence {
    Present(Arc<Object>),
    Absent,
}

impl KnownObjects {
    /// Whether the object exists, or `None` if the run does not know yet.
    pub(super) fn get(&self, address: &Address) -> Option<Existence> {
        let listed =
            || Some(Object::new(address.clone(), self.versions.get(&hash(address))?.clone()));
        match self.objects.get(address).cloned().or_else(listed) {
            Some(object) => Some(Existence::Present(object)),
            _ if self.listed.iter().any(|prefix| lies_under(address, prefix)) => {
                Some(Existence::Absent)
            }
            _ => None,
        }
    }

    /// Adds `object` and returns it, unless another version was seen first: then that one stays.
    pub(super) fn add(&mut self, object: Arc<Object>) -> Arc<Object> {
        self.objects.entry(object.address.clone()).or_insert(object).clone()
    }

    /// Adds an object of a listing, and returns the stamp of the version that was seen first.
    pub(super) fn add_listed(&mut self, address: &Address, version: Version) -> Stamp {
        match self.objects.get(address) {
            Some(object) => object.stamp,
            None => self.versions.entry(hash(address)).or_insert(version).stamp(address.identity()),
        }
    }

    pub(super) fn add_listing(&mut self, bucket: Bucket, prefix: String) {
        self.listed.push((bucket, prefix));
    }

    /// Drops what is known about an object, because this run has just written it.
    pub(super) fn forget(&mut self, address: &Address) {
        self.objects.remove(address);
        self.versions.remove(&hash(address));
        self.listed.retain(|prefix| !lies_under(address, prefix));
    }
}

fn hash(address: &Address) -> [u8; 16] {
    let mut hasher = Xxh3Default::new();
    address.hash(&mut hasher);
    hasher.digest128().to_le_bytes()
}

fn lies_under(address: &Address, (bucket, prefix): &(Bucket, String)) -> bool {
    matches!(address, Address::Stored(its, key) if its == bucket && key.as_ref().starts_with(prefix))
}
