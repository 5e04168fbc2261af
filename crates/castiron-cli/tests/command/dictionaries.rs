//! The short way for dictionary chunks, against the ordinary way.
//!
//! `--compression` rules the short way out, since pages that are copied keep their codec.

use arrow_array::UInt32Array;
use arrow_schema::Schema;
use fastrand::Rng;
use parquet::basic::{Compression, Encoding, PageType};
use parquet::bloom_filter::Sbbf;
use parquet::column::page::Page;
use parquet::file::properties::{EnabledStatistics, WriterVersion};
use parquet::file::reader::FileReader;
use parquet::file::serialized_reader::SerializedFileReader;

use super::*;

const PAGE_ROWS: usize = 20_000;

fn pages(sandbox: &Sandbox, name: &str, group: usize) -> Vec<Page> {
    let reader = SerializedFileReader::new(File::open(sandbox.path(name)).unwrap()).unwrap();
    reader
        .get_row_group(group)
        .unwrap()
        .get_column_page_reader(0)
        .unwrap()
        .map(Result::unwrap)
        .collect()
}

/// Whether the first chunk's data pages are the input's.
fn took_short_way(sandbox: &Sandbox, name: &str) -> bool {
    let contents = |name| -> Vec<_> {
        pages(sandbox, name, 0).iter().skip(1).map(|page| page.buffer().clone()).collect()
    };
    contents("in.parquet") == contents(name)
}

/// So many rows from `entries`, in a scattered or a rising order, with a page of NULLs if `has_nulls`.
fn column(random: &mut Rng, entries: &ArrayRef, rows: usize, has_nulls: bool) -> ArrayRef {
    let is_rising = random.bool();
    let key = |row: usize| {
        let is_null =
            has_nulls && (random.u8(..5) == 0 || (PAGE_ROWS..2 * PAGE_ROWS).contains(&row));
        let key =
            if is_rising { row * entries.len() / rows } else { random.usize(..entries.len()) };
        (!is_null).then_some(key as u32)
    };
    arrow_select::take::take(entries, &(0..rows).map(key).collect::<UInt32Array>(), None).unwrap()
}

fn write(sandbox: &Sandbox, random: &mut Rng, column: ArrayRef, is_nullable: bool) {
    let field = arrow_schema::Field::new("c", column.data_type().clone(), is_nullable);
    let file = RecordBatch::try_new(Arc::new(Schema::new(vec![field])), vec![column]).unwrap();
    let codecs = [Compression::UNCOMPRESSED, Compression::SNAPPY, "zstd(1)".parse().unwrap()];
    let properties = WriterProperties::builder()
        .set_writer_version(if random.bool() {
            WriterVersion::PARQUET_1_0
        } else {
            WriterVersion::PARQUET_2_0
        })
        .set_compression(codecs[random.usize(..3)])
        .set_statistics_enabled(EnabledStatistics::Page)
        .set_write_page_header_statistics(true)
        .set_bloom_filter_enabled(true)
        .set_max_row_group_row_count(Some(3 * PAGE_ROWS));
    sandbox.write("in.parquet", &file, properties);
}

/// Converts both ways, and checks that nothing tells the results apart.
fn compare(sandbox: &Sandbox, flags: &str) {
    let convert = |output: &str| {
        let run = sandbox.run(&format!("convert in.parquet {output} --overwrite --json {flags}"));
        json(&run.ends())
    };
    assert_eq!(convert("short.parquet"), convert("long.parquet --compression none"), "{flags}");
    let result = sandbox.read("short.parquet");
    assert_eq!(result, sandbox.read("long.parquet"), "{flags}");
    let (short, long) = (footer(sandbox, "short.parquet"), footer(sandbox, "long.parquet"));
    for group in 0..short.num_row_groups() {
        let facts = |footer: &ParquetMetaData| {
            let chunk = footer.row_group(group).column(0);
            (
                chunk.statistics().cloned(),
                chunk.definition_level_histogram().cloned(),
                chunk.unencoded_byte_array_data_bytes(),
            )
        };
        assert_eq!(facts(&short), facts(&long), "{flags}");
        assert!(
            pages(sandbox, "short.parquet", group).iter().all(|page| page.statistics().is_none())
        );
        check_pages(sandbox, &short, group, &result);
        check_bloom_filter(sandbox, &short, group);
    }
}

