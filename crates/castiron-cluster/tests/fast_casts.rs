//! A plan with fast casts can be sent to another process. The test is here, where DataFusion's
//! serializer is built anyway.

use castiron_datafusion::SessionStateBuilderExt;
use datafusion::execution::SessionStateBuilder;
use datafusion::physical_plan::collect;
use datafusion::prelude::SessionContext;
use datafusion_proto::bytes::{physical_plan_from_bytes, physical_plan_to_bytes};

#[tokio::test]
async fn a_plan_with_fast_casts_reads_back_in_a_stock_session() {
    let state = SessionStateBuilder::new().with_default_features().with_fast_casts().build();
    let fast = SessionContext::from(state);
    let table = "CREATE TABLE t AS SELECT value::STRING AS s FROM range(100)";
    fast.sql(table).await.unwrap().collect().await.unwrap();
    let query = fast.sql("SELECT sum(s::INT) FROM t WHERE TRY_CAST(s AS DOUBLE) > 9").await;
    let plan = query.unwrap().create_physical_plan().await.unwrap();
    assert!(format!("{plan:?}").contains("FastCast"));

    let stock = SessionContext::new().task_ctx();
    let bytes = physical_plan_to_bytes(plan.clone()).unwrap();
    let read_back = physical_plan_from_bytes(&bytes, &stock).unwrap();
    let expected = collect(plan, fast.task_ctx()).await.unwrap();
    assert_eq!(collect(read_back, stock).await.unwrap(), expected);
}
