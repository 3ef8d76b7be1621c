//! Reads spans, checks them against the index, and decodes them.

use crc32fast::Hasher;
use drawlot_blocks::{Buffer, Device, Pattern, Request};
use drawlot_core::codec::{Codec, SpanDecoder};
use drawlot_core::runtime::Run;
use drawlot_core::{Phase, Result};

use super::fetch_plan::{MOST_SPANS, WantedSpan};
use crate::index::{SpanReader, Windows};

/// The buffer and the decoder of one job.
#[derive(Default)]
pub(super) struct SpanLoader {
    compressed: Buffer,
    decoder: SpanDecoder,
}

impl SpanLoader {
    /// Fills `out` with the wanted bytes of `spans`, end to end.
    pub(super) fn load(
        &mut self,
        (device, codec, windows): (&Device, Codec, &Windows),
        spans: &[WantedSpan],
        mut out: &mut [u8],
    ) -> Result<()> {
        let compressed_len =
            |spans: &[WantedSpan]| spans.iter().map(|(span, _)| span.compressed_len()).sum();
        self.compressed.resize(compressed_len(spans));
        let rows = spans.chunk_by(|a, b| a.0.compressed.end == b.0.compressed.start);
        let places = rows.map(|row| (row[0].0.compressed.start, compressed_len(row)));
        device.read_many(&mut Request::filling(&mut self.compressed, places))?;

        let mut rest = &self.compressed[..];
        for (span, wanted) in spans {
            let (compressed, decoded);
            (compressed, rest) = rest.split_at(span.compressed_len());
            (decoded, out) = out.split_at_mut(*wanted);
            // The codec's own checksum is at the end of a frame, and decoding may stop before it.
            if crc32fast::hash(compressed) != span.crc {
                return Err(span.mismatch());
            }
            let checkpoint = windows.checkpoint(span)?;
            let input = (compressed, checkpoint.as_ref());
            let outcome = self.decoder.decode(codec, input, span.decoded_len(), decoded);
            outcome.ok_or_else(|| span.mismatch())?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct ChecksumJob {
    spans: Vec<WantedSpan>,
    loader: SpanLoader,
    decoded: Buffer,
    crc: Hasher,
}

/// The CRC-32 of all that the spans decode to, each on its own as a sample would decode it.
pub(crate) fn checksum_of_spans(run: &Run, device: &Device, mut reader: SpanReader) -> Result<u32> {
    let (table, windows) = (reader.table, reader.windows.clone());
    let (mut spans, mut crc) = (reader.all(), Hasher::new());
    device.advise(Pattern::Sequential);
    run.workers.run_in_order(
        run.budget.span_jobs(table.largest_span(), 0).max(1),
        |job: &mut ChecksumJob| {
            job.spans.clear();
            let mut bytes = 0;
            while bytes < run.budget.chunk() && job.spans.len() < MOST_SPANS {
                let Some(span) = spans.next().transpose()? else { return Ok(false) };
                let decoded = span.decoded_len();
                bytes += decoded.max(span.compressed_len());
                job.spans.push((span, decoded));
            }
            Ok(true)
        },
        |job| {
            job.decoded.resize(job.spans.iter().map(|(_, wanted)| wanted).sum());
            job.loader.load((device, table.codec, &windows), &job.spans, &mut job.decoded)?;
            job.crc.reset();
            job.crc.update(&job.decoded);
            Ok(())
        },
        |job| {
            crc.combine(&job.crc);
            let passed = job.spans.last().map_or(device.len(), |(span, _)| span.compressed.end.0);
            run.reporter
                .progress(Phase::Scanning, device.name(), passed, Some(device.len()))
                .map(|()| true)
        },
    )?;
    Ok(crc.finalize())
}