/// Each page's entry in the index is what the crate makes of that page's rows alone.
fn check_pages(sandbox: &Sandbox, short: &ParquetMetaData, group: usize, result: &RecordBatch) {
    let index = short.page_index().unwrap();
    let locations = &index.offset_index(group, 0).unwrap().page_locations;
    let rows = short.row_group(group).num_rows();
    let ends = locations.iter().skip(1).map(|page| page.first_row_index).chain([rows]);
    let properties = WriterProperties::builder()
        .set_data_page_row_count_limit(usize::MAX)
        .set_data_page_size_limit(usize::MAX);
    let mut writer = ArrowWriter::try_new(
        File::create(sandbox.path("pages.parquet")).unwrap(),
        result.schema(),
        Some(properties.build()),
    )
    .unwrap();
    for (page, end) in locations.iter().zip(ends) {
        let first = group * 3 * PAGE_ROWS + page.first_row_index as usize;
        writer.write(&result.slice(first, (end - page.first_row_index) as usize)).unwrap();
        writer.flush().unwrap();
    }
    let by_page = writer.close().unwrap();
    let Some(found) = index.column_index(group, 0) else { return };
    for (page, expected) in by_page.row_groups().iter().enumerate() {
        let expected = expected.column(0).statistics().unwrap();
        assert_eq!(found.null_count(page).map(|count| count as u64), expected.null_count_opt());
        assert_eq!(
            bounds(found, page),
            expected
                .min_bytes_opt()
                .zip(expected.max_bytes_opt())
                .map(|(min, max)| [min.to_vec(), max.to_vec()])
        );
    }
    let bytes = sandbox.bytes("short.parquet");
    let (start, length) = short.row_group(group).column(0).byte_range();
    let last = locations.last().unwrap();
    assert_eq!((last.offset + i64::from(last.compressed_page_size)) as u64, start + length);
    // Each starts with the field that tells a page's type.
    assert!(locations.iter().all(|page| bytes[page.offset as usize] == 0x15));
}

fn bounds(
    index: &parquet::file::page_index::column_index::ColumnIndexMetaData,
    page: usize,
) -> Option<[Vec<u8>; 2]> {
    use parquet::data_type::AsBytes;
    use parquet::file::page_index::column_index::ColumnIndexMetaData::*;
    fn both<T: AsBytes + ?Sized>(min: Option<&T>, max: Option<&T>) -> Option<[Vec<u8>; 2]> {
        Some([min?.as_bytes().to_vec(), max?.as_bytes().to_vec()])
    }
    match index {
        INT32(index) => both(index.min_value(page), index.max_value(page)),
        INT64(index) => both(index.min_value(page), index.max_value(page)),
        FLOAT(index) => both(index.min_value(page), index.max_value(page)),
        DOUBLE(index) => both(index.min_value(page), index.max_value(page)),
        BYTE_ARRAY(index) | FIXED_LEN_BYTE_ARRAY(index) => {
            both(index.min_value(page), index.max_value(page))
        }
        other => panic!("{other:?}"),
    }
}

/// It finds every entry of the ordinary way's dictionary, which holds just the values of the rows.
fn check_bloom_filter(sandbox: &Sandbox, short: &ParquetMetaData, group: usize) {
    let chunk = short.row_group(group).column(0);
    let filter =
        Sbbf::read_from_column_chunk(chunk, &File::open(sandbox.path("short.parquet")).unwrap())
            .unwrap()
            .unwrap();
    let dictionary = pages(sandbox, "long.parquet", group).remove(0);
    let mut rest = &dictionary.buffer()[..];
    for _ in (0..dictionary.num_values()).filter(|_| dictionary.is_dictionary_page()) {
        let width = match chunk.column_type() {
            parquet::basic::Type::BYTE_ARRAY => {
                u32::from_le_bytes(rest.split_off(..4).unwrap().try_into().unwrap())
            }
            _ => dictionary.buffer().len() as u32 / dictionary.num_values(),
        };
        assert!(filter.check(rest.split_off(..width as usize).unwrap()));
    }
}

