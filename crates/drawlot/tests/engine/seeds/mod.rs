//! A seed gives one sample, however it is drawn and in every release.

mod allocated;
mod compatibility;
mod one_pass;
mod one_seed;
mod specified;
