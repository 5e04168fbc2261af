//! Spec files, a schema that is given, and limits on rejects.

use std::sync::Arc;

use arrow_array::{RecordBatch, record_batch};
use arrow_schema::{DataType, Field, Schema};
use castiron::{Cause, Epoch, Error, Mode, Options, Spec, SqlType, TableCast};
use castiron_tests::generate::pick;
use castiron_tests::specs::assert_reads_back;
use castiron_tests::{Column, target};
use fastrand::Rng;

const ODD_TEXTS: [&str; 8] =
    ["a", "", "a.b", "x\"y'z", "two\r\nlines", "\\u0041\u{7f}", "é\u{2028} #", "-999"];

fn random_options(random: &mut Rng, mut options: Options) -> Options {
    for _ in 0..random.u8(..4) {
        options = match random.u8(..10) {
            0 => options.with_null_if(pick(random, &ODD_TEXTS)),
            1 => options.with_true_if(pick(random, &ODD_TEXTS)).with_false_if("nope"),
            2 => options.with_time_zone(pick(random, &["UTC", "-03:30", "Asia/Tokyo"])).unwrap(),
            3 => options.with_today("0999-02-03").unwrap(),
            4 => options
                .with_separators(',', pick(random, &[None, Some('.'), Some('\u{a0}')]))
                .unwrap(),
            5 => options.with_separators('.', pick(random, &[None, Some(',')])).unwrap(),
            6 => options.with_max_rejects(
                pick(random, &["0", "12", "0.07%", "18446744073709551615"]).parse().unwrap(),
            ),
            7 => options.with_lossless(random.bool()).with_fields_by_name(random.bool()),
            8 => options.with_number_format("$9,999.99\" each\"PR"),
            _ => options.with_exact_floats(random.bool()),
        };
    }
    options
}

fn with_dates(random: &mut Rng, options: Options) -> Options {
    match random.u8(..4) {
        0 => options.with_date_formats(["%d\"%m %Y %H", "auto"]),
        1 => options.with_epoch(pick(random, &[Epoch::Excel, Epoch::Seconds])),
        _ => options,
    }
}

#[test]
fn a_printed_spec_reads_back_equal() {
    let types = [
        "DATE",
        "TIMESTAMPTZ(3)",
        "TIME64",
        "DECIMAL(9,2)",
        "BINARY",
        "VARCHAR(2)",
        "STRUCT<`a b`:UINT8>",
    ];
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let new = |random: &mut Rng| Options::new(pick(random, &[Mode::Strict, Mode::NonStrict]));
        let base = new(random);
        let defaults = random_options(random, base);
        let mut spec =
            Spec::new(with_dates(random, defaults.clone())).with_drop_extra(random.bool());
        for name in &ODD_TEXTS[random.usize(..8)..] {
            let to = pick(random, &types);
            let base = if random.bool() { defaults.clone() } else { new(random) };
            let mut options = random_options(random, base);
            if types[..3].contains(&to) {
                options = with_dates(random, options);
            }
            spec = spec.with_column_options(name, target(to), options);
        }
        assert_reads_back(&spec);
    }
}

#[test]
fn the_ways_that_people_type_it_give_one_spec() {
    let plain = "mode = \"non-strict\"\nnull_if = [\"-999\"]\n[columns.\"a.b\"]\ntype = \"DATE\"\n";
    for typed in [
        format!("\u{feff}{}", plain.replace('\n', "\r\n\r\n")),
        plain.replace("non-strict", "Non-Strict").replace("DATE", " date "),
        plain.replace("[\"-999\"]", "-999").replace("\"a.b\"", "a.b"),
        plain.replace(".\"a.b\"]\ntype", "]\n'a.b'"),
    ] {
        assert_eq!(typed.parse::<Spec>().unwrap(), plain.parse().unwrap(), "{typed}");
    }
}

#[test]
fn a_default_format_is_for_the_columns_that_can_use_it() {
    let text = "date_format = '%d.%m.%Y'\n[columns]\nday = 'DATE'\nn = 'INT'\nseen = { type = 'DATE', epoch = 'days' }";
    let batch =
        record_batch!(("day", Utf8, ["02.01.1970"]), ("n", Utf8, ["1"]), ("seen", Int32, [2]))
            .unwrap();
    let cast = TableCast::new(&batch.schema(), &text.parse().unwrap()).unwrap();
    assert_eq!(shown(&cast.apply(&batch).unwrap()), ["1970-01-02", "1", "1970-01-03"]);
}

