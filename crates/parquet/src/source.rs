//! An open file, as the code that reads its pages sees it.

use drawlot_blocks::Device;
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Result};

use super::damage::{damaged, placed};
use super::metadata::{Chunk, Footer, PageHeader};
use super::page::{Codec, Page};
use super::table::Leaf;

#[derive(Clone, Copy)]
pub(super) struct PageSource<'a> {
    pub(super) run: &'a Run,
    pub(super) device: &'a Device,
    pub(super) footer: &'a Footer,
    pub(super) leaves: &'a [Leaf],
}

/// A column chunk, by the numbers of its row group and its leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ChunkAt {
    pub(super) group: usize,
    pub(super) leaf: usize,
}

impl<'a> PageSource<'a> {
    pub(super) fn new(
        run: &'a Run,
        device: &'a Device,
        footer: &'a Footer,
        leaves: &'a [Leaf],
    ) -> Result<Self> {
        if footer.groups.iter().any(|group| group.chunks.len() != leaves.len()) {
            return Err(
                damaged("a row group has other columns than the schema").in_file(device.name())
            );
        }
        Ok(Self { run, device, footer, leaves })
    }

    pub(super) fn chunk(&self, at: ChunkAt) -> &'a Chunk {
        &self.footer.groups[at.group].chunks[at.leaf]
    }

    pub(super) fn rows(&self, at: ChunkAt) -> u64 {
        self.footer.groups[at.group].len()
    }

    /// The chunk's number among all the chunks of the file.
    pub(super) fn number(&self, at: ChunkAt) -> u64 {
        (at.group * self.leaves.len() + at.leaf) as u64
    }

    pub(super) fn page(&self, at: ChunkAt, header: PageHeader) -> Result<Page<'a>> {
        let codec = Codec::from_code(self.chunk(at).codec)?;
        Ok(Page { header, leaf: &self.leaves[at.leaf], codec })
    }

    /// Names the chunk in an error about its data.
    pub(super) fn placed(&self, at: ChunkAt, error: Error) -> Error {
        let (file, column) = (self.device.name(), &self.leaves[at.leaf].path);
        placed(error, |error| {
            error.at(format_args!("column {column:?} in row group {}", at.group)).in_file(file)
        })
    }
}
