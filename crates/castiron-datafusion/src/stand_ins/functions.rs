//! Stand-ins for functions that the planner would refuse our types, or Doris's conversions.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::config::ConfigOptions;
use datafusion::common::{Result, ScalarValue};
use datafusion::execution::{FunctionRegistry, SessionState};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::planner::{
    ExprPlanner, PlannerResult, RawAggregateExpr, RawWindowExpr,
};
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::{
    ColumnarValue, Documentation, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, TypeSignature,
};

use super::StandIn;
use crate::own_types::TIME_OF_DAY;
use crate::parameters::{NUMERIC_AGGREGATES, coerced_types, converted_types, converts_arguments};

const OF_TIMES: [&str; 3] = ["date_trunc", "date_bin", "to_time"];
const OF_BRANCHES: [&str; 6] = ["coalesce", "nvl", "nvl2", "nullif", "greatest", "least"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Leniency {
    /// One of our TIMEs may stand for a time of day, and an address may stand beside text.
    OwnTypes,
    /// Numbers and text may stand for each other.
    Arguments,
    /// Any types may stand beside each other.
    Branches,
}

/// A function that takes more types when it is planned. A worker finds it under the inner one's
/// name, so it must run as that does.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Lenient {
    inner: Arc<ScalarUDF>,
    leniency: Leniency,
    signature: Signature,
}

fn inner_of(function: &Arc<ScalarUDF>) -> &Arc<ScalarUDF> {
    function.inner().downcast_ref::<Lenient>().map_or(function, |lenient| &lenient.inner)
}

fn lenient(function: &Arc<ScalarUDF>, leniency: Leniency) -> ScalarUDF {
    let inner = Arc::clone(inner_of(function));
    let mut signature = inner.signature().clone();
    signature.type_signature = match signature.type_signature {
        // These stay, since `information_schema` lists them.
        TypeSignature::OneOf(own) if leniency == Leniency::OwnTypes => {
            TypeSignature::OneOf([own, vec![TypeSignature::UserDefined]].concat())
        }
        _ => TypeSignature::UserDefined,
    };
    Lenient { inner, leniency, signature }.into()
}

pub(crate) fn install(functions: &mut [Arc<ScalarUDF>]) {
    for function in functions {
        if OF_TIMES.contains(&function.name()) || OF_BRANCHES.contains(&function.name()) {
            *function = Arc::new(lenient(function, Leniency::OwnTypes));
        }
    }
}

/// For planning one statement under `doris.expressions`.
pub(crate) fn accept_conversions(state: &mut SessionState) -> Result<()> {
    let functions: Vec<_> = state.scalar_functions().values().cloned().collect();
    for function in &functions {
        if OF_BRANCHES.contains(&function.name()) {
            state.register_udf(Arc::new(lenient(function, Leniency::Branches)))?;
        } else if converts_arguments(function) {
            state.register_udf(Arc::new(lenient(function, Leniency::Arguments)))?;
        }
    }
    state.register_udf(Arc::new(StandIn::Number.function()))?;
    state.register_expr_planner(Arc::new(Aggregates))
}

pub(super) fn undo(call: &ScalarFunction) -> Option<Expr> {
    Some(call.func.inner().downcast_ref::<Lenient>()?.inner.call(call.args.clone()))
}

