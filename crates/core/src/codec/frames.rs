//! Whole frames that one thread has cut from the input, for another to decode.

use drawlot_blocks::Buffer;
use zstd_safe::DCtx;

use super::frame_decoder::{UNDECODABLE, zstd_context};
use super::header::{FrameSize, ZstdHeader};
use super::kinds::is_skippable;
use super::whole_members::WholeMembers;
use super::{Codec, ScannedSpan};
use crate::Result;

#[derive(Default)]
pub struct Frames {
    /// Where the first frame starts in the file.
    pub(super) offset: u64,
    pub(super) compressed: Vec<u8>,
    pub(super) sizes: Vec<FrameSize>,
    members: Option<WholeMembers>,
    zstd: Option<DCtx<'static>>,
}

impl Frames {
    pub fn is_empty(&self) -> bool {
        self.sizes.is_empty()
    }

    /// Decodes the frames, if there are any, into `out`. If `found` is given, their spans are added
    /// to it.
    pub fn decode(
        &mut self,
        (codec, name): (Codec, &str),
        out: &mut Buffer,
        mut found: Option<&mut Vec<ScannedSpan>>,
    ) -> Result<()> {
        if self.sizes.is_empty() {
            return Ok(());
        }
        out.resize(self.sizes.iter().map(|size| size.decoded).sum());
        let (mut rest, mut offset, mut len) = (&self.compressed[..], self.offset, 0);
        for size in self.sizes.drain(..) {
            let frame;
            (frame, rest) = rest.split_at(size.compressed);
            let room = &mut out[len..][..size.decoded];
            let written = match codec {
                Codec::Zstd if is_skippable(frame) => Ok(0),
                Codec::Zstd => (self.zstd.get_or_insert_with(zstd_context).decompress(room, frame))
                    .map_err(zstd_safe::get_error_name),
                _ => match self.members.get_or_insert_with(WholeMembers::new).decode(frame, room) {
                    Some((read, written)) if read == frame.len() => Ok(written),
                    Some(_) => Err("a block is not as long as it says"),
                    None => Err(UNDECODABLE),
                },
            };
            let written = written.map_err(|why| {
                match ZstdHeader::parse(frame).and_then(|header| header.unsupported()) {
                    Some(need) => codec.unsupported(name, offset, need),
                    None => codec.damaged(name, offset, why),
                }
            })?;
            let compressed = offset..offset + frame.len() as u64;
            (offset, len) = (compressed.end, len + written);
            if let Some(found) = &mut found {
                let mut span =
                    ScannedSpan { compressed, decoded: written as u64, ..ScannedSpan::default() };
                span.crc.update(frame);
                span.add_to(found);
            }
        }
        out.resize(len);
        Ok(())
    }
}
