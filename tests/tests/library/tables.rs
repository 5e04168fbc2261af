//! The table cast, its report, and the common schema of several inputs.

use std::sync::Arc;

use arrow_array::types::Int32Type;
use arrow_array::{ArrayRef, FixedSizeListArray, ListArray, RecordBatch, record_batch};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use castiron::{
    Cast, CommonSchema, Epoch, Error, Mode, Options, Remedy, RunOptions, Spec, SqlType, TableCast,
    TableError, TableReport, TargetType, cast_batch,
};
use castiron_tests::{Column, options, sql};

fn spec_of(mode: Mode, casts: &[(&str, &str)]) -> Spec {
    casts.iter().fold(Spec::new(options(mode)), |spec, (name, to)| spec.with_column(name, sql(to)))
}

fn apply(batch: &RecordBatch, spec: &Spec) -> Result<RecordBatch, Error> {
    TableCast::new(&batch.schema(), spec)?.apply(batch)
}

fn table_error<T>(result: Result<T, Error>) -> TableError {
    match result {
        Err(Error::Table(error)) => *error,
        Err(other) => panic!("{other}"),
        Ok(_) => panic!("no error"),
    }
}

fn nested() -> RecordBatch {
    let column = Column::parse("STRUCT<a:STRING,b:STRING>", &["{1,2}", "{3,x}", "{y,4}"]);
    RecordBatch::try_from_iter([("s", column.array)]).unwrap()
}

#[test]
fn it_can_be_shared_among_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<(Spec, TableCast, CommonSchema, Error)>();
    let batch = record_batch!(("n", Utf8, ["7"])).unwrap();
    let cast = TableCast::new(&batch.schema(), &spec_of(Mode::Strict, &[("n", "INT")])).unwrap();
    let typed = std::thread::scope(|scope| scope.spawn(|| cast.apply(&batch)).join()).unwrap();
    assert_eq!(typed.unwrap(), record_batch!(("n", Int32, [7])).unwrap());
}

#[test]
fn a_column_has_options_of_its_own() {
    let batch = record_batch!(("a", Utf8, ["-"]), ("b", Utf8, ["-"])).unwrap();
    let own = options(Mode::Strict).with_null_if("-");
    let spec =
        spec_of(Mode::Strict, &[("a", "STRING")]).with_column_options("b", SqlType::String, own);
    assert_eq!(
        apply(&batch, &spec).unwrap(),
        record_batch!(("a", Utf8, ["-"]), ("b", Utf8, [None::<&str>])).unwrap()
    );
}

#[test]
fn two_columns_of_one_name_are_both_cast() {
    let batch = record_batch!(("n", Utf8, ["1"]), ("n", Utf8, ["2"])).unwrap();
    let expected = record_batch!(("n", Int32, [1]), ("n", Int32, [2])).unwrap();
    assert_eq!(apply(&batch, &spec_of(Mode::Strict, &[("n", "INT")])).unwrap(), expected);
    assert_eq!(
        cast_batch(&batch, &[("n", SqlType::Int)], &options(Mode::Strict)).unwrap(),
        expected
    );
}

#[test]
fn the_error_is_the_first_bad_row_of_any_column_or_path() {
    let flat = record_batch!(("late", Utf8, ["1", "x"]), ("early", Utf8, ["y", "2"])).unwrap();
    for (batch, names, expected) in
        [(flat, ["late", "early"], ("early", 0)), (nested(), ["s.a", "s.b"], ("s.b", 1))]
    {
        let result = apply(&batch, &spec_of(Mode::Strict, &names.map(|name| (name, "INT"))));
        let Err(Error::Value(bad)) = result else { panic!("{result:?}") };
        assert_eq!((&*bad.name, bad.row), expected);
    }
}