impl Lenient {
    /// The types that the inner function is likely to get, if these will be converted for it.
    fn substitutes(&self, types: &[DataType]) -> Option<Vec<DataType>> {
        if self.leniency != Leniency::Arguments && coerced_types(&self.inner, types).is_ok() {
            return None;
        }
        let has_duration = types.iter().any(|data_type| matches!(data_type, DataType::Duration(_)));
        let each = |change: &dyn Fn(&DataType) -> DataType| {
            coerced_types(&self.inner, &types.iter().map(change).collect::<Vec<_>>()).ok()
        };
        let as_own_types = || {
            each(&|data_type| match data_type {
                DataType::Duration(_) | DataType::Time32(_) | DataType::Time64(_)
                    if has_duration =>
                {
                    TIME_OF_DAY
                }
                DataType::FixedSizeBinary(16) => DataType::Utf8,
                other => other.clone(),
            })
        };
        match self.leniency {
            Leniency::OwnTypes => as_own_types(),
            Leniency::Arguments => match converted_types(&self.inner, types) {
                Some(converted) => coerced_types(&self.inner, &converted).ok(),
                None if has_duration && coerced_types(&self.inner, types).is_err() => {
                    as_own_types()
                }
                None => None,
            },
            Leniency::Branches => as_own_types().or_else(|| each(&|_| DataType::Utf8)),
        }
    }
}

impl ScalarUDFImpl for Lenient {
    fn name(&self) -> &str {
        self.inner.name()
    }

    fn aliases(&self) -> &[String] {
        self.inner.aliases()
    }

    fn schema_name(&self, args: &[Expr]) -> Result<String> {
        self.inner.schema_name(args)
    }

    fn documentation(&self) -> Option<&Documentation> {
        self.inner.documentation()
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn coerce_types(&self, types: &[DataType]) -> Result<Vec<DataType>> {
        if self.substitutes(types).is_some() {
            Ok(types.to_vec())
        } else {
            coerced_types(&self.inner, types)
        }
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        self.inner.return_type(types)
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs<'_>) -> Result<FieldRef> {
        let types: Vec<_> = args.arg_fields.iter().map(|field| field.data_type().clone()).collect();
        let Some(substitutes) = self.substitutes(&types) else {
            return self.inner.return_field_from_args(args);
        };
        let arg_fields: Vec<_> = substitutes
            .into_iter()
            .map(|data_type| Arc::new(Field::new("", data_type, true)))
            .collect();
        // The text of a unit stays, but a number in text is not yet one.
        let is_kept = |(value, field): (&Option<_>, &FieldRef)| {
            value.filter(|value: &&ScalarValue| {
                !value.data_type().is_string() || field.data_type().is_string()
            })
        };
        let scalar_arguments: Vec<_> =
            args.scalar_arguments.iter().zip(&arg_fields).map(is_kept).collect();
        self.inner.return_field_from_args(ReturnFieldArgs {
            arg_fields: &arg_fields,
            scalar_arguments: &scalar_arguments,
        })
    }

    fn with_updated_config(&self, config: &ConfigOptions) -> Option<ScalarUDF> {
        Some(lenient(&Arc::new(self.inner.inner().with_updated_config(config)?), self.leniency))
    }

    fn simplify(&self, args: Vec<Expr>, info: &SimplifyContext) -> Result<ExprSimplifyResult> {
        self.inner.simplify(args, info)
    }

    fn short_circuits(&self) -> bool {
        self.inner.short_circuits()
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        self.inner.invoke_with_args(args)
    }
}

/// Aggregates are planned without a schema, so each argument gets a stand-in.
#[derive(Debug)]
struct Aggregates;

fn stand_in_for_numbers(name: &str, args: &mut [Expr]) {
    if !NUMERIC_AGGREGATES.contains(&name) && name != "median" {
        return;
    }
    for arg in args {
        *arg = StandIn::Number.function().call(vec![std::mem::take(arg)]);
    }
}

impl ExprPlanner for Aggregates {
    fn plan_aggregate(&self, mut raw: RawAggregateExpr) -> Result<PlannerResult<RawAggregateExpr>> {
        stand_in_for_numbers(raw.func.name(), &mut raw.args);
        Ok(PlannerResult::Original(raw))
    }

    fn plan_window(&self, mut raw: RawWindowExpr) -> Result<PlannerResult<RawWindowExpr>> {
        stand_in_for_numbers(raw.func_def.name(), &mut raw.args);
        Ok(PlannerResult::Original(raw))
    }
}
