//! To see our tags, the Parquet reader keeps all metadata. That of other tools, such as pandas's
//! description and field ids, makes DataFusion's schemas disagree in joins and unions, and would be
//! written to results that it does not describe.

use std::sync::Arc;

use castiron::internal::is_type_key;
use datafusion::arrow::datatypes::{Field, Schema};
use datafusion::catalog::TableProvider;
use datafusion::common::Result;
use datafusion::datasource::listing::{ListingTable, ListingTableConfig};
use datafusion::datasource::{provider_as_source, source_as_provider};
use datafusion::logical_expr::{TableScan, TableSource};

use crate::own_types::without_other_keys;

/// The scan's table without such metadata, if it has any.
pub(super) fn with_own_keys_only(scan: &TableScan) -> Result<Option<Arc<dyn TableSource>>> {
    let schema = scan.source.schema();
    let has_other_keys = |field: &Arc<Field>| field.metadata().keys().any(|key| !is_type_key(key));
    if schema.metadata().is_empty() && !schema.fields().iter().any(has_other_keys) {
        return Ok(None);
    }
    let Ok(provider) = source_as_provider(&scan.source) else { return Ok(None) };
    let Some(table) = provider
        .downcast_ref::<ListingTable>()
        .filter(|table| table.options().format.get_ext() == "parquet")
    else {
        return Ok(None);
    };
    // A caller's own adapter may go by field ids, and could not be passed on. Nothing else tells of one.
    if !format!("{:?}", table.clone().with_cache(None)).contains("expr_adapter_factory: None") {
        return Ok(None);
    }
    let in_files = schema.fields().len() - table.options().table_partition_cols.len();
    let cleaned = schema
        .fields()
        .iter()
        .take(in_files)
        .map(|field| without_other_keys(field.as_ref().clone()));
    let config = ListingTableConfig::new_with_multi_paths(table.table_paths().clone())
        .with_listing_options(table.options().clone())
        .with_schema(Arc::new(Schema::new(cleaned.collect::<Vec<_>>())));
    let constraints = table.constraints().cloned().unwrap_or_default();
    Ok(Some(provider_as_source(Arc::new(
        ListingTable::try_new(config)?.with_constraints(constraints),
    ))))
}
