//! Parquet and Arrow for drawlot, in which a record is a row. Use the `drawlot` crate instead: this one is
//! internal, and may change in any release. `docs/parquet.md` describes the format for users.
//!
//! A file is a sequence of *row groups*. Each has one *column chunk* for each *leaf*, which is a
//! column of single values, and a chunk is a sequence of *pages*. Beside each value, two *levels*
//! say where it stands among nulls and lists. The *footer* lists the chunks.
//!
//! | Module | Does |
//! |---|---|
//! | `metadata`, `table` | parse the footer and the pages' headers; say what the columns mean |
//! | `page` | decodes one page |
//! | `source`, `walk`, `index`, `read` | hold an open file; find its pages; store their places; read rows |
//! | `render`, `write`, `key_values` | write rows as text, and as Parquet with rewritten metadata |
//! | `arrow` | reads and writes the same rows as Arrow IPC |
//! | `outline`, `categories`, `file`, `schema`, `open` | what is known of a file and of a data set |
//! | `logged` | reads a file by the schema in the log of its table |
//! | `container`, `take`, `indexing`, `from_json`, `synthetic` | serve the engine |

mod arrow;
mod categories;
mod column_sizes;
mod container;
mod cost;
mod damage;
mod file;
mod from_json;
mod index;
mod indexing;
mod key_values;
mod logged;
mod metadata;
mod open;
mod outline;
mod page;
mod prune;
mod read;
mod render;
mod schema;
mod source;
mod spill;
mod synthetic;
mod table;
mod take;
mod walk;
mod write;

pub use arrow::open as open_arrow;
pub use from_json::schema_of_json;
pub use key_values::old_calendars;
pub use logged::{
    Constant, Log, LoggedBounds, LoggedColumn, LoggedSchema, LoggedType, differ_only_in_case,
};
pub use open::{is_summary, open, prefetch, restore, restore_schema, summarised_records};
pub use synthetic::writer_of_lines;
