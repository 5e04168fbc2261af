//! The second half of taking over a cast, once its operand's type is final: the call learns that
//! type, or goes back to being DataFusion's cast where the two cannot differ.

use castiron::SqlType;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, Result, plan_datafusion_err};
use datafusion::logical_expr::{Expr, ExprSchemable, cast, try_cast};

use crate::call::Call;
use crate::{native, to_double};

pub(crate) fn resolve(expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let Some((mut call, operand)) = Call::of(&expr)
        .or_else(|| to_double::as_call(&expr))
        .filter(|(call, _)| call.from.is_empty())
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
    call.from =
        SqlType::from_field(&source).map_err(|error| plan_datafusion_err!("{error}"))?.to_string();
    if !call.from.replace("DATETIME", "").contains("TIME") {
        call.today.clear();
    }
    call.return_field(&source)?;
    let is_plain = call.format.is_none() && !call.to.contains("CHAR(");
    let operand = operand.clone();
    Ok(Transformed::yes(match is_plain {
        true if call.from == call.to && source.data_type() == target.data_type() => operand,
        true if native::agrees(&source, &target) => by_arrow(operand),
        _ => call.applied_to(operand),
    }))
}
