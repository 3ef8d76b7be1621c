//! What stands in for the remote backend in a build without it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;

use crate::atomic::GoOn;
use crate::{Io, Listed, Opened, Stamp, Traffic};

#[derive(Debug, Default)]
pub(crate) struct Remote {}

#[derive(Debug)]
pub(crate) enum Upload {}

fn refuse<T>() -> io::Result<T> {
    let message = "this build has no `remote` feature; build with it, or download the file first";
    Err(io::Error::new(io::ErrorKind::Unsupported, message))
}

impl Remote {
    pub(crate) fn open(&self, _: &Io, _: &Path, _: Traffic) -> io::Result<Opened> {
        refuse()
    }

    pub(crate) fn stamp(&self, _: &Io, _: &Path) -> io::Result<Stamp> {
        refuse()
    }

    pub(crate) fn list(&self, _: &Io, _: &Path) -> io::Result<Option<Vec<Listed>>> {
        refuse()
    }

    pub(crate) fn expect(&self, _: &Io, _: &[(&Path, &[Range<u64>])]) {}

    pub(crate) fn create(&self, _: &Io, _: &Path) -> io::Result<Upload> {
        refuse()
    }
}

impl Upload {
    pub(crate) fn prepare(&mut self, _: &File, _: GoOn<'_>) -> io::Result<()> {
        match *self {}
    }

    pub(crate) fn publish(&mut self, _: &File) -> io::Result<()> {
        match *self {}
    }
}
