//! Our writer of plain pages of wide decimals, held to the parquet crate's.
#![no_main]

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, StringArray};
use bytes::Bytes;
use castiron::{Mode, SqlType};
use castiron_fuzz::Choice;
use castiron_parquet::Settings;
use castiron_parquet::internal::InMemory;
use castiron_tests::options;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use parquet::file::statistics::Statistics;

/// A chunk with a bloom filter is left to the crate's writer.
fn write(rows: &ArrayRef, codec: Compression, has_filter: bool) -> Bytes {
    let column = ("c", Arc::clone(rows), rows.null_count() > 0);
    let batch = RecordBatch::try_from_iter_with_nullable([column]).unwrap();
    let properties = WriterProperties::builder()
        .set_compression(codec)
        .set_dictionary_enabled(false)
        .set_bloom_filter_enabled(has_filter);
    let properties =
        if has_filter { properties.set_bloom_filter_max_ndv(16) } else { properties }.build();
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap().into()
}

fn read(file: Bytes) -> (RecordBatch, Option<Statistics>) {
    let builder = ParquetRecordBatchReaderBuilder::try_new(file).unwrap();
    let statistics = builder.metadata().row_group(0).column(0).statistics().cloned();
    (builder.build().unwrap().next().unwrap().unwrap(), statistics)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, rest)) = Choice::split(input) else { return };
    let Some((&[precision, scale], text)) = rest.split_first_chunk() else { return };
    let precision = 19 + precision % 58;
    let to = SqlType::Decimal { precision, scale: scale % (precision + 1) };
    let lines = choice.lines(text);
    let row = |line: Option<&[u8]>| {
        String::from_utf8(line.filter(|line| !line.is_empty())?.to_vec()).ok()
    };
    let rows: ArrayRef = Arc::new(lines.iter().map(row).collect::<StringArray>());
    let codec = choice.among(&[Compression::UNCOMPRESSED, Compression::SNAPPY]);
    // Only in strict mode does a required column stay required.
    let mode = if choice.switch() { Mode::Strict } else { Mode::NonStrict };
    let settings = Settings::new().with_cast("c", to, options(mode));
    let [by_crate, ours] = [true, false].map(|has_filter| {
        let converted = InMemory::open(write(&rows, codec, has_filter)).unwrap().convert(&settings);
        converted.map(|(file, _)| read(file)).map_err(|error| error.to_string())
    });
    assert_eq!(ours, by_crate);
});
