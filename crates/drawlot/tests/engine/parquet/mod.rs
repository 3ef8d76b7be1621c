//! Parquet. The files come from the `parquet` crate's writer; `tests/python` has the other writers'.

mod arrow;
mod damage;
mod folders;
mod jobs;
mod reads;
