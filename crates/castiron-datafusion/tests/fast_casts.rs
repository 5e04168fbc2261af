//! `with_fast_casts` beside stock DataFusion: the same plans, rows and errors.

use std::path::Path;

use castiron_datafusion::SessionStateBuilderExt;
use datafusion::arrow::array::RecordBatch;
use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::execution::SessionStateBuilder;
use datafusion::physical_plan::{collect, displayable};
use datafusion::prelude::{SessionConfig, SessionContext};

/// Stock and fast, with the same rows in memory, in Parquet and in CSV.
async fn sessions(folder: &Path) -> [SessionContext; 2] {
    let builder = || {
        let config = SessionConfig::new().with_target_partitions(1);
        SessionStateBuilder::new().with_config(config).with_default_features()
    };
    let sessions = [builder(), builder().with_fast_casts()].map(|each| each.build().into());
    let sessions: [SessionContext; 2] = sessions;
    let folder = folder.display();
    for ctx in &sessions {
        for statement in [
            "CREATE TABLE t AS SELECT value::INT AS n, (value * 7 % 100)::STRING AS s, \
             CASE WHEN value = 150 THEN 'x' ELSE value || '.5' END AS bad FROM range(200)",
            &format!("COPY t TO '{folder}/t.parquet' OPTIONS (max_row_group_size 50)"),
            &format!("COPY t TO '{folder}/t.csv'"),
            &format!(
                "CREATE EXTERNAL TABLE p STORED AS PARQUET WITH ORDER (n) LOCATION '{folder}/t.parquet'"
            ),
            &format!(
                "CREATE UNBOUNDED EXTERNAL TABLE stream (n INT, s STRING, bad STRING) STORED AS CSV \
                      WITH ORDER (n) LOCATION '{folder}/t.csv' OPTIONS ('format.has_header' 'true')"
            ),
            &format!(
                "CREATE EXTERNAL TABLE c (n INT, s STRING, bad STRING) STORED AS CSV LOCATION '{folder}/t.csv'"
            ),
        ] {
            ctx.sql(statement).await.unwrap().collect().await.unwrap();
        }
    }
    sessions
}

/// The plan as it prints, whether it has a fast cast, and its result.
async fn run(
    ctx: &SessionContext,
    query: &str,
) -> (String, bool, Result<Vec<RecordBatch>, String>) {
    let plan = ctx.sql(query).await.unwrap().create_physical_plan().await.unwrap();
    let mut is_fast = false;
    let look = plan.apply(|node| {
        node.apply_expressions(&mut |expr| {
            is_fast |= format!("{expr:?}").contains("FastCast");
            Ok(TreeNodeRecursion::Continue)
        })
    });
    look.unwrap();
    let printed = displayable(&*plan).set_show_schema(true).indent(true).to_string();
    (printed, is_fast, collect(plan, ctx.task_ctx()).await.map_err(|error| error.to_string()))
}

#[tokio::test]
async fn each_kind_of_node_gets_fast_casts_and_nothing_else_changes() {
    let folder = tempfile::tempdir().unwrap();
    let [stock, fast] = sessions(folder.path()).await;
    for query in [
        "SELECT s::INT AS a, TRY_CAST(bad AS DECIMAL(9,1)) AS b, n + 0.5 FROM t",
        "SELECT CASE WHEN n < 100 THEN bad::DOUBLE END FROM t",
        "SELECT n FROM t WHERE s::DOUBLE > 50",
        "SELECT sum(s::BIGINT), avg(n) FROM t",
        "SELECT s::SMALLINT % 3 AS k, count(*) FILTER (WHERE n::STRING > '5') FROM t GROUP BY 1 ORDER BY 1",
        "SELECT count(*) FROM t a JOIN t b ON a.s::INT = b.n",
        "SELECT count(*) FROM t a JOIN t b ON a.n = b.n AND a.s::INT > b.n",
        "SELECT count(*) FROM t a JOIN t b ON (a.s || b.s)::INT < 50",
        "SELECT n, s::INT AS a, TRY_CAST(bad AS DOUBLE) AS b FROM p",
        "SELECT s::INT AS a, n FROM c",
        "SELECT n::BIGINT AS m FROM p ORDER BY m",
        "SELECT s::INT FROM p WHERE n::DOUBLE > 170.5",
        "SELECT n::BIGINT AS m, count(*) FROM stream GROUP BY m",
        "SELECT bad::DOUBLE FROM t",
        "SELECT bad::DOUBLE FROM p",
    ] {
        let (expected, found) = (run(&stock, query).await, run(&fast, query).await);
        assert!(found.1 && !expected.1, "no fast cast in {query}:\n{}", found.0);
        assert_eq!((found.0, found.2), (expected.0, expected.2), "{query}");
    }
}

#[tokio::test]
async fn nodes_that_depend_on_the_order_of_a_cast_keep_it() {
    let folder = tempfile::tempdir().unwrap();
    let [stock, fast] = sessions(folder.path()).await;
    for query in [
        "SELECT n FROM p ORDER BY s::INT, n LIMIT 5",
        "SELECT s::INT AS k, rank() OVER (ORDER BY s::INT) FROM t ORDER BY k",
        "SELECT first_value(s::INT ORDER BY n DESC), array_agg(n::STRING ORDER BY n) FROM p",
        "SELECT s, max(n::DOUBLE) AS m FROM t GROUP BY s ORDER BY m DESC LIMIT 3",
    ] {
        let (expected, found) = (run(&stock, query).await, run(&fast, query).await);
        assert_eq!((found.0, found.2), (expected.0, expected.2), "{query}");
    }
}
