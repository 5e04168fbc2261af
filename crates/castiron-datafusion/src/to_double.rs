//! Snowflake's `to_double` and `try_to_double`.

use std::sync::Arc;

use castiron::{Mode, SqlType};
use datafusion::arrow::array::new_empty_array;
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{Result, ScalarValue, plan_datafusion_err, plan_err};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    TypeSignature, Volatility,
};

use crate::call::{Call, CastTarget};
use crate::cast_function::as_scalar;

#[derive(Debug, PartialEq, Eq, Hash)]
struct ToDouble {
    strict: bool,
    signature: Signature,
}

pub(crate) fn functions() -> [Arc<ScalarUDF>; 2] {
    let signature = || {
        Signature::one_of(vec![TypeSignature::Any(1), TypeSignature::Any(2)], Volatility::Immutable)
    };
    [true, false].map(|strict| Arc::new(ToDouble { strict, signature: signature() }.into()))
}

/// The cast that a call of either function is, and its operand.
pub(crate) fn as_call(expr: &Expr) -> Option<(Call, &Expr)> {
    let Expr::ScalarFunction(function) = expr else { return None };
    let to_double = function.func.inner().downcast_ref::<ToDouble>()?;
    Some((to_double.call(function.args.get(1).map(Expr::as_literal)).ok()?, function.args.first()?))
}

impl ToDouble {
    fn call(&self, format: Option<Option<&ScalarValue>>) -> Result<Call> {
        let format = match format.map(|format| format?.try_as_str()?) {
            Some(None) => {
                return plan_err!("the format of {} must be a string literal", self.name());
            }
            given => given.flatten().map(str::to_owned),
        };
        Ok(Call {
            mode: if self.strict { Mode::Strict } else { Mode::NonStrict },
            exact_floats: true,
            format,
            ..Call::new(CastTarget::Sql(SqlType::Double))
        })
    }
}

impl ScalarUDFImpl for ToDouble {
    fn name(&self) -> &str {
        if self.strict { "to_double" } else { "try_to_double" }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Float64)
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs<'_>) -> Result<FieldRef> {
        let call = self.call(args.scalar_arguments.get(1).copied())?;
        let operand = &args.arg_fields[0];
        // It takes fewer types than CAST does.
        castiron::to_double(operand, &new_empty_array(operand.data_type()), call.format.as_deref())
            .map_err(|error| plan_datafusion_err!("{}: {error}", self.name()))?;
        call.return_field(operand)
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        self.call(args.args.get(1).map(as_scalar))?.invoke(&args.arg_fields[0], &args.args[0])
    }
}
