//! Draws 1% of the rows of all the Parquet files below a folder, into one new Parquet file.
//!
//! `cargo run --example parquet_folder -- FOLDER sample.parquet`

use drawlot::{Dataset, Format, Options, Output, Request};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let (folder, output) =
        arguments.next().zip(arguments.next()).ok_or("name a folder and an output")?;
    let mut dataset = Dataset::open(folder, &Options::new().include("*.parquet"))?;

    let request = Request::fraction("1%".parse()?).seed(7);
    let stats = dataset.sample(&request, Output::path(&output).to(Format::Parquet))?;
    println!("{output} has {} of {} rows", stats.sampled, dataset.records().unwrap_or(0));
    Ok(())
}
