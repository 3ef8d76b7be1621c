//! Output names that promise a kind of file that the records would not make.

use drawlot_core::codec::Codec;
use drawlot_core::source::RecordWriter;

use crate::{Error, Format, Result};

const FROM_TABLE: &str = "write .csv or .jsonl, and convert that";
const FROM_ROWS: &str = "if they are rows of a table or JSON, say so with -f";
const FROM_SAM: &str = "write .sam, or pipe standard output through `samtools view -o`";
const FROM_TEXT: &str = "name it for the text that it holds, such as .csv or .txt";

/// The extensions of a binary kind of file, what it is called, and how to get one.
const BINARY: [(&[&str], &str, &str); 19] = [
    (&["parquet", "parq", "pq"], "Parquet", FROM_ROWS),
    (&["orc"], "ORC", FROM_TABLE),
    (&["arrow", "arrows", "feather", "ipc"], "Arrow", FROM_ROWS),
    (&["avro"], "Avro", FROM_TABLE),
    (&["xlsx", "xlsm", "xlsb", "xls", "ods"], "a workbook", FROM_TABLE),
    (&["sqlite", "sqlite3", "duckdb"], "a database", FROM_TABLE),
    (&["h5", "hdf5", "h5ad"], "HDF5", FROM_TABLE),
    (&["npy", "npz"], "a NumPy array", FROM_TABLE),
    (&["dta", "sav", "sas7bdat", "rds", "rdata"], "a statistics package's file", FROM_TABLE),
    (&["pkl", "pickle"], "a pickle", FROM_TABLE),
    (&["tfrecord", "tfrecords"], "TFRecord", FROM_TABLE),
    (&["bam", "ubam"], "BAM", FROM_SAM),
    (&["cram"], "CRAM", FROM_SAM),
    (
        &["2bit", "sra", "sff", "fast5", "pod5"],
        "packed sequences",
        "write .fastq or .fasta, and convert that",
    ),
    (&["bcf"], "BCF", "write .vcf, or pipe standard output through `bcftools view -o`"),
    (&["fbin", "u8bin", "i8bin", "fvecs", "ivecs", "bvecs"], "vectors", FROM_TABLE),
    (&["tar", "tgz", "tzst", "txz", "tbz2", "rar"], "an archive", FROM_TEXT),
    (&["snappy", "sz"], "Snappy data", FROM_TEXT),
    (&["pdf", "docx"], "a document", FROM_TEXT),
];

/// Fails if `name` promises a binary kind of file that `writer` does not make. Letter case and a
/// compression suffix make no difference.
pub(crate) fn check_output_name(name: &str, writer: &dyn RecordWriter) -> Result<()> {
    let lower = name.to_ascii_lowercase();
    let mut extensions =
        lower.rsplit('/').next().unwrap_or_default().split('.').skip(1).collect::<Vec<_>>();
    extensions.pop_if(|_| Codec::from_name(name).is_some());
    let Some(extension) = extensions.pop() else { return Ok(()) };
    if writer.binary_format().is_some_and(|own| Format::from_path(name) == Some(own)) {
        return Ok(());
    }
    let message = match BINARY.iter().find(|row| row.0.contains(&extension)) {
        Some((_, kind, _)) if !writer.is_verbatim() => format!(
            ".{extension} stands for {kind}, which drawlot does not write; write .parquet, and convert that"
        ),
        Some((_, kind, way_out)) if !writer.suits_extension(extension) => {
            let way_out =
                writer.binary_format().map_or(way_out.to_string(), |own| format!("name it .{own}"));
            format!(
                ".{extension} stands for {kind}, and drawlot does not convert these records to that; {way_out}"
            )
        }
        _ => return Ok(()),
    };
    Err(Error::usage(message).in_file(name))
}
