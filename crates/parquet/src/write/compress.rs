//! Compresses the pages of a row group. The `parquet` crate would set up an encoder for each page or
//! column, and with gzip the allocator cannot use the memory of one for the next.

use std::io::{self, Write};

use drawlot_core::Compression;
use libdeflater::CompressionLvl;
use parquet::column::page::{CompressedPage, Page, PageWriteSpec, PageWriter};
use parquet::errors::Result;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};

// The numbers of the codecs in the format.
const UNCOMPRESSED: u8 = 0;
const GZIP: u8 = 2;
const BROTLI: u8 = 4;
const HADOOP_LZ4: u8 = 5;
const ZSTD: u8 = 6;
const LZ4_RAW: u8 = 7;

/// The codec that is written for an input's codec. It is Snappy for those that no crate has.
pub(super) fn written_codec(codec: u8) -> u8 {
    match codec {
        UNCOMPRESSED | GZIP | BROTLI | HADOOP_LZ4 | ZSTD | LZ4_RAW => codec,
        _ => crate::metadata::SNAPPY,
    }
}

/// The codec that `--compress` asks for.
pub(super) fn codec_of(compression: Compression) -> u8 {
    match compression {
        Compression::None => UNCOMPRESSED,
        Compression::Gzip => GZIP,
        Compression::Zstd => ZSTD,
        _ => crate::metadata::SNAPPY,
    }
}

/// The encoders that take long to set up, once they have been needed.
#[derive(Default)]
pub(super) struct Encoders {
    gzip: Option<libdeflater::Compressor>,
    zstd: Option<zstd::bulk::Compressor<'static>>,
}

impl Encoders {
    fn compress(&mut self, codec: u8, body: &[u8]) -> io::Result<Vec<u8>> {
        Ok(match codec {
            GZIP => {
                let new = || libdeflater::Compressor::new(CompressionLvl::default());
                let encoder = self.gzip.get_or_insert_with(new);
                let mut packed = vec![0; encoder.gzip_compress_bound(body.len())];
                let len = encoder.gzip_compress(body, &mut packed).map_err(io::Error::other)?;
                packed.truncate(len);
                packed
            }
            ZSTD => match &mut self.zstd {
                Some(encoder) => encoder.compress(body)?,
                none => none.insert(zstd::bulk::Compressor::new(1)?).compress(body)?,
            },
            LZ4_RAW => lz4_flex::block::compress(body),
            // Hadoop's framing has both lengths before the block.
            HADOOP_LZ4 => {
                let block = lz4_flex::block::compress(body);
                let lengths = [body.len(), block.len()].map(|len| (len as u32).to_be_bytes());
                [lengths.as_flattened(), &block].concat()
            }
            BROTLI => {
                let mut encoder = brotli::CompressorWriter::new(Vec::new(), 4 << 10, 1, 22);
                encoder.write_all(body).map(|()| encoder.into_inner())?
            }
            _ => snap::raw::Encoder::new().compress_vec(body)?,
        })
    }
}

/// Takes the pages of one column chunk as they are encoded, and writes them compressed.
pub(super) struct Pages<'a, W: Write> {
    out: SerializedPageWriter<'a, W>,
    encoders: &'a mut Encoders,
    codec: u8,
}

impl<'a, W: Write> Pages<'a, W> {
    pub(super) fn new(out: &'a mut TrackedWrite<W>, encoders: &'a mut Encoders, codec: u8) -> Self {
        Self { out: SerializedPageWriter::new(out), encoders, codec }
    }
}

impl<W: Write + Send> PageWriter for Pages<'_, W> {
    fn write_page(&mut self, plain: CompressedPage) -> Result<PageWriteSpec> {
        let mut page = plain.compressed_page().clone();
        if let Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } = &mut page
            && self.codec != UNCOMPRESSED
        {
            *buf = self.encoders.compress(self.codec, buf)?.into();
        }
        self.out.write_page(CompressedPage::new(page, plain.uncompressed_size()))
    }

    fn close(&mut self) -> Result<()> {
        self.out.close()
    }
}
