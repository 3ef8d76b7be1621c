//! What a run has learned of which objects exist, so that it asks once and stays with one version.

use std::collections::HashMap;
use std::sync::Arc;

use super::address::{Address, Bucket};
use super::object::Object;

#[derive(Default)]
pub(super) struct Catalog {
    objects: HashMap<Address, Arc<Object>>,
    /// Under these prefixes, what is not in `objects` does not exist.
    listed: Vec<(Bucket, String)>,
}

pub(super) enum Known {
    Present(Arc<Object>),
    Absent,
}

impl Catalog {
    pub(super) fn get(&self, address: &Address) -> Option<Known> {
        match self.objects.get(address) {
            Some(object) => Some(Known::Present(object.clone())),
            _ if self.listed.iter().any(|prefix| lies_under(address, prefix)) => {
                Some(Known::Absent)
            }
            _ => None,
        }
    }

    /// The version that was seen first stays.
    pub(super) fn add(&mut self, object: Arc<Object>) -> Arc<Object> {
        self.objects.entry(object.address.clone()).or_insert(object).clone()
    }

    pub(super) fn add_listing(&mut self, bucket: Bucket, prefix: String) {
        self.listed.push((bucket, prefix));
    }

    /// For an object that this run has written.
    pub(super) fn forget(&mut self, address: &Address) {
        self.objects.remove(address);
        self.listed.retain(|prefix| !lies_under(address, prefix));
    }
}

fn lies_under(address: &Address, (bucket, prefix): &(Bucket, String)) -> bool {
    matches!(address, Address::Stored(its, key) if its == bucket && key.as_ref().starts_with(prefix))
}
