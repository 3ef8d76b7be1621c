//! The formats of drawlot whose records follow each other in a stream of bytes, compressed or not.
//! Use the `drawlot` crate instead: this one is internal, and may change in any release.
//!
//! Most of the formats are text: lines, tables, JSON and sequences. BAM, arrays and tar files add
//! only a scanner, a header and a writer.
//!
//! From the bottom up:
//!
//! | Module | Does |
//! |---|---|
//! | `records` | finds the boundaries of records in bytes, given a dialect |
//! | `binary` | parses the headers of binary formats |
//! | `detect`, `fields`, `footer` | work out the dialect; read the values of columns; find the last lines |
//! | `inspect`, `doubts` | find irregular records; remember and give the warnings |
//! | `index` | reads and writes the pages of an index file |
//! | `write` | writes the formats whose files are more than a header and records |
//! | `file`, `cost`, `schema` | hold what is known of one file, and predict what reading it costs |
//! | `read` | scans, fetches and probes |
//! | `indexing`, `spool`, `survey` | use a scan to build an index, to copy a stream, or to count a range |
//! | `prefetch`, `preload` | read ahead: what opening an object needs; a whole file before its turn |
//! | `container`, `open`, `restore` | offer all this to the engine |

mod binary;
mod compressed;
mod container;
mod cost;
mod detect;
mod doubts;
mod fields;
mod file;
mod first_read;
mod first_record;
mod footer;
#[cfg(fuzzing)]
pub mod fuzzing;
mod index;
mod indexing;
mod inspect;
mod live;
mod open;
mod prefetch;
mod preload;
mod read;
mod records;
mod restore;
mod schema;
mod spool;
mod survey;
mod write;

pub use fields::read_json_fields;
pub use open::open;
pub use prefetch::prefetch;
pub use restore::{is_unconfirmed, restore, summarised_records};
