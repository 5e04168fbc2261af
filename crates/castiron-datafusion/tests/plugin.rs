//! The plug-in, through SQL files and through the Rust API.

use std::sync::Arc;

use castiron::{Cast, Mode, Options, SqlType};
use castiron_datafusion::{SessionStateBuilderExt, context, sql};
use datafusion::arrow::array::{Array, AsArray, Int32Array, RecordBatch, StringArray};
use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::{DFSchema, DataFusionError};
use datafusion::execution::SessionStateBuilder;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::file::properties::WriterProperties;
use datafusion::prelude::{SessionConfig, SessionContext, cast, col, try_cast};
use sqllogictest::{AsyncDB, DBOutput, DefaultColumnType, Runner};

/// The rows as text. It fails if a column that is declared not nullable holds a NULL.
fn rows(batches: &[RecordBatch]) -> Vec<Vec<String>> {
    let rows_of = |batch: &RecordBatch| {
        let print = |(field, column): (&Arc<Field>, _)| {
            let is_json =
                matches!(SqlType::from_field(field).unwrap(), SqlType::Json | SqlType::Variant);
            let options = Options::new(Mode::Strict).with_exact_floats(true);
            Cast::new(field, if is_json { &SqlType::Json } else { &SqlType::String }, &options)
                .unwrap()
                .apply(column)
                .unwrap()
        };
        let texts: Vec<_> = batch
            .schema_ref()
            .fields()
            .iter()
            .zip(batch.columns().iter().map(AsRef::as_ref))
            .map(print)
            .collect();
        let cell = |text: &dyn Array, row| {
            if text.is_null(row) { "NULL" } else { text.as_string::<i32>().value(row) }.to_owned()
        };
        (0..batch.num_rows())
            .map(|row| texts.iter().map(|text| cell(text, row)).collect())
            .collect::<Vec<_>>()
    };
    batches.iter().flat_map(rows_of).collect()
}

/// The name of `castiron_datafusion::sql` in the files, for what `SessionContext::sql` cannot do.
const OUR_SQL: &str = "our_sql";

struct Database {
    ctx: SessionContext,
    through_our_sql: bool,
}

#[async_trait::async_trait]
impl AsyncDB for Database {
    type Error = DataFusionError;
    type ColumnType = DefaultColumnType;

    async fn shutdown(&mut self) {}

    async fn run(
        &mut self,
        statement: &str,
    ) -> Result<DBOutput<DefaultColumnType>, DataFusionError> {
        let frame = if self.through_our_sql {
            sql(&self.ctx, statement).await?
        } else {
            self.ctx.sql(statement).await?
        };
        let rows = rows(&frame.collect().await?);
        Ok(DBOutput::Rows {
            types: vec![DefaultColumnType::Any; rows.first().map_or(0, Vec::len)],
            rows,
        })
    }
}