#[test]
fn both_ways_give_the_same_values_statistics_and_counts() {
    let mut random = Rng::with_seed(18);
    let sandbox = Sandbox::new();
    let numbers = |value: fn(i64) -> String| -> Vec<String> { (-40..60).map(value).collect() };
    for (from, values, to) in [
        ("STRING", numbers(|n| n.to_string()), "TINYINT"),
        ("STRING", numbers(|n| format!("{}", u64::MAX / 100 * (n + 40) as u64)), "UINT64"),
        ("STRING", numbers(|n| format!("{}", 42_000_000 * (n + 40))), "UINT32"),
        ("STRING", numbers(|n| format!("{n}.{:03}", n.abs())), "DECIMAL(9,2)"),
        ("STRING", numbers(|n| format!("{n}e20")), "DECIMAL(30,2)"),
        ("STRING", numbers(|n| format!("{n}e50")), "DECIMAL(60,2)"),
        ("STRING", numbers(|n| format!("{n}.25")), "FLOAT"),
        ("STRING", numbers(|n| format!("{:02}-05-01", n + 40)), "DATE"),
        ("STRING", numbers(|n| format!("{:x}::1", 600 * (n + 41))), "IPV6"),
        ("BIGINT", numbers(|n| format!("{}", n * 7 + 1)), "STRING"),
        ("TINYINT", numbers(|n| format!("{}", 2 * n + 1)), "DOUBLE"),
        ("DOUBLE", numbers(|n| format!("{}.5", 2 * n)), "DECIMAL(18,0)"),
        ("DECIMAL(12,2)", numbers(|n| format!("{n}.01")), "DECIMAL(18,4)"),
        (
            "TIMESTAMP_NS",
            numbers(|n| format!("{}-05-01 00:00:00.0000005", 1970 + n)),
            "TIMESTAMPTZ(6)",
        ),
    ] {
        let entries = typed(from, &values.iter().map(String::as_str).collect::<Vec<_>>());
        let is_nullable = random.u8(..4) > 0;
        let rows = column(&mut random, &entries, 3 * PAGE_ROWS + 1000, is_nullable);
        write(&sandbox, &mut random, rows, is_nullable);
        compare(&sandbox, &format!("--cast c={to}"));
        assert!(took_short_way(&sandbox, "short.parquet"), "{from} to {to}");
        assert!(
            footer(&sandbox, "short.parquet").page_index().unwrap().column_index(0, 0).is_some()
        );
    }
}

#[test]
fn entries_that_fail_or_become_null_or_equal_take_the_ordinary_way() {
    let mut random = Rng::with_seed(19);
    let sandbox = Sandbox::new();
    for (values, flags) in [
        (&["1", "01", "2"][..], "--cast c=INT"),
        (&["ab", "ac", "b"], "--cast c=VARCHAR(1)"),
        (&["1", "x", "2"], "--cast c=INT --mode non-strict"),
        (&["1", "N/A", "2"], "--cast c=INT --null-if N/A"),
        (&["1", "2.5", "3"], "--cast c=INT --mode non-strict --lossless"),
    ] {
        let rows = column(&mut random, &texts(values), 5000, true);
        write(&sandbox, &mut random, rows, true);
        compare(&sandbox, flags);
        assert!(!took_short_way(&sandbox, "short.parquet"), "{flags}");
    }
    write(&sandbox, &mut random, texts(&["1", "NaN", "-0", "2"]), true);
    sandbox.run("convert in.parquet nan.parquet --cast c=DOUBLE").succeeds();
    let bounds =
        footer(&sandbox, "nan.parquet").row_group(0).column(0).statistics().unwrap().clone();
    assert_eq!(bounds.max_bytes_opt().unwrap(), 2f64.to_le_bytes());
}

/// pyarrow writes a category's whole dictionary, used or not. Here the one data page is made to
/// refer to the first entry alone.
#[test]
fn an_entry_that_no_row_uses_neither_fails_nor_counts_nor_shows_in_the_bounds() {
    for unused in ["x", "9.5"] {
        let sandbox = Sandbox::new();
        let plain = WriterProperties::builder().set_statistics_enabled(EnabledStatistics::None);
        sandbox.write("in.parquet", &batch([("c", texts(&["7", unused, "7"]))]), plain);
        let (start, length) = footer(&sandbox, "in.parquet").row_group(0).column(0).byte_range();
        let mut bytes = sandbox.bytes("in.parquet");
        // The chunk ends with the three indices, a bit each.
        bytes[(start + length) as usize - 1] = 0;
        sandbox.put("in.parquet", bytes);
        assert_eq!(shown(&sandbox.read("in.parquet"), "c"), ["7"; 3]);
        sandbox.run("convert in.parquet out.parquet --cast c=DECIMAL(9,0)").succeeds();
        let bounds =
            footer(&sandbox, "out.parquet").row_group(0).column(0).statistics().unwrap().clone();
        assert_eq!(bounds.max_bytes_opt().unwrap(), 7i32.to_le_bytes());
    }
}

