//! The directory: a static B-tree from a key to the leaf page that covers it. It is written
//! bottom-up while the leaves stream out, and read a level at a time for a sorted batch of keys.

use std::io::Write;
use std::ops::Range;

use byteorder::{ByteOrder, LE};
use drawlot_core::Result;

use super::pages::{BODY, Kind, PageReader, PageWriter, Pages, damaged};

pub(crate) const FAN_OUT: usize = (BODY - 4) / 16;
/// 255^8 leaves are more than any file has.
pub(crate) const MAX_HEIGHT: u8 = 9;

/// A tree of height 0 is empty; one of height 1 is a single leaf.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Root {
    pub(crate) page: u64,
    pub(crate) height: u8,
}

/// For each level from the leaves up, the first key and the number of each page that has no parent
/// yet.
#[derive(Default)]
pub(crate) struct TreeWriter(Vec<Vec<[u64; 2]>>);

impl TreeWriter {
    pub(crate) fn add_leaf(
        &mut self,
        out: &mut PageWriter<impl Write>,
        key: u64,
        page: u64,
    ) -> Result<()> {
        self.add(out, 0, [key, page])
    }

    fn add(
        &mut self,
        out: &mut PageWriter<impl Write>,
        level: usize,
        child: [u64; 2],
    ) -> Result<()> {
        if level == self.0.len() {
            self.0.push(Vec::new());
        }
        if self.0[level].len() == FAN_OUT {
            self.close(out, level)?;
        }
        self.0[level].push(child);
        Ok(())
    }

    fn close(&mut self, out: &mut PageWriter<impl Write>, level: usize) -> Result<()> {
        let children = std::mem::take(&mut self.0[level]);
        let mut body = vec![0; 4 + 16 * children.len()];
        LE::write_u32(&mut body, children.len() as u32);
        LE::write_u64_into(children.as_flattened(), &mut body[4..]);
        let page = out.write(Kind::Directory, &body)?;
        self.add(out, level + 1, [children[0][0], page])
    }

    pub(crate) fn finish(mut self, out: &mut PageWriter<impl Write>) -> Result<Root> {
        let mut level = 0;
        while let Some(children) = self.0.get(level) {
            if let ([[_, page]], true) = (&children[..], level + 1 == self.0.len()) {
                return Ok(Root { page: *page, height: level as u8 + 1 });
            }
            self.close(out, level)?;
            level += 1;
        }
        Ok(Root::default())
    }
}

/// The pages of one level that the current batch needs, each with the keys that it covers.
#[derive(Default)]
struct LoadedLevel {
    held: Vec<(u64, Range<u64>)>,
    pages: Pages,
}

impl LoadedLevel {
    fn find(&self, key: u64) -> Option<(&[u8], Range<u64>)> {
        let index = self.held.partition_point(|(_, keys)| keys.end <= key);
        let (_, keys) = self.held.get(index).filter(|(_, keys)| keys.contains(&key))?;
        Some((self.pages.body(index), keys.clone()))
    }

    /// The page under this level that covers `key`.
    fn child(&self, key: u64) -> Option<(u64, Range<u64>)> {
        let (body, keys) = self.find(key)?;
        let children = body[4..].as_chunks::<16>().0.get(..LE::read_u32(body) as usize)?;
        let index = children.partition_point(|child| LE::read_u64(child) <= key).checked_sub(1)?;
        let end = children.get(index + 1).map_or(keys.end, |next| LE::read_u64(next));
        Some((LE::read_u64(&children[index][8..]), LE::read_u64(&children[index])..end))
    }
}

pub(crate) struct TreeReader {
    file: PageReader,
    leaves: Kind,
    root: (u64, Range<u64>),
    /// From the root down.
    levels: Vec<LoadedLevel>,
}

impl TreeReader {
    /// A tree that covers the keys below `end`.
    pub(crate) fn new(file: PageReader, leaves: Kind, root: Root, end: u64) -> Self {
        let levels = (0..root.height).map(|_| LoadedLevel::default()).collect();
        Self { file, leaves, root: (root.page, 0..end), levels }
    }

    /// Reads the leaves for ascending `keys`. As long as each batch follows the one before, no page
    /// is read twice.
    pub(crate) fn load(&mut self, keys: impl Iterator<Item = u64> + Clone) -> Result<()> {
        let height = self.levels.len();
        for depth in 0..height {
            let mut wanted: Vec<(u64, Range<u64>)> = Vec::new();
            for key in keys.clone() {
                if wanted.last().is_none_or(|(_, keys)| !keys.contains(&key)) {
                    let page = match depth.checked_sub(1) {
                        None => Some(self.root.clone()),
                        Some(above) => self.levels[above].child(key),
                    };
                    wanted.push(page.ok_or_else(|| damaged("its directory is out of order"))?);
                }
            }
            let level = &mut self.levels[depth];
            let kept = level.held.iter().rposition(|held| Some(held) == wanted.first());
            level.pages.keep(kept);
            level.held.clear();
            let fresh = wanted.iter().skip(usize::from(kept.is_some()));
            let numbers: Vec<u64> = fresh.map(|(number, _)| *number).collect();
            let kind = if depth + 1 == height { self.leaves } else { Kind::Directory };
            self.file.read(kind, &numbers, &mut level.pages)?;
            level.held = wanted;
        }
        Ok(())
    }

    /// The body of the leaf that covers `key`, and all the keys that it covers. It is read unless
    /// the last batch brought it.
    pub(crate) fn leaf(&mut self, key: u64) -> Result<(&[u8], Range<u64>)> {
        if self.levels.last().is_none_or(|leaves| leaves.find(key).is_none()) {
            self.load([key].into_iter())?;
        }
        let leaf = self.levels.last().and_then(|leaves| leaves.find(key));
        leaf.ok_or_else(|| damaged("its directory has a gap"))
    }
}
