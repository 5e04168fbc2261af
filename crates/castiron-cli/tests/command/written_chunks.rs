//! The chunks that a cast writes follow the format, and take after the old ones.

use arrow_array::Float64Array;
use parquet::basic::{ColumnOrder, Encoding};
use parquet::data_type::{Int96, Int96Type};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::*;

#[test]
fn the_bounds_of_floats_follow_the_rules_of_their_order() {
    let sandbox = Sandbox::new();
    let floats = |value: &dyn Fn(usize) -> f64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values((0..60_000).map(value)))
    };
    let table = batch([
        ("zeros", floats(&|_| 0.0)),
        ("page_of_nans", floats(&|row| if row < 50_000 { -f64::NAN } else { row as f64 })),
        ("nans", floats(&|_| f64::NAN)),
        ("some_nans", floats(&|row| if row % 2 == 0 { f64::NAN } else { -0.0 })),
        ("n", floats(&|_| 1.0)),
    ]);
    sandbox.write("in.parquet", &table, WriterProperties::builder());
    ipc::write_file(&sandbox, "in.arrow", &[table], None);
    let each_cast =
        "--cast zeros=DOUBLE --cast page_of_nans=DOUBLE --cast nans=DOUBLE --cast some_nans=DOUBLE";
    for arguments in [
        format!("in.parquet out.parquet {each_cast}"),
        "in.arrow out.parquet --cast n=INT".to_owned(),
    ] {
        sandbox.run(&format!("convert {arguments} --overwrite")).succeeds();
        let footer = footer(&sandbox, "out.parquet");
        let described = |leaf: usize| {
            assert!(matches!(
                footer.file_metadata().column_order(leaf),
                ColumnOrder::TYPE_DEFINED_ORDER(_)
            ));
            let statistics = footer.row_group(0).column(leaf).statistics().unwrap();
            let bounds = [statistics.min_bytes_opt(), statistics.max_bytes_opt()]
                .map(|bytes| Some(f64::from_le_bytes(bytes?.try_into().unwrap())));
            let first_page = match footer.page_index().unwrap().column_index(0, leaf) {
                Some(ColumnIndexMetaData::DOUBLE(index)) => {
                    Some([index.min_values()[0], index.max_values()[0]])
                }
                _ => None,
            };
            format!("{:?} {first_page:?}", bounds[0].zip(bounds[1]))
        };
        let zeros = "Some((-0.0, 0.0)) Some([-0.0, 0.0])";
        assert_eq!(
            [0, 1, 2, 3].map(described),
            [zeros, "Some((50000.0, 59999.0)) None", "None None", zeros]
        );
    }
}

#[test]
fn an_encoding_stays_where_the_new_type_has_it() {
    use Encoding::*;
    let sandbox = Sandbox::new();
    for (from, old, to, new) in [
        ("BIGINT", DELTA_BINARY_PACKED, "INT", DELTA_BINARY_PACKED),
        ("BIGINT", DELTA_BINARY_PACKED, "STRING", DELTA_BYTE_ARRAY),
        ("BIGINT", DELTA_BINARY_PACKED, "DOUBLE", PLAIN),
        ("BIGINT", DELTA_BINARY_PACKED, "DECIMAL(30,2)", PLAIN),
        ("STRING", DELTA_BYTE_ARRAY, "DECIMAL(9,2)", DELTA_BINARY_PACKED),
        ("STRING", DELTA_LENGTH_BYTE_ARRAY, "VARCHAR(9)", DELTA_LENGTH_BYTE_ARRAY),
        ("DOUBLE", BYTE_STREAM_SPLIT, "FLOAT", BYTE_STREAM_SPLIT),
        ("DOUBLE", BYTE_STREAM_SPLIT, "BIGINT", PLAIN),
        ("DECIMAL(30,2)", BYTE_STREAM_SPLIT, "DECIMAL(38,0)", BYTE_STREAM_SPLIT),
    ] {
        let table = batch([
            ("flat", typed(from, &["7"])),
            ("list", typed(&format!("ARRAY<{from}>"), &["[7]"])),
        ]);
        sandbox.write(
            "a.parquet",
            &table,
            small_groups().set_dictionary_enabled(false).set_encoding(old),
        );
        sandbox
            .run(&format!(
                "convert a.parquet a.parquet --overwrite --cast flat={to} --cast list=ARRAY<{to}>"
            ))
            .succeeds();
        for chunk in footer(&sandbox, "a.parquet").row_group(0).columns() {
            assert_eq!(
                chunk.encodings().filter(|encoding| *encoding != RLE).collect::<Vec<_>>(),
                [new],
                "{from} to {to}"
            );
        }
        assert!(shown(&sandbox.read("a.parquet"), "flat")[0].starts_with('7'));
    }
}

/// `t` has one list of these nanoseconds and days from 1970, and `n` is 1.
pub fn write_int96_lists(sandbox: &Sandbox, name: &str, values: &[(u32, u32)], created_by: &str) {
    const JULIAN_1970: u32 = 2_440_588;
    let schema = "message m { optional group t (LIST) { repeated group list { optional int96 element; } } required int32 n; }";
    sandbox.put(name, "");
    let properties =
        Arc::new(WriterProperties::builder().set_created_by(created_by.to_owned()).build());
    let file = File::create(sandbox.path(name)).unwrap();
    let mut writer =
        SerializedFileWriter::new(file, Arc::new(parse_message_type(schema).unwrap()), properties)
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let moments: Vec<_> =
        values.iter().map(|&(nanos, day)| Int96::from(vec![nanos, 0, JULIAN_1970 + day])).collect();
    let repeats: Vec<_> = (0..values.len()).map(|index| i16::from(index > 0)).collect();
    column
        .typed::<Int96Type>()
        .write_batch(&moments, Some(&vec![3; values.len()]), Some(&repeats))
        .unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<parquet::data_type::Int32Type>().write_batch(&[1], None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn nested_int96_keeps_its_nanoseconds_or_says_that_it_cannot() {
    let sandbox = Sandbox::new();
    write_int96_lists(&sandbox, "fine.parquet", &[(7, 0)], "impala version 4.0.0");
    for (output, cast) in [("out.parquet", "t=ARRAY<STRING>"), ("out.arrow", "n=BIGINT")] {
        sandbox.run(&format!("convert fine.parquet {output} --cast {cast}")).succeeds();
        assert_eq!(shown(&sandbox.read(output), "t"), [r#"["1970-01-01 00:00:00.000000007"]"#]);
    }
    write_int96_lists(&sandbox, "both.parquet", &[(7, 0), (0, 2_932_896)], "impala version 4.0.0");
    assert!(
        sandbox
            .run("convert both.parquet --dry-run --cast t=ARRAY<STRING>")
            .succeeds()
            .contains("drops the nanoseconds")
    );
    sandbox
        .run("convert both.parquet both.arrow --cast n=BIGINT")
        .fails(4, &["nanoseconds and distant dates"]);
}
