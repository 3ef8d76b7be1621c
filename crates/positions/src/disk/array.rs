//! An array of positions in an unnamed file, in which slot i starts out holding i.
//!
//! A slot stores its content XOR its index, so a file of holes is the starting state.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use drawlot_blocks::{Device, Io, Offset, Request, Stamp, Storage, Traffic};

pub(crate) struct DiskArray {
    file: Arc<ArrayFile>,
    /// The same file, through the block layer.
    device: Device,
    block_size: u64,
    pub(crate) blocks_written: u64,
}

struct ArrayFile(File);

impl Storage for ArrayFile {
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(Stamp::new(self.0.metadata()?.len(), 0))
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        requests.iter_mut().try_for_each(|one| self.0.read_exact_at(one.buf, one.offset.0))
    }
}

impl DiskArray {
    /// 8 TiB of holes, which common file systems allow in one file.
    pub(crate) const MOST_SLOTS: u64 = 1 << 40;

    pub(crate) fn new(io: &Io, slots: u64) -> io::Result<DiskArray> {
        let name = format!("spill file in {}", io.temp_dir().display());
        let file = tempfile::tempfile_in(io.temp_dir())
            .and_then(|file| file.set_len(8 * slots).map(|()| Arc::new(ArrayFile(file))))
            .map_err(|cause| failed(&name, &format!("create {} bytes", 8 * slots), cause))?;
        let device = io.try_device(file.clone(), &name, Traffic::Spill)?;
        Ok(DiskArray { file, device, block_size: io.block_size(), blocks_written: 0 })
    }

    pub(crate) fn get(&self, slot: u64) -> io::Result<u64> {
        let mut word = [0; 8];
        self.device.read_at(Offset(8 * slot), &mut word)?;
        Ok(u64::from_le_bytes(word) ^ slot)
    }

    /// The slots from the start of `last`'s block up to `last`.
    pub(crate) fn block_up_to(&self, last: u64) -> io::Result<Vec<u64>> {
        let first = last - last % (self.block_size / 8).clamp(1, 1 << 17);
        let mut words = vec![[0; 8]; (last - first + 1) as usize];
        self.device.read_at(Offset(8 * first), words.as_flattened_mut())?;
        Ok(words.into_iter().zip(first..).map(|(word, i)| u64::from_le_bytes(word) ^ i).collect())
    }

    pub(crate) fn set(&mut self, slot: u64, position: u64) -> io::Result<()> {
        let offset = 8 * slot;
        self.blocks_written += (offset + 7) / self.block_size - offset / self.block_size + 1;
        let written = self.file.0.write_all_at(&(position ^ slot).to_le_bytes(), offset);
        written.map_err(|e| failed(self.device.name(), &format!("write at offset {offset}"), e))
    }
}

fn failed(name: &str, action: &str, cause: io::Error) -> io::Error {
    let way_out = "choose another directory with --temp-dir, or use --algorithm keys";
    io::Error::new(cause.kind(), format!("{name}: cannot {action}: {cause}; {way_out}"))
}