/// Runs a file through both ways of planning SQL.
async fn run_file(name: &str) {
    let path = format!("{}/tests/sql/{name}.slt", env!("CARGO_MANIFEST_DIR"));
    let mut faults = Vec::new();
    for through_our_sql in [false, true] {
        let mut runner = Runner::new(|| async { Ok(Database { ctx: context(), through_our_sql }) });
        let label = if through_our_sql { OUR_SQL } else { "ctx_sql" };
        runner.add_label(label);
        for record in sqllogictest::parse_file(&path).unwrap() {
            faults.extend(
                runner.run_async(record).await.err().map(|fault| format!("{label}: {fault}")),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[tokio::test]
async fn casts() {
    run_file("casts").await;
}

#[tokio::test]
async fn nullability() {
    run_file("nullability").await;
}

#[tokio::test]
async fn statements() {
    run_file("statements").await;
}

#[tokio::test]
async fn spellings() {
    run_file("spellings").await;
}

#[tokio::test]
async fn floats() {
    run_file("floats").await;
}

#[tokio::test]
async fn to_double() {
    run_file("to_double").await;
}

#[tokio::test]
async fn literals() {
    run_file("literals").await;
}

#[tokio::test]
async fn times() {
    run_file("times").await;
}

#[tokio::test]
async fn own_types() {
    run_file("own_types").await;
}

#[tokio::test]
async fn assignments() {
    run_file("assignments").await;
}

#[tokio::test]
async fn places() {
    run_file("places").await;
}

#[tokio::test]
async fn expressions() {
    run_file("expressions").await;
}

async fn query(ctx: &SessionContext, statement: &str) -> String {
    rows(&sql(ctx, statement).await.unwrap().collect().await.unwrap()).concat().join(" ")
}

fn texts() -> RecordBatch {
    let schema = Schema::new(vec![Field::new("s", DataType::Utf8, false)]);
    RecordBatch::try_new(Arc::new(schema), vec![Arc::new(StringArray::from(vec![" 1.5 ", "x"]))])
        .unwrap()
}

#[tokio::test]
async fn the_dataframe_api_runs_on_our_kernels() {
    let frame = context().read_batch(texts()).unwrap();
    let casts = [
        cast(col("s"), DataType::Int32),
        try_cast(col("s"), DataType::Decimal64(3, 0)),
        castiron_datafusion::cast(col("s"), &SqlType::Varchar(Some(2))),
    ];
    let selected = frame
        .clone()
        .select(casts.into_iter().enumerate().map(|(index, expr)| expr.alias(index.to_string())))
        .unwrap();
    assert_eq!(rows(&selected.collect().await.unwrap()), [["1", "2", " 1"], ["NULL", "NULL", "x"]]);
    assert_eq!(
        frame
            .clone()
            .filter(cast(col("s"), DataType::Int32).is_null())
            .unwrap()
            .count()
            .await
            .unwrap(),
        1
    );
    let refused = frame
        .select([cast(cast(col("s"), DataType::Date32), DataType::Int16)])
        .unwrap()
        .into_optimized_plan();
    assert!(refused.unwrap_err().to_string().contains("DATE cannot be cast to SMALLINT"));
}

#[tokio::test]
async fn the_planned_schema_has_the_nullability_of_the_matrix() {
    let ctx = context();
    ctx.register_batch("t", texts()).unwrap();
    for (strict, expected) in [(false, [true, false, true]), (true, [false, false, true])] {
        ctx.sql(&format!("SET doris.enable_strict_cast = {strict}")).await.unwrap();
        let frame = ctx
            .sql("SELECT s::INT AS a, s::VARCHAR(1) AS b, TRY_CAST(s AS INT) AS c FROM t")
            .await
            .unwrap();
        let schema = frame.create_physical_plan().await.unwrap().schema();
        assert_eq!([0, 1, 2].map(|index| schema.field(index).is_nullable()), expected);
    }
}

#[tokio::test]
async fn a_physical_expression_follows_our_rules() {
    let ctx = context();
    let batch = texts();
    let schema = DFSchema::try_from(batch.schema()).unwrap();
    let expr = ctx
        .create_physical_expr(ctx.parse_sql_expr("CAST(s AS INT)", &schema).unwrap(), &schema)
        .unwrap();
    assert_eq!(
        expr.evaluate(&batch).unwrap().into_array(2).unwrap().as_ref(),
        &Int32Array::from(vec![Some(1), None])
    );
}

#[tokio::test]
async fn our_sql_function_takes_doris_spellings() {
    let ctx = context();
    assert_eq!(query(&ctx, "SELECT CAST('{a:1}' AS MAP<STRING,INT>)").await, r#"{"a":1}"#);
    query(&ctx, "PREPARE p(INT) AS SELECT $1").await;
    assert_eq!(query(&ctx, "EXECUTE p(CAST('7.9' AS INT))").await, "7");
    query(&ctx, "SET time_zone = '+02:00'").await;
    assert_eq!(
        query(&ctx, "SELECT CAST('2024-01-01 00:00:00Z' AS DATETIME)").await,
        "2024-01-01 02:00:00"
    );
    query(&ctx, "SET enable_strict_cast = true").await;
    assert!(sql(&ctx, "SELECT CAST('x' AS INT)").await.unwrap().collect().await.is_err());
}

#[tokio::test]
async fn a_session_of_ones_own_keeps_its_settings() {
    let builder = SessionStateBuilder::new()
        .with_config(SessionConfig::new().with_information_schema(true))
        .with_default_features();
    let ctx = SessionContext::from(builder.with_castiron().with_castiron().build());
    assert_eq!(
        query(&ctx, "SHOW doris.enable_strict_cast").await,
        "doris.enable_strict_cast false"
    );
    assert_eq!(query(&ctx, "SELECT CAST('x' AS INT)").await, "NULL");
}

#[tokio::test]
async fn parquet_keeps_its_tags_and_its_pruning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.parquet");
    let numbers = Arc::new(Int32Array::from_iter_values(0..1000));
    let addresses = castiron::cast(
        &StringArray::from(vec!["10.0.0.1"; 1000]),
        &SqlType::Ipv4,
        &Options::new(Mode::Strict),
    )
    .unwrap();
    let schema =
        Arc::new(Schema::new(vec![SqlType::Int.to_field("n"), SqlType::Ipv4.to_field("ip")]));
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(100)).build();
    let mut writer = ArrowWriter::try_new(
        std::fs::File::create(&path).unwrap(),
        Arc::clone(&schema),
        Some(properties),
    )
    .unwrap();
    writer.write(&RecordBatch::try_new(schema, vec![numbers, addresses]).unwrap()).unwrap();
    writer.close().unwrap();

    let ctx = context();
    ctx.register_parquet("t", path.to_str().unwrap(), Default::default()).await.unwrap();
    assert_eq!(query(&ctx, "SELECT CAST(ip AS STRING) FROM t LIMIT 1").await, "10.0.0.1");
    for filter in [
        "CAST(n AS BIGINT) = 250",
        "CAST(n AS INT) = CAST(' 250.0' AS INT)",
        "CAST(n AS DOUBLE) = 250",
        "n::DECIMAL(12,2) = 250",
    ] {
        let plan = query(&ctx, &format!("EXPLAIN ANALYZE SELECT n FROM t WHERE {filter}")).await;
        assert!(plan.contains("row_groups_pruned_statistics=10 total → 1 matched"), "{plan}");
    }
    assert_eq!(query(&ctx, "SELECT count(*) FROM t WHERE CAST(n AS TINYINT) >= 0").await, "128");
}

#[tokio::test]
async fn a_dataframe_that_is_written_to_a_table_keeps_our_rules() {
    let ctx = context();
    query(&ctx, "CREATE TABLE t (n INT)").await;
    let frame = ctx
        .read_batch(texts())
        .unwrap()
        .select([cast(col("s"), DataType::Int32).alias("n")])
        .unwrap();
    frame.write_table("t", Default::default()).await.unwrap();
    assert_eq!(query(&ctx, "SELECT n FROM t ORDER BY n").await, "1 NULL");
}
