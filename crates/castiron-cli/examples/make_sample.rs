//! Writes the invented data in `samples/`: orders with every column stored as text, and a folder of
//! visits whose files have drifted apart.
//!
//! Run it from the repository's root with `cargo run --example make_sample`.

use std::error::Error;
use std::fs::File;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, StructArray,
    TimestampNanosecondArray,
};
use arrow_schema::ArrowError;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

const ROWS: usize = 2000;

fn column(value: impl Fn(usize) -> String) -> ArrayRef {
    Arc::new(StringArray::from_iter_values((0..ROWS).map(value)))
}

fn main() -> Result<(), Box<dyn Error>> {
    write("samples/orders.parquet", &orders()?)?;
    std::fs::create_dir_all("samples/visits")?;
    write("samples/visits/2023.parquet", &visits(2023)?)?;
    write("samples/visits/2024.parquet", &visits(2024)?)
}

/// In 2024, a name changes its case, a number gets a fraction, and a field and a column are added.
fn visits(year: usize) -> Result<RecordBatch, ArrowError> {
    const VISITS: usize = 100;
    let rows = || 0..VISITS;
    let texts = |value: &dyn Fn(usize) -> String| -> ArrayRef {
        Arc::new(StringArray::from_iter_values(rows().map(value)))
    };
    let millis =
        || rows().map(|row| (year as i64 - 1970) * 31_557_600_000 + row as i64 * 86_400_123);
    let left = TimestampNanosecondArray::from_iter_values(
        millis().map(|millis| millis * 1_000_000 + 7000),
    );
    let mut place = vec![
        ("lon", texts(&|row| format!("13.{row}"))),
        ("lat", texts(&|row| format!("52.{row}"))),
    ];
    let mut columns = vec![
        ("day", texts(&|row| format!("{}/{}/{year}", row / 28 + 1, row % 28 + 1))),
        ("seen", Arc::new(Int64Array::from_iter_values(millis()))),
        ("left", Arc::new(left.with_timezone("UTC"))),
        ("rating", texts(&|row| ["4", "N/A", "5", "", "3"][row % 5].to_owned())),
    ];
    if year == 2023 {
        columns.push((
            "fee",
            Arc::new(Int64Array::from_iter_values(rows().map(|row| row as i64 % 7))),
        ));
    } else {
        columns.push((
            "Fee",
            Arc::new(Float64Array::from_iter_values(rows().map(|row| row as f64 / 4.0))),
        ));
        columns.push(("note", texts(&|row| format!("visit {row}"))));
        place.push(("city", texts(&|_| "Berlin".to_owned())));
    }
    columns.push(("place", Arc::new(StructArray::try_from(place)?)));
    RecordBatch::try_from_iter(columns)
}

fn orders() -> Result<RecordBatch, ArrowError> {
    RecordBatch::try_from_iter([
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
    ])
}

fn write(path: &str, batch: &RecordBatch) -> Result<(), Box<dyn Error>> {
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = ArrowWriter::try_new(File::create(path)?, batch.schema(), Some(properties))?;
    writer.write(batch)?;
    writer.close()?;
    Ok(())
}