#[test]
fn a_spec_that_does_not_fit_says_why() {
    let batch = nested();
    let error = |casts| table_error(apply(&batch, &spec_of(Mode::Strict, casts)));
    let TableError::UnknownColumn { nearest, columns, .. } = error(&[("s.bb", "INT")]) else {
        panic!()
    };
    assert_eq!((nearest.as_deref(), columns), (Some("s.b"), vec!["s".to_owned()]));
    assert!(
        matches!(error(&[("s", "STRING"), ("s.a", "INT")]), TableError::CastTwice { other, .. } if other == "s")
    );
    assert!(matches!(
        error(&[("s", "INT")]),
        TableError::InColumn { column, source: Error::Refused { .. } } if column == "s"
    ));
    let unused =
        Spec::new(options(Mode::Strict).with_date_format("%F")).with_column("s.a", SqlType::Int);
    assert!(matches!(
        table_error(apply(&batch, &unused)),
        TableError::InColumn { source: Error::InvalidOption(_), .. }
    ));
}

#[test]
fn a_batch_of_other_columns_is_refused() {
    let batch = record_batch!(("a", Utf8, ["1"]), ("b", Utf8, ["2"])).unwrap();
    let cast = TableCast::new(&batch.schema(), &spec_of(Mode::Strict, &[("b", "INT")])).unwrap();
    for columns in [&[1, 0][..], &[0]] {
        assert!(matches!(
            cast.apply(&batch.project(columns).unwrap()),
            Err(Error::InvalidInput(_))
        ));
    }
}

#[test]
fn cast_batch_keeps_its_released_errors_and_casts_a_column_again() {
    let batch = record_batch!(("n", Utf8, ["1.5"])).unwrap();
    let cast = |casts: &[(&str, SqlType)]| cast_batch(&batch, casts, &options(Mode::Strict));
    assert_eq!(
        cast(&[("n", SqlType::Double), ("n", SqlType::Int)]).unwrap(),
        record_batch!(("n", Int32, [1])).unwrap()
    );
    assert!(matches!(cast(&[("m", SqlType::Int)]), Err(Error::Arrow(_))));
    assert!(matches!(cast(&[("n", SqlType::Bitmap)]), Err(Error::Refused { .. })));
}

#[test]
fn a_report_counts_rows_over_all_batches() {
    let batch = record_batch!(("n", Utf8, ["1.5", "x"])).unwrap();
    let planned =
        |mode| TableCast::new(&batch.schema(), &spec_of(mode, &[("n", "DECIMAL(5,0)")])).unwrap();
    let mut report = TableReport::default();
    let counting = RunOptions::new().with_rejects(true).with_changes(true);
    assert_eq!(planned(Mode::NonStrict).run(&batch, counting, &mut report).unwrap().num_rows(), 2);
    assert_eq!(
        planned(Mode::Strict)
            .run(&batch, counting.with_dry_run(true), &mut report)
            .unwrap()
            .num_rows(),
        0
    );
    let found = &report.columns[0].report;
    assert_eq!((report.rows, found.changed_values, found.warnings.len()), (4, 2, 1));
    assert!(found.rejects.iter().map(|reject| reject.row).eq([1, 3]));
    assert_eq!(
        planned(Mode::Strict).run(&batch, counting, &mut report).unwrap_err().row(),
        Some(5)
    );
}

