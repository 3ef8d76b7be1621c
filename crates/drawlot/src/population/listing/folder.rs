//! The files below one directory or prefix. There may be very many, so each takes little memory.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Stamp, is_url};

use super::Unopened;
use super::access::SharedAccess;
use super::tables::TableKind;

pub(crate) struct Folder {
    /// As the caller gave it.
    root: PathBuf,
    /// What the path of each file starts with. It ends with a slash.
    front: Vec<u8>,
    /// The rest of each path, end to end. This part is called the file's name.
    names: Vec<u8>,
    files: Vec<File>,
    /// `None` until it has a file.
    access: Option<SharedAccess>,
    /// It has only some of the files that are there, so a catalog may well have others.
    pub(crate) is_partial: bool,
    /// The folders below it that are tables with a log, each by its name and with its kind.
    pub(super) tables: BTreeMap<Vec<u8>, TableKind>,
}

struct File {
    name_at: usize,
    name_len: u32,
    identity: u64,
    state: FileState,
}

/// What shows that a file has changed, without opening it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileState {
    pub(crate) size: u64,
    /// [`Stamp::modified`], as little-endian bytes, which need no padding.
    pub(crate) modified: [u8; 16],
}

impl From<Stamp> for FileState {
    fn from(stamp: Stamp) -> Self {
        Self { size: stamp.len, modified: stamp.modified.to_le_bytes() }
    }
}

impl FileState {
    pub(crate) fn stamp(self) -> Stamp {
        Stamp::new(self.size, i128::from_le_bytes(self.modified))
    }
}

impl Folder {
    pub(super) fn new(root: &Path) -> Self {
        let mut front = root.as_os_str().as_bytes().to_vec();
        if !front.ends_with(b"/") {
            front.push(b'/');
        }
        Self {
            root: root.to_owned(),
            front,
            names: Vec::new(),
            files: Vec::new(),
            access: None,
            is_partial: false,
            tables: BTreeMap::new(),
        }
    }

    /// A folder for some files whose paths start with `front`, which is empty or ends with a slash.
    pub(crate) fn with_front(front: &[u8]) -> Self {
        Self { front: front.to_vec(), is_partial: true, ..Self::new(&Self::root_of(front)) }
    }

    /// The path of the folder that such a `front` stands for.
    pub(crate) fn root_of(front: &[u8]) -> PathBuf {
        OsStr::from_bytes(if front.is_empty() { b"." } else { front }).into()
    }

    /// Puts the files in the order of their names. Returns the new number of each, in the order in
    /// which they were pushed.
    pub(crate) fn sort(&mut self) -> Vec<usize> {
        self.retain(|_| true);
        let mut places: Vec<_> = (0..self.len()).collect();
        places.sort_unstable_by_key(|&at| self.files[at].name_at);
        places
    }

    /// The part of `path` that follows this folder's own path.
    pub(super) fn name_in<'a>(&self, path: &'a Path) -> &'a [u8] {
        path.as_os_str().as_bytes().get(self.front.len()..).unwrap_or_default()
    }

    pub(crate) fn push(&mut self, name: &[u8], stamp: Stamp) {
        let (name_at, name_len) = (self.names.len(), name.len() as u32);
        self.files.push(File { name_at, name_len, identity: stamp.identity, state: stamp.into() });
        self.names.extend(name);
        self.access = Some(self.access.map_or(SharedAccess::of(stamp), |access| access.and(stamp)));
    }

    /// Notes that some of the files lie below this directory.
    pub(super) fn pass_through(&mut self, directory: Stamp) {
        self.access = self.access.map(|access| access.through(directory));
    }

    /// Keeps the files whose names are `wanted`, in the order of their bytes.
    pub(crate) fn retain(&mut self, mut wanted: impl FnMut(&[u8]) -> bool) {
        let name = |file: &File| &self.names[file.name_at..][..file.name_len as usize];
        self.files.sort_unstable_by(|a, b| name(a).cmp(name(b)));
        self.files.retain(|file| wanted(name(file)));
        self.files.shrink_to_fit();
        self.names.shrink_to_fit();
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    /// The size of its largest file, if it is in a store.
    pub(crate) fn largest_object(&self) -> Option<u64> {
        self.files.iter().map(|file| file.state.size).max().filter(|_| self.is_remote())
    }

    pub(crate) fn is_remote(&self) -> bool {
        is_url(&self.root)
    }

    pub(crate) fn len(&self) -> usize {
        self.files.len()
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.names.len() + size_of_val(&self.files[..])
    }

    pub(crate) fn name(&self, at: usize) -> &[u8] {
        &self.names[self.files[at].name_at..][..self.files[at].name_len as usize]
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).map(|at| self.name(at))
    }

    /// The path of the file with this name.
    pub(crate) fn join(&self, name: &[u8]) -> PathBuf {
        OsStr::from_bytes(&[&self.front, name].concat()).into()
    }

    pub(crate) fn path(&self, at: usize) -> PathBuf {
        self.join(self.name(at))
    }

    pub(crate) fn state(&self, at: usize) -> FileState {
        self.files[at].state
    }

    pub(crate) fn stamp(&self, at: usize) -> Stamp {
        let mut stamp = self.state(at).stamp();
        stamp.identity = self.files[at].identity;
        stamp
    }

    pub(crate) fn shared_access(&self) -> SharedAccess {
        self.access.unwrap_or_default()
    }

    /// The number of the file with this name. It is found at once if it is `likely`.
    pub(crate) fn find(&self, name: &[u8], likely: usize) -> Option<usize> {
        if likely < self.len() && self.name(likely) == name {
            return Some(likely);
        }
        let own = |file: &File| &self.names[file.name_at..][..file.name_len as usize];
        self.files.binary_search_by(|file| own(file).cmp(name)).ok()
    }

    pub(crate) fn unopened(&self, at: usize) -> Unopened {
        Unopened::listed(self.path(at), self.state(at).size)
    }
}