#[test]
fn a_header_with_a_field_of_the_wrong_type_is_not_copied() {
    let sandbox = Sandbox::new();
    let properties = WriterProperties::builder()
        .set_compression(Compression::UNCOMPRESSED)
        .set_writer_version(WriterVersion::PARQUET_2_0)
        .set_write_page_header_statistics(true)
        .set_write_batch_size(16)
        .set_data_page_row_count_limit(16);
    sandbox.write("in.parquet", &batch([("c", texts(&["abcdef"; 17]))]), properties);
    let mut bytes = sandbox.bytes("in.parquet");
    // The last page's count of values, and then its count of NULLs, which is made a double.
    let counts = bytes.windows(5).position(|window| window == [0x5c, 0x15, 2, 0x15, 0]).unwrap();
    bytes[counts + 3] = 0x17;
    sandbox.put("in.parquet", bytes);
    sandbox.run("convert in.parquet out.parquet --cast c=VARCHAR(3)").ends();
    assert_eq!(shown(&sandbox.read("out.parquet"), "c"), ["abc"; 17]);
}

#[test]
fn a_dictionary_is_not_built_if_it_would_be_thrown_away() {
    let sandbox = Sandbox::new();
    let mut random = Rng::with_seed(20);
    let uses_dictionary = |values: Vec<String>| {
        let small_limit = WriterProperties::builder().set_dictionary_page_size_limit(10_000);
        sandbox.write(
            "in.parquet",
            &batch([("c", Arc::new(StringArray::from(values.clone())))]),
            small_limit,
        );
        let old = footer(&sandbox, "in.parquet");
        let mut counts = old.row_group(0).column(0).encodings();
        assert!(counts.any(|encoding| encoding == Encoding::RLE_DICTIONARY));
        assert_eq!(pages(&sandbox, "in.parquet", 0).last().unwrap().encoding(), Encoding::PLAIN);
        sandbox.run("convert in.parquet out.parquet --overwrite --cast c=BIGINT").succeeds();
        assert_eq!(shown(&sandbox.read("out.parquet"), "c"), values);
        pages(&sandbox, "out.parquet", 0)[0].page_type() == PageType::DICTIONARY_PAGE
    };
    assert!(uses_dictionary((0..200_000).map(|_| random.u32(..50_000).to_string()).collect()));
    assert!(!uses_dictionary((0..200_000).map(|_| random.u32(..).to_string()).collect()));
}

#[test]
fn plain_pages_of_wide_decimals_are_what_the_parquet_crate_would_write() {
    let mut random = Rng::with_seed(21);
    let sandbox = Sandbox::new();
    for (to, exponent) in
        [("(19,0)", 16), ("(30,2)", 25), ("(38,18)", 17), ("(60,2)", 55), ("(76,0)", 73)]
    {
        for is_nullable in [false, true] {
            let values: Vec<_> = (-40..60).map(|n| format!("{n}e{exponent}")).collect();
            let entries = typed("STRING", &values.iter().map(String::as_str).collect::<Vec<_>>());
            let rows = column(&mut random, &entries, 2 * PAGE_ROWS + 1003, is_nullable);
            let file =
                RecordBatch::try_from_iter_with_nullable([("c", rows, is_nullable)]).unwrap();
            let mut chunks = Vec::new();
            // A bloom filter is left to the crate's writer.
            for has_filter in [true, false] {
                let properties = WriterProperties::builder()
                    .set_compression(Compression::SNAPPY)
                    .set_dictionary_enabled(false)
                    .set_bloom_filter_enabled(has_filter);
                sandbox.write("in.parquet", &file, properties);
                let command = "convert in.parquet short.parquet --overwrite --cast c=DECIMAL";
                sandbox.run(&format!("{command}{to}")).succeeds();
                let (footer, result) =
                    (footer(&sandbox, "short.parquet"), sandbox.read("short.parquet"));
                check_pages(&sandbox, &footer, 0, &result);
                // Our writer makes a page of each batch, and the crate's joins several.
                let first_page_rows = pages(&sandbox, "short.parquet", 0)[0].num_values();
                assert_eq!(first_page_rows <= 8192, !has_filter, "{to}: {first_page_rows}");
                let chunk = footer.row_group(0).column(0);
                let facts =
                    (chunk.statistics().cloned(), chunk.definition_level_histogram().cloned());
                chunks.push((result, facts, chunk.compression()));
            }
            assert_eq!(chunks[0], chunks[1], "{to}");
        }
    }
}
