//! The plug-in on Parquet and CSV files that other tools wrote.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use castiron_datafusion::context;
use datafusion::arrow::array::{
    ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, Time64MicrosecondArray,
    TimestampMicrosecondArray, TimestampNanosecondArray,
};
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::file::properties::WriterProperties;
use datafusion::prelude::SessionContext;

const HOUR: i64 = 3_600_000_000;

/// 240 rows, an hour apart from 1970, in row groups of one day. `x` is the row's number, except for a
/// negative zero in row 0 and a negative NaN in row 1. Each table has a description and field ids of its own.
async fn with_tables(folder: &Path) -> SessionContext {
    let hours = || (0..240).map(|row| row * HOUR);
    let floats = [-0.0, -f64::NAN].into_iter().chain((2..240).map(f64::from));
    let columns: [(&str, ArrayRef); 7] = [
        ("id", Arc::new(Int64Array::from_iter_values(0..240))),
        ("ts", Arc::new(TimestampMicrosecondArray::from_iter_values(hours()))),
        (
            "ns",
            Arc::new(TimestampNanosecondArray::from_iter_values(
                hours().map(|micros| 1000 * micros),
            )),
        ),
        (
            "utc",
            Arc::new(TimestampMicrosecondArray::from_iter_values(hours()).with_timezone("UTC")),
        ),
        ("day", Arc::new(Date32Array::from_iter_values((0..240).map(|row| row / 24)))),
        (
            "tm",
            Arc::new(Time64MicrosecondArray::from_iter_values(
                hours().map(|micros| micros % (24 * HOUR)),
            )),
        ),
        ("x", Arc::new(Float64Array::from_iter_values(floats))),
    ];
    let ctx = context();
    for (name, first_id) in [("a", 1), ("b", 11)] {
        let field = |((name, column), id): (&(&str, ArrayRef), i32)| {
            Field::new(*name, column.data_type().clone(), true)
                .with_metadata(HashMap::from([("PARQUET:field_id".to_owned(), id.to_string())]))
        };
        let fields: Vec<_> = columns.iter().zip(first_id..).map(field).collect();
        let schema = Arc::new(
            Schema::new(fields)
                .with_metadata(HashMap::from([("pandas".to_owned(), name.to_owned())])),
        );
        let path = folder.join(format!("{name}.parquet"));
        let properties = WriterProperties::builder().set_max_row_group_row_count(Some(24)).build();
        let mut writer = ArrowWriter::try_new(
            std::fs::File::create(&path).unwrap(),
            Arc::clone(&schema),
            Some(properties),
        )
        .unwrap();
        writer
            .write(
                &RecordBatch::try_new(
                    schema,
                    columns.iter().map(|(_, column)| Arc::clone(column)).collect(),
                )
                .unwrap(),
            )
            .unwrap();
        writer.close().unwrap();
        ctx.register_parquet(name, path.to_str().unwrap(), Default::default()).await.unwrap();
    }
    ctx
}

async fn cells(ctx: &SessionContext, statement: &str) -> String {
    let mut cells = Vec::new();
    for batch in ctx.sql(statement).await.unwrap().collect().await.unwrap() {
        for row in 0..batch.num_rows() {
            cells.extend(
                batch.columns().iter().map(|column| array_value_to_string(column, row).unwrap()),
            );
        }
    }
    cells.join(" ")
}

/// Checks the rows that each filter passes, and the row groups that it reads.
async fn assert_filters(ctx: &SessionContext, filters: &[(&str, usize, usize)]) {
    for (filter, rows, groups) in filters {
        let query = format!("SELECT count(id) FROM a WHERE {filter}");
        assert_eq!(cells(ctx, &query).await, rows.to_string(), "{filter}");
        let plan = cells(ctx, &format!("EXPLAIN ANALYZE {query}")).await;
        assert!(
            plan.contains(&format!("row_groups_pruned_statistics=10 total → {groups} matched")),
            "{filter}: {plan}"
        );
    }
}

#[tokio::test]
async fn other_tools_metadata_stays_out_of_plans() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    assert_eq!(cells(&ctx, "SELECT count(*) FROM a, b").await, "57600");
    assert_eq!(
        cells(&ctx, "SELECT max(t) FROM (SELECT day t FROM a UNION ALL SELECT ts FROM b)").await,
        "1970-01-10T23:00:00"
    );
    let recursive = "WITH RECURSIVE r AS (SELECT x FROM a WHERE id = 2 UNION ALL SELECT x + 1 FROM r WHERE x < 4) SELECT count(*) FROM r";
    assert_eq!(cells(&ctx, recursive).await, "3");
    let schema = ctx.table("a").await.unwrap().collect().await.unwrap()[0].schema();
    assert!(schema.metadata().is_empty() && schema.field(0).metadata().is_empty());
}

#[tokio::test]
async fn casts_of_dates_and_timestamps_prune() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    assert_filters(
        &ctx,
        &[
            ("CAST(ts AS DATE) = DATE '1970-01-03'", 24, 1),
            ("ns::DATE BETWEEN '1970-01-03' AND '1970-01-04'", 48, 2),
            ("utc::DATE > '1970-01-09'", 24, 1),
            ("ns::TIMESTAMP <= TIMESTAMP '1970-01-01 05:00:00'", 6, 1),
            ("day::DATETIME >= '1970-01-09 00:00:01'::DATETIME", 24, 1),
        ],
    )
    .await;
    cells(&ctx, "SET timezone = 'America/New_York'").await;
    assert_filters(
        &ctx,
        &[("utc::DATE = '1969-12-31'", 5, 1), ("utc::DATE = '1970-01-01'", 24, 2)],
    )
    .await;
}

