//! One version of one object.

use std::sync::Arc;

use super::address::Address;
use super::version::Version;
use crate::Stamp;

pub(super) struct Object {
    pub(super) address: Address,
    pub(super) version: Version,
    pub(super) stamp: Stamp,
}

/// Tells one version of one object from every other.
pub(super) type ObjectId = (u64, i128);

impl Object {
    pub(super) fn new(address: Address, version: Version) -> Arc<Object> {
        let stamp = version.stamp(address.identity());
        Arc::new(Object { address, version, stamp })
    }

    pub(super) fn id(&self) -> ObjectId {
        (self.stamp.identity, self.stamp.modified)
    }
}
