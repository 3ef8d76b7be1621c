//! The files that describe a published data set, and lie beside its data.

/// What Hugging Face, Kaggle, Zenodo and the metadata standards add, in lower case.
const METADATA: [&str; 14] = [
    "dataset_info.json",
    "dataset_infos.json",
    "dataset_dict.json",
    "dataset-metadata.json",
    "dataset_description.json",
    "datapackage.json",
    "datapackage.yaml",
    "croissant.json",
    "codemeta.json",
    "ro-crate-metadata.json",
    "zenodo.json",
    "datacite.json",
    "datacite.xml",
    "datacite.yml",
];

/// The extensions of documents. With any other, as in `license.csv`, a file is taken for data.
const PROSE: [&str; 9] = ["", "txt", "md", "markdown", "rst", "html", "pdf", "cff", "bib"];

/// The names of documents that are never those of data.
const ALWAYS: [&str; 9] = [
    "README",
    "LICENSE",
    "LICENCE",
    "COPYING",
    "CHANGELOG",
    "MD5SUMS",
    "SHA1SUMS",
    "SHA256SUMS",
    "CHECKSUMS",
];

/// The names of documents that data may have too, as `authors.txt` may.
const OFTEN: [&str; 10] = [
    "AUTHORS",
    "CHANGES",
    "CITATION",
    "CODE_OF_CONDUCT",
    "CONTRIBUTING",
    "CONTRIBUTORS",
    "COPYRIGHT",
    "DATASHEET",
    "MANIFEST",
    "NOTICE",
];

/// Whether a file of this name describes data, and holds none.
pub(super) fn is_description(name: &str) -> bool {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    let (upper, extension) = (stem.to_ascii_uppercase(), extension.to_ascii_lowercase());
    let may_be_lines = ["", "txt"].contains(&&*extension);
    // `README_en.md` and `LICENSE-MIT` are documents, but `license_plates.txt` is not.
    let first_word = upper.split(['-', '_', '.', ' ']).next().unwrap_or_default();
    let is_variant = first_word == "README"
        || ["LICENSE", "LICENCE"].contains(&first_word)
            && (!may_be_lines || stem.starts_with(first_word) && !stem.contains('_'));
    let is_document = ALWAYS.contains(&&*upper)
        || is_variant
        || OFTEN.contains(&if may_be_lines { stem } else { &upper });
    is_document && PROSE.contains(&&*extension) || METADATA.contains(&&*name.to_ascii_lowercase())
}
