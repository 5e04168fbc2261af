//! The one function that every cast becomes.
//!
//! It has no state that must travel: each setting is a literal argument, and so is the source's
//! SQL type, whose tag a serialized plan would lose. A worker needs only to know its name.

use std::sync::Arc;

use castiron::{Mode, SqlType};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::{Result, ScalarValue, internal_err, plan_err};
use datafusion::logical_expr::expr::schema_name_from_exprs;
use datafusion::logical_expr::preimage::PreimageResult;
use datafusion::logical_expr::simplify::SimplifyContext;
use datafusion::logical_expr::sort_properties::{ExprProperties, SortProperties};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, lit,
};

use crate::call::{Call, plan_error};
use crate::{ordering, preimage};

const NAME: &str = "castiron_cast";
const OR_LITERAL: &str = " or literal ";

impl Call {
    /// Empty text stands for a setting that is not given.
    pub fn applied_to(&self, value: Expr) -> Expr {
        let mut flags =
            String::from(if self.mode == Mode::Strict { "strict" } else { "non-strict" });
        if self.tolerant {
            flags += " try";
        }
        if self.exact_floats {
            flags += " exact";
        }
        if let Some(literal) = &self.or_literal {
            flags += &format!("{OR_LITERAL}{literal}");
        }
        let from = self.from.as_ref().map(SqlType::to_string);
        let settings =
            [Some(self.to.to_string()), from, Some(flags), self.zone.clone(), self.today.clone()];
        let settings =
            settings.into_iter().map(Option::unwrap_or_default).chain(self.format.clone()).map(lit);
        function().call(std::iter::once(value).chain(settings).collect())
    }

    /// The call that an expression is, and its operand.
    pub fn of(expr: &Expr) -> Option<(Self, &Expr)> {
        let Expr::ScalarFunction(call) = expr else { return None };
        if call.name() != NAME {
            return None;
        }
        let (value, settings) = call.args.split_first()?;
        Some((Self::read(settings.iter().map(Expr::as_literal)).ok()?, value))
    }

    fn read<'a>(arguments: impl Iterator<Item = Option<&'a ScalarValue>>) -> Result<Self> {
        let texts: Option<Vec<_>> = arguments.map(|argument| argument?.try_as_str()?).collect();
        let Some(&[to, from, flags, zone, today, ref format @ ..]) = texts.as_deref() else {
            return plan_err!("{NAME} is what CAST is planned as, and is not meant to be called");
        };
        let given = |text: &str| (!text.is_empty()).then(|| text.to_owned());
        let (flags, literal) = flags.split_once(OR_LITERAL).unwrap_or((flags, ""));
        let has = |flag| flags.split(' ').any(|word| word == flag);
        Ok(Self {
            to: to.parse()?,
            from: given(from).map(|from| from.parse()).transpose().map_err(plan_error)?,
            mode: if has("strict") { Mode::Strict } else { Mode::NonStrict },
            tolerant: has("try"),
            exact_floats: has("exact"),
            zone: given(zone),
            today: given(today),
            format: format.first().map(|&format| format.to_owned()),
            or_literal: given(literal).map(|literal| literal.parse()).transpose()?,
        })
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct CastFunction(Signature);

pub(crate) fn function() -> Arc<ScalarUDF> {
    Arc::new(CastFunction(Signature::variadic_any(Volatility::Immutable)).into())
}

impl ScalarUDFImpl for CastFunction {
    fn name(&self) -> &str {
        NAME
    }

    fn schema_name(&self, args: &[Expr]) -> Result<String> {
        // Until it is resolved it is named as a cast is, so that DataFusion's rewrites need no alias. After
        // that the name must differ from the operand's, beside which a join may project it.
        match Call::read(args.iter().skip(1).map(Expr::as_literal)) {
            Ok(call) if call.from.is_some() => {
                Ok(format!("{NAME}({})", schema_name_from_exprs(args)?))
            }
            _ => operand_name(args),
        }
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn preimage(
        &self,
        args: &[Expr],
        value: &Expr,
        info: &SimplifyContext,
    ) -> Result<PreimageResult> {
        let call = Call::read(args.iter().skip(1).map(Expr::as_literal))?;
        let source = info.get_data_type(&args[0])?;
        let range = value
            .as_literal()
            .and_then(|value| preimage::range(&call.to, call.zone.as_deref(), &source, value));
        Ok(range.map_or(PreimageResult::None, |range| PreimageResult::Range {
            expr: args[0].clone(),
            interval: Box::new(range),
        }))
    }

    fn output_ordering(&self, inputs: &[ExprProperties]) -> Result<SortProperties> {
        // The range of a literal is its value.
        let call = Call::read(inputs.iter().skip(1).map(|setting| Some(setting.range.lower())));
        Ok(match call {
            Ok(call) => ordering::order_of_result(&call, &inputs[0]),
            Err(_) => SortProperties::Unordered,
        })
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        internal_err!("the type of {NAME} depends on its literal arguments")
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs<'_>) -> Result<FieldRef> {
        let call = Call::read(args.scalar_arguments.iter().skip(1).copied())?;
        // Until it is resolved, the operand may be a type of ours that has lost its label.
        let is_resolved = call.from.is_some();
        call.return_field(&args.arg_fields[0])
            .or_else(|refusal| if is_resolved { Err(refusal) } else { call.target().map(Arc::new) })
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Call::read(args.args.iter().skip(1).map(as_scalar))?
            .invoke(&args.arg_fields[0], &args.args[0])
    }
}

/// The name of a function's column is that of its first argument, as a cast's is.
pub(crate) fn operand_name(args: &[Expr]) -> Result<String> {
    Ok(args.first().map(|operand| operand.schema_name().to_string()).unwrap_or_default())
}

pub(crate) fn as_scalar(value: &ColumnarValue) -> Option<&ScalarValue> {
    if let ColumnarValue::Scalar(scalar) = value { Some(scalar) } else { None }
}

#[cfg(test)]
mod tests {
    use datafusion::arrow::datatypes::Field;

    use super::*;

    #[test]
    fn the_source_type_survives_the_loss_of_its_tag() {
        let call = Call { from: Some(SqlType::Ipv4), ..Call::new("STRING".parse().unwrap()) };
        let sent = Call::of(&call.applied_to(lit(1u32))).unwrap().0;
        let result = sent.invoke(
            &Field::new("", DataType::UInt32, true),
            &ColumnarValue::Scalar(ScalarValue::UInt32(Some(1))),
        );
        assert_eq!(as_scalar(&result.unwrap()), Some(&ScalarValue::from("0.0.0.1")));
    }
}
