//! Indexes and catalogs, the plans that use them, and what those read.

mod blocks;
mod catalog_damage;
mod catalogs;
mod damage;
mod indexes;
mod plans;
mod predictions;
