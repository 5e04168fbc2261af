//! The casts that the optimizer has moved into the scan of a file.
//!
//! A scan's projection cannot be set. It can only be merged with another on top, whose columns are
//! then replaced by the scan's own expressions. So we merge one that turns into what we want.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{FieldRef, Schema};
use datafusion::common::Result;
use datafusion::datasource::physical_plan::FileScanConfig;
use datafusion::datasource::source::DataSourceExec;
use datafusion::logical_expr::ColumnarValue;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::projection::{ProjectionExpr, ProjectionExprs};
use datafusion::physical_expr::{PhysicalExpr, PhysicalExprRef};

use super::expression::Rewriter;

pub(super) fn renew(scan: &DataSourceExec) -> Option<DataSourceExec> {
    let files = &scan.data_source().downcast_ref::<FileScanConfig>()?.file_source;
    let mut rewriter = Rewriter::new(files.table_schema().table_schema());
    let mut on_top = Vec::new();
    for (index, ProjectionExpr { expr, alias }) in files.projection()?.iter().enumerate() {
        let mut column: PhysicalExprRef = Arc::new(Column::new(alias, index));
        let fast = rewriter.rewrite(expr);
        if !Arc::ptr_eq(&fast, expr) {
            column = Arc::new(Replacement { column, fast });
        }
        on_top.push(ProjectionExpr::new(column, alias));
    }
    if !rewriter.has_changed {
        return None;
    }
    let merged = scan.data_source().try_swapping_with_projection(&ProjectionExprs::new(on_top));
    Some(scan.clone().with_data_source(merged.ok()??))
}

/// A column of the scan. When the merge puts the column's expression in its place, this becomes `fast`.
#[derive(Debug, Eq)]
struct Replacement {
    column: PhysicalExprRef,
    fast: PhysicalExprRef,
}

impl PartialEq for Replacement {
    fn eq(&self, other: &Self) -> bool {
        self.column.eq(&other.column) && self.fast.eq(&other.fast)
    }
}

impl Hash for Replacement {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.column.hash(state);
    }
}

impl fmt::Display for Replacement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.column, f)
    }
}

impl PhysicalExpr for Replacement {
    fn with_new_children(
        self: Arc<Self>,
        children: Vec<PhysicalExprRef>,
    ) -> Result<PhysicalExprRef> {
        // Any other change is not the merge. The column alone has the same values.
        let is_merge = children[0].to_string() == self.fast.to_string();
        Ok(Arc::clone(if is_merge { &self.fast } else { &children[0] }))
    }

    fn children(&self) -> Vec<&PhysicalExprRef> {
        vec![&self.column]
    }

    fn evaluate(&self, batch: &RecordBatch) -> Result<ColumnarValue> {
        self.column.evaluate(batch)
    }

    fn return_field(&self, input: &Schema) -> Result<FieldRef> {
        self.column.return_field(input)
    }

    fn fmt_sql(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.column.fmt_sql(f)
    }
}
