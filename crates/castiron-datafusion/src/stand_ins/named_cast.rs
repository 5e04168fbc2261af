//! DataFusion names a cast after its operand alone, and so refuses two casts of one column in a
//! select list, a GROUP BY or its aggregates. This stand-in gives a cast a name with its type.

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility,
};

use crate::cast_function::operand_name;

/// Its arguments are the cast, and its type as it was written.
pub(crate) const NAMED_CAST: &str = "castiron_named_cast";

#[derive(Debug, PartialEq, Eq, Hash)]
struct NamedCast(Signature);

pub(crate) fn named_cast() -> ScalarUDF {
    NamedCast(Signature::any(2, Volatility::Immutable)).into()
}

pub(super) fn undo(call: &ScalarFunction) -> Option<Expr> {
    if call.name() == NAMED_CAST { call.args.first().cloned() } else { None }
}

impl ScalarUDFImpl for NamedCast {
    fn name(&self) -> &str {
        NAMED_CAST
    }

    fn schema_name(&self, args: &[Expr]) -> Result<String> {
        let word = if matches!(args.first(), Some(Expr::TryCast(_))) { "TRY_CAST" } else { "CAST" };
        let to = args.get(1).and_then(|to| to.as_literal()?.try_as_str()?).unwrap_or_default();
        Ok(format!("{word}({} AS {to})", operand_name(args)?))
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[0].clone())
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs<'_>) -> Result<FieldRef> {
        Ok(args.arg_fields[0].clone())
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        internal_err!("{NAMED_CAST} is taken out before a query runs")
    }
}
