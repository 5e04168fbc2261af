//! A query that casts and sums text columns, on stock DataFusion, with fast casts and with the plug-in.

use std::sync::Arc;

use arrow_array::RecordBatch;
use castiron_benches::data::{Data, strings};
use castiron_benches::measure::race;
use castiron_benches::workloads::BATCH;
use castiron_datafusion::SessionStateBuilderExt;
use datafusion::datasource::MemTable;
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};

const ROWS: usize = 4 << 20;
const QUERY: &str = "SELECT sum(CAST(count AS BIGINT)), sum(CAST(price AS DECIMAL(18,2))), sum(CAST(weight AS DOUBLE)) FROM t";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut data = Data::new(ROWS);
    let columns = [("count", 0), ("price", 2), ("weight", 3)]
        .map(|(name, scale)| (name, strings(data.numbers(9, scale))));
    let whole = RecordBatch::try_from_iter(columns)?;
    let table = Arc::new(MemTable::try_new(
        whole.schema(),
        vec![(0..ROWS).step_by(BATCH).map(|first| whole.slice(first, BATCH)).collect()],
    )?);

    let builder = || {
        SessionStateBuilder::new()
            .with_config(SessionConfig::new().with_target_partitions(1))
            .with_default_features()
    };
    let [stock, fast, ours] = [builder(), builder().with_fast_casts(), builder().with_castiron()]
        .map(|builder| SessionContext::from(builder.build()));
    for ctx in [&stock, &fast, &ours] {
        ctx.register_table("t", table.clone())?;
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build()?;
    let run = |ctx: &SessionContext| {
        runtime.block_on(async { ctx.sql(QUERY).await?.collect().await }).expect("the query runs")
    };
    assert_eq!(run(&stock)[0].columns(), run(&ours)[0].columns());
    assert_eq!(run(&stock), run(&fast));

    let [stock, fast, ours] =
        race(ROWS, [&mut || drop(run(&stock)), &mut || drop(run(&fast)), &mut || drop(run(&ours))]);
    println!("{QUERY}\nstock DataFusion {stock:.1} ns a row");
    println!("with_fast_casts  {fast:.1}: {:.1}x", stock / fast);
    println!("with_castiron    {ours:.1}: {:.1}x", stock / ours);
    Ok(())
}