#[test]
fn a_mistake_is_refused_with_its_line() {
    for (text, line, part) in [
        ("\n\nnull_iff = 'x'", 3, "nearest known one is null_if"),
        ("[columns.a]\r\nType = 'INT'", 2, "nearest known one is type"),
        ("[columns.a]\nformat = '%F'", 2, "nearest known one is date_format"),
        ("[column.a]\ntype = 'INT'", 1, "nearest known one is columns"),
        ("\n[columns.a]\nnull_if = []", 2, "needs a type"),
        ("[columns.a]\ntype = 'INTEGR'", 2, "is no type"),
        ("[columns.a]\ntype = INT", 2, "type = INT"),
        ("[columns.a]\ntype = 'DATE'\ndate_format = '%m/%d'", 3, "needs a year"),
        ("[columns.a]\ntype = 'INT'\nnumber_format = '9Q'", 3, "at character 2"),
        ("[columns.a]\ntype = 'INT'\nunify = true", 3, "above the first column"),
        ("[columns.a]\ntype = 'INT'\n[columns.a]", 3, "duplicate"),
        ("columns.a.b = { type = 'INT' }\ncolumns.'a.b' = 'INT'", 2, "twice"),
        ("group_separator = ','\n[columns.a]\ntype = 'INT'\ndecimal_separator = ','", 2, "both"),
        ("lossless = 'yes'", 1, "true or false"),
        ("max_rejects = 0.5", 1, "a share"),
        ("mode = 'lax'", 1, "non-strict"),
        ("rename = 1\nversion = 2", 2, "only version 1"),
    ] {
        let error = text.parse::<Spec>().unwrap_err();
        let is_right = matches!(error, Error::InvalidSpec { line: found, .. } if found == line);
        assert!(is_right && error.to_string().contains(part), "{text}\n{error}");
    }
    assert!("#".repeat((16 << 20) + 1).parse::<Spec>().unwrap_err().to_string().contains("16 MB"));
    assert!(format!("a = {}", "[".repeat(100_000)).parse::<Spec>().is_err());
}

/// The first row.
fn shown(batch: &RecordBatch) -> Vec<String> {
    let columns = batch.schema_ref().fields().iter().zip(batch.columns());
    columns
        .map(|(field, array)| {
            Column { field: field.as_ref().clone(), array: array.clone() }.show().remove(0)
        })
        .collect()
}

fn like(fields: Vec<Field>, mode: Mode) -> Spec {
    Spec::new(Options::new(mode)).with_schema(Arc::new(Schema::new(fields)))
}

#[test]
fn a_given_schema_is_met_exactly() {
    let inner =
        vec![Field::new("b", DataType::Int8, false), Field::new("new", DataType::Utf8, true)];
    let fields = vec![
        Field::new_large_list("rows", Field::new_struct("element", inner, false), false),
        Field::new("day", DataType::Date32, false),
        Field::new("missing", DataType::Float64, true),
    ];
    let rows = Column::parse("ARRAY<STRUCT<extra:INT,B:STRING>>", &["[{1,2}]"]).array;
    let batch =
        RecordBatch::try_from_iter([("Day", Column::texts(["2.1.1970"]).array), ("rows", rows)])
            .unwrap();
    let dotted = Options::new(Mode::Strict).with_date_format("%d.%m.%Y");
    let spec = like(fields, Mode::Strict).with_column_options(
        "DAY",
        SqlType::DateTime { scale: 0 },
        dotted,
    );
    let refusal = TableCast::new(&batch.schema(), &spec).err().unwrap().to_string();
    assert!(refusal.contains("\"rows[].extra\""), "{refusal}");

    let spec = spec.with_drop_extra(true);
    let result = TableCast::new(&batch.schema(), &spec).unwrap().apply(&batch).unwrap();
    assert_eq!(result.schema_ref(), spec.schema().unwrap());
    assert_eq!(shown(&result), [r#"[{"b":2, "new":null}]"#, "1970-01-02", "NULL"]);
}

#[test]
fn a_null_that_the_schema_rules_out_is_an_error_in_both_modes() {
    let required = |name| Field::new(name, DataType::Int32, false);
    for (from, values, field, path) in [
        ("STRING", ["1", "x"], required("c"), ""),
        ("ARRAY<INT>", ["[1]", "[2,null]"], Field::new_list("c", required("item"), true), "[1]"),
        (
            "ARRAY<STRUCT<a:INT>>",
            ["[null]", "[{1}]"],
            Field::new_list(
                "c",
                Field::new_struct("item", vec![required("a"), required("b")], true),
                true,
            ),
            "[0].b",
        ),
    ] {
        let batch =
            RecordBatch::try_from_iter([("c", Column::parse(from, &values).array)]).unwrap();
        let cast = TableCast::new(&batch.schema(), &like(vec![field], Mode::NonStrict)).unwrap();
        let Err(Error::Value(bad)) = cast.apply(&batch) else { panic!("{from}") };
        assert_eq!((bad.row, &*bad.path, bad.cause), (1, path, Cause::Null));
        assert_eq!(cast.apply(&batch.slice(1, 1)).unwrap_err().row(), Some(0));
        assert_eq!(cast.apply(&batch.slice(0, 1)).unwrap().num_rows(), 1);
    }
}

#[test]
fn a_limit_on_rejects_may_be_reached_but_not_passed() {
    let texts = (0..1000).map(|row| if row < 7 { "x" } else { "1" });
    let batch = RecordBatch::try_from_iter([("c", Column::texts(texts).array)]).unwrap();
    for (limit, passes) in [("7", true), ("6", false), ("0.7%", true), ("0.699%", false)] {
        let options = Options::new(Mode::NonStrict).with_max_rejects(limit.parse().unwrap());
        let cast =
            TableCast::new(&batch.schema(), &Spec::new(options).with_column("c", SqlType::Int));
        match cast.unwrap().apply(&batch) {
            Ok(result) => assert!(passes && result["c"].null_count() == 7),
            Err(error) => {
                assert!(!passes && matches!(error, Error::TooManyRejects(all) if all.rejects == 7))
            }
        }
    }
}
