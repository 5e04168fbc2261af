//! The short way for a dictionary chunk, held to the cast of the rows that the parquet crate reads.
//! Some bytes of the pages may be damaged.
#![no_main]

use std::fmt::Debug;
use std::panic::catch_unwind;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch, StringArray, UInt8Array};
use arrow_select::take::take;
use bytes::Bytes;
use castiron::{Cast, Mode};
use castiron_fuzz::files::{allow_panics_of_other_crates, short_lived};
use castiron_fuzz::{ByChoice, Choice, first_line};
use castiron_parquet::internal::InMemory;
use castiron_tests::{options, target};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::statistics::Statistics;

const TYPES: &[&str] =
    &["INT", "UINT64", "DOUBLE", "DECIMAL(9,2)", "DECIMAL(30,2)", "DATE", "VARCHAR(3)", "IPV6"];
const MOST_ROWS: usize = 40;
const PAGE_ROWS: usize = 16;
static CASTS: ByChoice<Cast> = ByChoice::new();

/// `None` if the crate cannot read it.
fn read(file: Bytes) -> Option<(ArrayRef, Option<Statistics>)> {
    let read = || {
        let builder = ParquetRecordBatchReaderBuilder::try_new(file).ok()?;
        let statistics = builder.metadata().row_group(0).column(0).statistics().cloned();
        let batch = builder.with_batch_size(2 * MOST_ROWS).build().ok()?.next()?.ok()?;
        Some((Arc::clone(batch.column(0)), statistics))
    };
    catch_unwind(read).ok()?
}

/// With the statistics of its rows. Its pages start at the fifth byte, and have the given length.
fn write(rows: ArrayRef, choice: Choice) -> (Vec<u8>, Option<Statistics>, usize) {
    let batch = RecordBatch::try_from_iter_with_nullable([("c", rows, true)]).unwrap();
    let version =
        if choice.switch() { WriterVersion::PARQUET_2_0 } else { WriterVersion::PARQUET_1_0 };
    let properties = WriterProperties::builder()
        .set_writer_version(version)
        .set_write_page_header_statistics(choice.switch())
        .set_write_batch_size(PAGE_ROWS)
        .set_data_page_row_count_limit(PAGE_ROWS);
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true);
    let mut file = Vec::new();
    let mut writer = ArrowWriter::try_new_with_options(&mut file, batch.schema(), options).unwrap();
    writer.write(&batch).unwrap();
    let footer = writer.close().unwrap();
    let chunk = footer.row_group(0).column(0);
    (file, chunk.statistics().cloned(), chunk.compressed_size() as usize)
}

/// Without the flags, which the crate sets in one way when it writes and in another when it reads.
fn facts(statistics: &Option<Statistics>) -> impl PartialEq + Debug {
    statistics.as_ref().map(|all| (all.min_bytes_opt(), all.max_bytes_opt(), all.null_count_opt()))
}

libfuzzer_sys::fuzz_target!(init: allow_panics_of_other_crates(), |input: &[u8]| {
    // The entries, parted by commas; three bytes of damage; and an entry for each row.
    let Some((choice, rest)) = Choice::split(input) else { return };
    let (entries, rest) = first_line(rest);
    let Some((&[high, low, damage], keys @ [_, ..])) = rest.split_first_chunk() else { return };
    let entries = StringArray::from_iter_values(entries.split(',').take(100).collect::<Vec<_>>());
    let key = |byte: &u8| (*byte < 200).then_some(byte % entries.len() as u8);
    let keys: UInt8Array = keys.iter().take(MOST_ROWS).map(key).collect();
    let (mut file, _, length) = write(take(&entries, &keys, None).unwrap(), choice);
    let is_damaged = choice.0 & 4 != 0;
    if is_damaged {
        file[4 + usize::from(u16::from_be_bytes([high, low])) % length] ^= damage;
    }

    let file = Bytes::from(file);
    let to = target(choice.among(TYPES));
    let source = InMemory::open(file.clone()).unwrap();
    let lenient = options(Mode::NonStrict);
    let cast = CASTS.get(choice, || Cast::new(source.schema().field(0), &to, &lenient).unwrap());
    let (output, summary) = match source.convert(&short_lived().with_cast_to("c", to, lenient)) {
        Ok(converted) => converted,
        Err(error) => return assert!(is_damaged, "{error}"),
    };
    let rows = if is_damaged { read(file).map(|(rows, _)| rows) } else { take(&entries, &keys, None).ok() };
    let Some(rows) = rows else { return };
    let (expected, review) = cast.apply_with_review(&rows).unwrap();
    let (found, statistics) = read(output).unwrap();
    assert_eq!(&found, &expected);
    let counts = &summary.columns[0];
    assert_eq!((counts.failed_values, counts.changed_values), (review.rejects.len() as u64, review.changed_values as u64));
    // Writing is the costly part, so only some inputs pay for it twice.
    if choice.0 & 1 != 0 && !expected.data_type().is_floating() {
        let (_, ordinary, _) = write(expected, choice);
        assert_eq!(facts(&statistics), facts(&ordinary));
    }
});
