//! What stands in for the remote backend in a build without it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::backends::RemoteInput;
use crate::cancel::{CancelCheck, Cancellation};
use crate::counts::Counters;
use crate::{Listed, Stamp};

#[derive(Debug)]
pub(crate) struct Remote {}

#[derive(Debug)]
pub(crate) enum Upload {}

fn refuse<T>() -> io::Result<T> {
    let message = "this build has no `remote` feature; build with it, or download the file first";
    Err(io::Error::new(io::ErrorKind::Unsupported, message))
}

impl Remote {
    pub(crate) fn new(_: &Arc<Counters>, _: u64, _: Cancellation) -> Remote {
        Remote {}
    }

    pub(crate) fn open(&self, _: &Path) -> io::Result<RemoteInput> {
        refuse()
    }

    pub(crate) fn stamp(&self, _: &Path) -> io::Result<Stamp> {
        refuse()
    }

    pub(crate) fn known_tag(&self, _: &Path) -> Option<String> {
        None
    }

    pub(crate) fn list(
        &self,
        _: &Path,
        _: &mut dyn FnMut(&[Listed], bool) -> bool,
    ) -> io::Result<Option<Vec<Listed>>> {
        refuse()
    }

    pub(crate) fn expect(&self, _: &[(&Path, &[Range<u64>])]) {}

    pub(crate) fn lend_memory(&self, _: u64) {}

    pub(crate) fn create(&self, _: &Path) -> io::Result<Upload> {
        refuse()
    }

    pub(crate) fn remove(&self, _: &Path) -> io::Result<()> {
        refuse()
    }
}

impl Upload {
    pub(crate) fn prepare(&mut self, _: &File, _: CancelCheck<'_>) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn publish(&mut self, _: &File) -> io::Result<()> {
        match *self {}
    }
}
