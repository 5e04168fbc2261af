//! A cast of DataFusion's that is evaluated by `castiron-arrow`, and is that cast in all else.

use std::fmt;
use std::hash::Hash;
use std::sync::Arc;

use castiron_arrow::{CastOptions, has_fast_path};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{DataType, FieldRef, Schema};
use datafusion::common::format::DEFAULT_FORMAT_OPTIONS;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::ColumnarValue;
use datafusion::logical_expr::interval_arithmetic::Interval;
use datafusion::logical_expr::sort_properties::ExprProperties;
use datafusion::physical_expr::expressions::{
    CastExpr, DynamicFilterPhysicalExpr, Literal, TryCastExpr,
};
use datafusion::physical_expr::{PhysicalExpr, PhysicalExprRef};

/// Replaces the casts in the expressions of one node.
pub(super) struct Rewriter<'a> {
    input: &'a Schema,
    pub has_changed: bool,
}

impl<'a> Rewriter<'a> {
    pub fn new(input: &'a Schema) -> Self {
        Self { input, has_changed: false }
    }

    pub fn rewrite(&mut self, expr: &PhysicalExprRef) -> PhysicalExprRef {
        // Such a filter is filled in at run time, and finds its operands by comparing them.
        let is_dynamic = |part: &PhysicalExprRef| Ok(part.is::<DynamicFilterPhysicalExpr>());
        if expr.exists(is_dynamic).unwrap_or(true) {
            return Arc::clone(expr);
        }
        let rewritten = Arc::clone(expr).transform_up(|part| {
            Ok(if self.has_kernel(&part) {
                Transformed::yes(Arc::new(FastCast(part)) as PhysicalExprRef)
            } else {
                Transformed::no(part)
            })
        });
        let Ok(rewritten) = rewritten else { return Arc::clone(expr) };
        self.has_changed |= rewritten.transformed;
        rewritten.data
    }

    fn has_kernel(&self, expr: &PhysicalExprRef) -> bool {
        let Some((operand, to, _)) = parts_of(&**expr) else { return false };
        operand.data_type(self.input).is_ok_and(|from| has_fast_path(&from, to))
    }
}

/// The operand, the target and the options of a cast.
fn parts_of(expr: &dyn PhysicalExpr) -> Option<(&PhysicalExprRef, &DataType, CastOptions<'_>)> {
    if let Some(cast) = expr.downcast_ref::<CastExpr>() {
        // DataFusion 55 lends the options, and 56 gives them.
        return Some((cast.expr(), cast.cast_type(), cast.cast_options().to_owned()));
    }
    let cast = expr.downcast_ref::<TryCastExpr>()?;
    let options = CastOptions { safe: true, format_options: DEFAULT_FORMAT_OPTIONS };
    Some((cast.expr(), cast.cast_type(), options))
}

#[derive(Debug, Eq)]
struct FastCast(PhysicalExprRef);

// The derives do not compile for an `Arc<dyn _>`.
impl PartialEq for FastCast {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq(&other.0)
    }
}

impl Hash for FastCast {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl fmt::Display for FastCast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl PhysicalExpr for FastCast {
    fn evaluate(&self, batch: &RecordBatch) -> Result<ColumnarValue> {
        let Some((operand, to, options)) = parts_of(&*self.0) else {
            return internal_err!("{self} is no cast");
        };
        let array = match operand.evaluate(batch)? {
            ColumnarValue::Array(array) => array,
            ColumnarValue::Scalar(value) => {
                let operand = Arc::new(Literal::new(value));
                return Arc::clone(&self.0).with_new_children(vec![operand])?.evaluate(batch);
            }
        };
        if has_fast_path(array.data_type(), to)
            && let Ok(result) = castiron_arrow::cast_with_options(&array, to, &options)
        {
            return Ok(result.into());
        }
        // DataFusion words the error.
        self.0.evaluate(batch)
    }

    fn data_type(&self, input: &Schema) -> Result<DataType> {
        self.0.data_type(input)
    }

    fn nullable(&self, input: &Schema) -> Result<bool> {
        self.0.nullable(input)
    }

    fn return_field(&self, input: &Schema) -> Result<FieldRef> {
        self.0.return_field(input)
    }

    fn children(&self) -> Vec<&PhysicalExprRef> {
        self.0.children()
    }

    fn with_new_children(
        self: Arc<Self>,
        children: Vec<PhysicalExprRef>,
    ) -> Result<PhysicalExprRef> {
        Ok(Arc::new(Self(Arc::clone(&self.0).with_new_children(children)?)))
    }

    fn evaluate_bounds(&self, children: &[&Interval]) -> Result<Interval> {
        self.0.evaluate_bounds(children)
    }

    fn propagate_constraints(
        &self,
        interval: &Interval,
        children: &[&Interval],
    ) -> Result<Option<Vec<Interval>>> {
        self.0.propagate_constraints(interval, children)
    }

    fn get_properties(&self, children: &[ExprProperties]) -> Result<ExprProperties> {
        self.0.get_properties(children)
    }

    fn fmt_sql(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt_sql(f)
    }

    /// Pruning takes a snapshot of a filter, and knows only DataFusion's own casts.
    fn snapshot(&self) -> Result<Option<PhysicalExprRef>> {
        Ok(Some(Arc::clone(&self.0)))
    }

    #[cfg(feature = "proto")]
    fn try_to_proto(
        &self,
        context: &datafusion::physical_expr_common::physical_expr::proto_encode::PhysicalExprEncodeCtx<'_>,
    ) -> Result<Option<datafusion_proto_models::protobuf::PhysicalExprNode>> {
        self.0.try_to_proto(context)
    }
}
