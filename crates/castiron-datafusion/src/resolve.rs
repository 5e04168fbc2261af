//! The second half of taking over a cast, once its operand's type is final: the call learns that
//! type, or goes back to being DataFusion's cast where the two cannot differ.

use castiron::SqlType;
use castiron::internal::type_holds;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Expr, ExprSchemable, cast, try_cast};

use crate::call::{Call, CastTarget, plan_error};
use crate::{native, to_double};

pub(crate) fn resolve(expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let Some((mut call, operand)) = Call::of(&expr)
        .or_else(|| to_double::as_call(&expr))
        .filter(|(call, _)| call.from.is_none())
    else {
        return Ok(native::unmark(expr, schema));
    };
    let source = operand.to_field(schema)?.1;
    let target = expr.to_field(schema)?.1;
    let is_try = call.tolerant;
    let by_arrow =
        |operand| (if is_try { try_cast } else { cast })(operand, target.data_type().clone());
    if call.falls_back(&source) {
        // Ours then takes the result, since it may have to cut it.
        return resolve(call.applied_to(by_arrow(operand.clone())), schema);
    }
    let from = SqlType::from_field(&source).map_err(plan_error)?;
    if !type_holds(&from, |sql| matches!(sql, SqlType::Time { .. })) {
        call.today = None;
    }
    let is_same_type = call.to == CastTarget::Sql(from.clone());
    call.from = Some(from);
    call.return_field(&source)?;
    let cuts =
        call.to.holds(|sql| matches!(sql, SqlType::Char(Some(_)) | SqlType::Varchar(Some(_))));
    let is_plain = call.format.is_none() && !cuts;
    let operand = operand.clone();
    Ok(Transformed::yes(match is_plain {
        true if is_same_type && source.data_type() == target.data_type() => operand,
        true if native::agrees(&source, &target) => by_arrow(operand),
        _ => call.applied_to(operand),
    }))
}
