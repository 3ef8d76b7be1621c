//! Where the drawn records go.

mod iteration;
mod numbered;
mod output_names;