#[test]
fn each_warning_has_its_remedy() {
    let zoned = arrow_array::TimestampSecondArray::from(vec![0]).with_timezone("Asia/Tokyo");
    for (column, to, remedy) in [
        (Column::parse("DOUBLE", &["5.8"]), "INT", Remedy::Lossless),
        (
            Column::parse("ARRAY<DOUBLE>", &["[0.30000000000000004]"]),
            "ARRAY<STRING>",
            Remedy::ExactFloats,
        ),
        (Column::parse("INT", &["230228"]), "DATE", Remedy::Epoch(Epoch::Days)),
        (Column::texts(["28/02/23"]), "DATE", Remedy::DateFormat("%d/%m/%y".to_owned())),
        (Column::new(zoned), "DATETIME", Remedy::KeepLocalTime(Some("Asia/Tokyo".to_owned()))),
        (Column::texts([r#"["a\n"]"#]), "ARRAY<STRING>", Remedy::ThroughJson),
    ] {
        let cast = Cast::new(&column.field, &sql(to), &options(Mode::Strict)).unwrap();
        let (_, report) = cast.run(&column.array, RunOptions::new().with_changes(true)).unwrap();
        assert_eq!(
            report.notices("c").map(|notice| notice.remedy).collect::<Vec<_>>(),
            [Some(remedy)],
            "{to}"
        );
    }
}

#[test]
fn inputs_get_their_common_schema() {
    let first = record_batch!(("fee", Int32, [1])).unwrap();
    let second = record_batch!(("note", Utf8, ["late"]), ("Fee", Float64, [2.5])).unwrap();
    let inputs = [("first", &**first.schema_ref()), ("second", &**second.schema_ref())];
    let common = CommonSchema::new(&inputs, &Spec::default()).unwrap();
    let unified = |batch: &RecordBatch| {
        TableCast::to_common(&batch.schema(), &common).unwrap().apply(batch).unwrap()
    };
    assert_eq!(
        unified(&first),
        record_batch!(("fee", Float64, [1.0]), ("note", Utf8, [None::<&str>])).unwrap()
    );
    assert_eq!(
        unified(&second),
        record_batch!(("fee", Float64, [2.5]), ("note", Utf8, ["late"])).unwrap()
    );
    assert_eq!(*unified(&first).schema(), common.schema());
    assert_eq!(CommonSchema::exact(&inputs).unwrap().schema().fields().len(), 3);
}

#[test]
fn an_exact_schema_only_widens() {
    use DataType::*;
    let field = |data_type| Field::new("c", data_type, true);
    let named = |name| sql(name).to_field("c");
    let instant = Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
    for (one, other, expected) in [
        (field(Int32), field(Float32), Some(field(Float64))),
        (field(UInt32), field(Int8), Some(field(Int64))),
        (field(UInt64), field(Int8), Some(field(Decimal128(20, 0)))),
        (field(Utf8), field(LargeUtf8), Some(field(LargeUtf8))),
        (named("TIME(0)"), named("TIME(3)"), Some(named("TIME(3)"))),
        (named("DATETIME(0)"), named("DATETIME(3)"), Some(named("DATETIME(3)"))),
        (field(Int64), field(Float64), None),
        (field(Decimal128(9, 2)), field(Float64), None),
        (field(Int32), field(Utf8), None),
        (field(Date32), named("DATETIME"), None),
        (field(instant), named("DATETIME(6)"), None),
        (field(Time64(TimeUnit::Microsecond)), named("TIME(6)"), None),
        (named("JSON"), field(Utf8), None),
    ] {
        let (one, other) = (Schema::new(vec![one]), Schema::new(vec![other]));
        for inputs in [[("a", &one), ("b", &other)], [("b", &other), ("a", &one)]] {
            let exact = CommonSchema::exact(&inputs);
            match &expected {
                Some(expected) => assert_eq!(exact.unwrap().schema().field(0), expected),
                None => assert!(matches!(table_error(exact), TableError::NoCommonType { .. })),
            }
            assert!(CommonSchema::new(&inputs, &Spec::default()).is_ok(), "{inputs:?}");
        }
    }
}

#[test]
fn a_list_of_another_size_is_not_lost_on_its_way_to_a_common_schema() {
    let pair = || Some([Some(1), Some(2)].to_vec());
    let fixed: ArrayRef =
        Arc::new(FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>([pair(), None], 2));
    let to = TargetType::from_field(&Field::new("", fixed.data_type().clone(), true)).unwrap();
    let unified = |rows: [Option<Vec<Option<i32>>>; 2]| {
        let lists: ArrayRef = Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(rows));
        let batch = RecordBatch::try_from_iter_with_nullable([("c", lists, true)]).unwrap();
        let common = CommonSchema::new(
            &[("a", batch.schema_ref())],
            &Spec::default().with_column("c", to.clone()),
        )?;
        TableCast::to_common(&batch.schema(), &common)?.apply(&batch)
    };
    assert_eq!(unified([pair(), None]).unwrap().column(0), &fixed);
    assert!(unified([pair(), Some(vec![Some(1)])]).is_err());
}

#[test]
fn only_settings_that_change_values_are_in_a_receipt() {
    let plain = Options::new(Mode::Strict);
    let same = plain
        .clone()
        .with_huge_pages(true)
        .with_time_zone("UTC")
        .unwrap()
        .with_separators('.', None)
        .unwrap();
    for (_, options) in castiron::internal::at_each_level(&same) {
        assert_eq!(options.settings_text(), "");
    }
    let all = Options::new(Mode::NonStrict)
        .with_time_zone("europe/paris")
        .unwrap()
        .with_today("1970-01-03")
        .unwrap()
        .with_separators(',', Some('.'))
        .unwrap()
        .with_exact_floats(true)
        .with_lossless(true)
        .with_number_format("9")
        .with_date_format("%F")
        .with_epoch(Epoch::Seconds)
        .with_null_if("b")
        .with_null_if(" a");
    // Stored receipts depend on every byte of this.
    let expected = "non_strict=0:;time_zone=12:Europe/Paris;today=1:2;exact_floats=0:;lossless=0:;number_format=1:9;\
        decimal_separator=1:,;group_separator=1:.;date_format=2:%F;epoch=1:s;null_if=1:a;null_if=1:b;";
    assert_eq!(all.settings_text(), expected);
}

fn table_of(column: Column) -> RecordBatch {
    let schema = Schema::new(vec![column.field.with_name("c")]);
    RecordBatch::try_new(Arc::new(schema), vec![column.array]).unwrap()
}

fn like(to: &str, options: Options) -> Spec {
    let schema = Schema::new(vec![sql(to).to_field("c")]);
    Spec::new(options).with_schema(Arc::new(schema)).with_column("c", sql(to))
}

#[test]
fn a_row_that_fails_in_two_fields_counts_once_against_a_limit() {
    let batch =
        table_of(Column::parse("STRUCT<a:STRING,b:STRING>", &["{x,x}", "{y,y}", "{1,2}", "{3,4}"]));
    let limited = |limit: &str| {
        let options = options(Mode::NonStrict).with_max_rejects(limit.parse().unwrap());
        apply(&batch, &like("STRUCT<a:INT,b:INT>", options))
    };
    assert_eq!(limited("50%").unwrap().num_rows(), 4);
    assert!(matches!(limited("49%"), Err(Error::TooManyRejects(_))));
}

#[test]
fn one_field_of_a_given_struct_is_enough_to_use_a_format() {
    let batch = table_of(Column::parse("STRUCT<n:STRING,d:STRING>", &["{7,12/25/2023}"]));
    let american = || options(Mode::Strict).with_date_format("%m/%d/%Y");
    let typed = apply(&batch, &like("STRUCT<n:INT,d:DATE>", american())).unwrap();
    assert_eq!(Column::untagged(typed["c"].clone()).show(), [r#"{"n":7, "d":"2023-12-25"}"#]);
    let unused = table_error(apply(&batch, &like("STRUCT<n:INT,d:INT>", american())));
    assert!(matches!(unused, TableError::InColumn { source: Error::InvalidOption(_), .. }));
}

#[test]
fn a_batch_gets_the_arrow_type_that_an_array_gets() {
    let list_of = |element| DataType::List(Arc::new(Field::new("element", element, false)));
    let elements = Arc::new(arrow_array::Int32Array::from(vec![1]));
    let offsets = arrow_buffer::OffsetBuffer::from_lengths([1]);
    let lists = ListArray::new(
        Arc::new(Field::new("element", DataType::Int32, false)),
        offsets,
        elements,
        None,
    );
    let to = list_of(DataType::Int64);
    let batch =
        cast_batch(&table_of(Column::new(lists)), &[("c", to.clone())], &options(Mode::Strict));
    assert_eq!(batch.unwrap()["c"].data_type(), &to);
}
