//! The version of an object, as a reply or a listing reports it.

use std::hash::{BuildHasher, RandomState};

use object_store::ObjectMeta;
use xxhash_rust::xxh3::xxh3_128;

use crate::Stamp;

#[derive(Clone)]
pub(super) struct Version {
    /// The length is missing only from a reply that is read as a stream.
    pub(super) len: Option<u64>,
    /// The ETag, without its quotes: Azure's listings leave them out.
    tag: Option<Box<str>>,
    is_weak: bool,
    date: Option<Box<str>>,
}

impl Version {
    pub(super) fn new(len: Option<u64>, tag: Option<&str>, date: Option<&str>) -> Version {
        let weak = tag.and_then(|tag| tag.strip_prefix("W/"));
        let bare = weak.or(tag).map(|tag| tag.trim_matches('"'));
        let tag = bare.filter(|tag| !tag.is_empty() && !tag.contains(char::is_control));
        let date = date.filter(|_| tag.is_none());
        Version { len, tag: tag.map(Box::from), is_weak: weak.is_some(), date: date.map(Box::from) }
    }

    /// The ETag to send in `If-Match`. There is none if it is weak, because a weak tag never
    /// matches.
    pub(super) fn strong_tag(&self) -> Option<String> {
        self.tag.as_ref().filter(|_| !self.is_weak).map(|tag| format!("\"{tag}\""))
    }

    /// The ETag, or else the date that the server has given.
    pub(super) fn mark(&self) -> Option<&str> {
        self.tag.as_deref().or(self.date.as_deref())
    }

    /// Whether the two versions agree in every field that both of them have.
    pub(super) fn is_consistent_with(&self, other: &Version) -> bool {
        fn agree<T: PartialEq>(ours: &Option<T>, theirs: &Option<T>) -> bool {
            ours.is_none() || theirs.is_none() || ours == theirs
        }
        agree(&self.len, &other.len)
            && agree(&self.tag, &other.tag)
            && agree(&self.date, &other.date)
    }

    /// The stores' dates count only whole seconds, so a hash of the ETag stands in for the time. If
    /// the server gives neither tag nor date, every stamp is different, because nothing shows that
    /// the bytes are unchanged.
    pub(super) fn stamp(&self, identity: u64) -> Stamp {
        let modified = match self.mark() {
            Some(mark) => xxh3_128(mark.as_bytes()) as i128,
            None => RandomState::new().hash_one(identity).into(),
        };
        Stamp { identity, ..Stamp::new(self.len.unwrap_or(0), modified) }
    }
}

impl From<&ObjectMeta> for Version {
    fn from(meta: &ObjectMeta) -> Version {
        let date = meta.last_modified.timestamp().to_string();
        Version::new(Some(meta.size), meta.e_tag.as_deref(), Some(&date))
    }
}