#[tokio::test]
async fn narrowing_widening_and_zoned_casts_prune_and_so_do_lists() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    let many: Vec<_> = (30..60).map(|id| id.to_string()).collect();
    let in_many = format!("id::INT IN ({})", many.join(","));
    assert_filters(
        &ctx,
        &[
            ("id::INT = 5", 1, 1),
            ("100 < id::TINYINT", 27, 6),
            ("id::LARGEINT BETWEEN 30 AND 50", 21, 2),
            ("id::DECIMAL(9,2) <= 23 OR id::INT = 239", 25, 2),
            ("id::SMALLINT IN (1, 2, 3, 4, 230)", 5, 2),
            (&in_many, 30, 2),
            ("ts::DATE IN ('1970-01-02', '1970-01-04', '1970-01-06', '1970-01-08')", 96, 4),
            ("utc::TIMESTAMP > '1970-01-10 10:00:00'", 13, 1),
            ("ts::DATETIME < '1970-01-01 05:00:00'", 5, 1),
        ],
    )
    .await;
    // A value that overflows is NULL, and passes neither a test nor its opposite.
    assert_eq!(cells(&ctx, "SELECT count(*) FROM a WHERE NOT (id::TINYINT = 5)").await, "127");
    cells(&ctx, "SET timezone = 'America/New_York'").await;
    assert_filters(&ctx, &[("utc::TIMESTAMP <= '1970-01-01 00:00:00'", 6, 2)]).await;
    // This constant is 7 only in the session's zone.
    assert_filters(&ctx, &[("id::INT = to_unixtime('1969-12-31 19:00:07')", 1, 1)]).await;
}

#[tokio::test]
async fn a_cast_that_keeps_order_needs_no_sort() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    let path = folder.path().join("a.parquet");
    for column in ["id", "ts", "utc"] {
        let order = format!("WITH ORDER ({column} ASC) LOCATION '{}'", path.display());
        cells(&ctx, &format!("CREATE EXTERNAL TABLE by_{column} STORED AS PARQUET {order}")).await;
    }
    let is_sorted_again = async |column: &str, to: &str| {
        let query = format!("EXPLAIN SELECT {column}::{to} FROM by_{column} ORDER BY 1");
        cells(&ctx, &query).await.contains("SortExec")
    };
    for (column, to) in
        [("ts", "DATE"), ("ts", "DATETIME"), ("ts", "BIGINT"), ("utc", "DATE"), ("id", "LARGEINT")]
    {
        assert!(!is_sorted_again(column, to).await, "{column} to {to}");
    }
    for (column, to) in [("id", "TINYINT"), ("id", "STRING"), ("id", "BOOLEAN"), ("ts", "TIME")] {
        assert!(is_sorted_again(column, to).await, "{column} to {to}");
    }
    cells(&ctx, "SET doris.enable_strict_cast = true").await;
    assert!(!is_sorted_again("id", "TINYINT").await);
    cells(&ctx, "SET timezone = 'America/New_York'").await;
    assert!(is_sorted_again("utc", "DATETIME").await && !is_sorted_again("ts", "DATE").await);
}

#[tokio::test]
async fn float_filters_prune_unless_that_could_lose_a_nan() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    cells(&ctx, "SET doris.float_semantics = true").await;
    assert_filters(
        &ctx,
        &[
            ("x = 100", 1, 1),
            ("x = 0", 1, 1),
            ("x < 3", 2, 1),
            ("x BETWEEN 30 AND 40", 11, 1),
            ("x > 30 AND 40 > x", 9, 1),
            ("x IN (50, 51.5, 60)", 2, 1),
        ],
    )
    .await;
    assert_eq!(cells(&ctx, "SELECT id FROM a WHERE x > 238 ORDER BY id").await, "1 239");
}

#[tokio::test]
async fn an_external_time_column_is_read_as_it_is_stored() {
    let folder = tempfile::tempdir().unwrap();
    let ctx = with_tables(folder.path()).await;
    let at = |name: &str| folder.path().join(name).display().to_string();
    std::fs::write(at("c.csv"), "tm\n03:00:00.5\n").unwrap();
    cells(&ctx, &format!("COPY (SELECT '100:00:00'::TIME AS tm) TO '{}'", at("d.parquet"))).await;
    for (table, format, file, latest) in [
        ("t1", "PARQUET", "a.parquet", "23:00:00"),
        ("t2", "CSV", "c.csv", "03:00:00"),
        ("t3", "PARQUET", "d.parquet", "100:00:00"),
    ] {
        cells(
            &ctx,
            &format!(
                "CREATE EXTERNAL TABLE {table} (tm TIME) STORED AS {format} LOCATION '{}'",
                at(file)
            ),
        )
        .await;
        let found = cells(&ctx, &format!("SELECT max(tm)::STRING FROM {table}")).await;
        assert!(found.starts_with(latest), "{file}: {found}");
    }
}
