//! Chunks of text that are read straight from their pages, against the parquet crate's reader.

use fastrand::Rng;
use parquet::basic::{Compression, Encoding};
use parquet::file::properties::{EnabledStatistics, WriterVersion};

use super::*;

fn column(random: &mut Rng, rows: usize, nulls_in_ten: u8) -> ArrayRef {
    let longest = [1, 12, 40][random.usize(..3)];
    let mut text = |row: usize| {
        let is_null = random.u8(..10) < nulls_in_ten || (nulls_in_ten > 0 && row / 700 == 2);
        let letters =
            (0..random.usize(..=longest)).map(|_| ['a', 'b', '7', 'é'][random.usize(..4)]);
        Some(letters.collect::<String>()).filter(|_| !is_null)
    };
    Arc::new((0..rows).map(&mut text).collect::<StringArray>())
}

#[test]
fn every_row_arrives_whatever_the_pages_are_like() {
    let mut random = Rng::with_seed(21);
    let sandbox = Sandbox::new();
    for round in 0..24 {
        let rows = [1, 3000, 20_000][round % 3];
        let column = column(&mut random, rows, [0, 0, 3, 10][round % 4]);
        let versions = [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0];
        let properties = WriterProperties::builder()
            .set_writer_version(versions[random.usize(..2)])
            .set_encoding(Encoding::PLAIN)
            .set_compression([Compression::UNCOMPRESSED, Compression::SNAPPY][random.usize(..2)])
            .set_dictionary_enabled(random.bool())
            .set_dictionary_page_size_limit(2000)
            .set_write_batch_size(100)
            .set_data_page_row_count_limit([300, 19_000][random.usize(..2)]);
        // A column without NULLs is written as required.
        let file = RecordBatch::try_from_iter([("c", Arc::clone(&column))]).unwrap();
        sandbox.write("in.parquet", &file, properties);
        sandbox.run("convert in.parquet out.parquet --overwrite --cast c=VARCHAR(40)").succeeds();
        assert_eq!(sandbox.read("out.parquet").column(0), &column, "round {round}");
    }
}

#[test]
fn damage_late_in_a_chunk_is_an_error_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let plain = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_statistics_enabled(EnabledStatistics::None);
    sandbox.write("in.parquet", &numbers(30_000, &[]), plain);
    let whole = sandbox.bytes("in.parquet");
    let text = whole.windows(5).position(|window| window == b"29000").unwrap();
    // A byte that is not UTF-8, and a length that leaves the page.
    for place in [text, text - 1] {
        let mut bytes = whole.clone();
        bytes[place] = 0xff;
        sandbox.put("in.parquet", bytes);
        let run = sandbox.run("convert in.parquet out.parquet --cast n=INT --mode non-strict");
        run.fails(4, &["in.parquet", "damaged"]);
        assert!(!sandbox.path("out.parquet").exists());
    }
}

#[test]
fn a_long_chunk_that_is_read_ahead_keeps_its_order_and_its_row_numbers() {
    let sandbox = Sandbox::new();
    let small_pages = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_write_batch_size(100)
        .set_data_page_row_count_limit(100);
    sandbox.write("in.parquet", &numbers(20_000, &[19_000]), small_pages);
    let convert = "convert in.parquet out.parquet --cast n=BIGINT --threads 4";
    sandbox.run(convert).fails(1, &["row 19000", "bad19000"]);
    sandbox.run(&format!("{convert} --mode non-strict")).succeeds();
    let expected = (0..20_000).map(|row| (row != 19_000).then_some(row));
    assert_eq!(sandbox.read("out.parquet").column(1).as_ref(), &expected.collect::<Int64Array>());
}
