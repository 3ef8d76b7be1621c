//! Bad input, failing storage and files that change.

mod bad_input;
mod changing;
mod errors;
mod faults;
mod limits;
