//! The parsed footers that a run keeps from one call to the next, for as long as they fit.

use std::any::Any;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::lock;

type Footer = Arc<dyn Any + Send + Sync>;

/// The footers by their hashes, and the bytes that are left for more.
pub struct Footers(Mutex<(HashMap<u64, Footer>, u64)>);

impl Footers {
    pub(super) fn new(room: u64) -> Self {
        Self(Mutex::new((HashMap::new(), room)))
    }

    pub fn get<T: Any + Send + Sync>(&self, hash: u64) -> Option<Arc<T>> {
        lock(&self.0).0.get(&hash)?.clone().downcast().ok()
    }

    /// Keeps a footer that takes these `bytes`, if there is room.
    pub fn offer(&self, hash: u64, footer: Footer, bytes: u64) {
        let (kept, room) = &mut *lock(&self.0);
        if let Some(left) = room.checked_sub(bytes) {
            *room = left;
            kept.insert(hash, footer);
        }
    }
}
