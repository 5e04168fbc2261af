//! Writes `samples/orders.parquet`: invented orders with every column stored as text.
//!
//! Run it from the repository's root with `cargo run --example make_sample`.

use std::error::Error;
use std::fs::File;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

const ROWS: usize = 2000;

fn column(value: impl Fn(usize) -> String) -> ArrayRef {
    Arc::new(StringArray::from_iter_values((0..ROWS).map(value)))
}

fn main() -> Result<(), Box<dyn Error>> {
    let batch = RecordBatch::try_from_iter([
        ("id", column(|row| (100_000 + row).to_string())),
        ("ordered", column(|row| format!("2025-{:02}-{:02}", row * 12 / ROWS + 1, row % 28 + 1))),
        ("price", column(|row| format!("{}.{:02}", row * 7919 % 900, row * 31 % 100))),
        (
            "quantity",
            column(
                |row| {
                    if row % 400 == 7 { "n/a".to_owned() } else { (row * 13 % 20 + 1).to_string() }
                },
            ),
        ),
        ("address", column(|row| format!("192.0.2.{}", row * 37 % 256))),
        ("sizes", column(|row| format!("[{}, {}]", 36 + row % 9, 38 + row % 7))),
    ])?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(
        File::create("samples/orders.parquet")?,
        batch.schema(),
        Some(properties),
    )?;
    writer.write(&batch)?;
    writer.close()?;
    Ok(())
}
