//! Header lines that say how a file was made, and nothing about how its records are read.

use drawlot_core::Format;

/// Whether files that differ in this header line may still be joined.
pub(super) fn is_provenance(format: Format, line: &[u8]) -> bool {
    match format {
        Format::Sam => line.starts_with(b"@PG\t") || line.starts_with(b"@CO\t"),
        Format::Vcf => line.strip_prefix(b"##").is_some_and(is_provenance_in_vcf),
        _ => false,
    }
}

/// Each program makes up its own keys, such as `bcftools_viewCommand` and `SnpEffCmd`.
fn is_provenance_in_vcf(line: &[u8]) -> bool {
    let key = line.split(|&byte| byte == b'=').next().unwrap_or_default();
    let key = String::from_utf8_lossy(key).to_ascii_lowercase();
    let is_about_the_reference =
        ["reference", "assembly", "genome"].iter().any(|word| key.contains(word));
    let is_about_a_run = ["command", "cmd"].iter().any(|word| key.contains(word))
        || ["date", "time", "timestamp"].iter().any(|word| key.ends_with(word))
        || key.starts_with("source")
        || key == "vep";
    is_about_a_run || key.contains("version") && !is_about_the_reference
}
