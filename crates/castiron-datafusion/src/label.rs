//! Most of DataFusion's expressions drop metadata, and with it our own types. A *label* is a call
//! that puts it back, and changes no value.

use std::sync::Arc;

use castiron::SqlType;
use castiron::internal::retyped;
use datafusion::arrow::array::{ArrayRef, AsArray};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, Fields};
use datafusion::arrow::error::ArrowError;
use datafusion::common::{Result, ScalarValue, internal_err, plan_err};
use datafusion::logical_expr::sort_properties::{ExprProperties, SortProperties};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
    Volatility, lit,
};

use crate::own_types::field_of;

pub(crate) const LABEL: &str = "castiron_label";
/// In the place of a type's name: this label hides a type from the SQL planner, and is taken off again.
pub(crate) const HIDDEN: &str = "?";

/// The same values as a type with that storage, or with `None` as the bare storage. A nested type
/// labels its parts, and leaves alone those that it calls NULL.
pub(crate) fn labelled(expr: Expr, sql: Option<&SqlType>) -> Expr {
    let bare = label_of(&expr).map(|(_, operand)| operand.clone()).unwrap_or(expr);
    function().call(vec![bare, lit(sql.map(SqlType::to_string).unwrap_or_default())])
}

/// The label that an expression is, and its operand.
pub(crate) fn label_of(expr: &Expr) -> Option<(&str, &Expr)> {
    match expr {
        Expr::ScalarFunction(call) if call.name() == LABEL => {
            Some((call.args.get(1)?.as_literal()?.try_as_str()??, call.args.first()?))
        }
        _ => None,
    }
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Label(Signature);

pub(crate) fn function() -> Arc<ScalarUDF> {
    Arc::new(Label(Signature::any(2, Volatility::Immutable)).into())
}

impl ScalarUDFImpl for Label {
    fn name(&self) -> &str {
        LABEL
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        internal_err!("the type of {LABEL} depends on its literal argument")
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs<'_>) -> Result<FieldRef> {
        let operand = &args.arg_fields[0];
        let bare = Field::new(operand.name(), operand.data_type().clone(), operand.is_nullable());
        let Some(name) = args.scalar_arguments[1].and_then(|name| name.try_as_str()?) else {
            return plan_err!("{LABEL} is put in by the planner, and is not meant to be called");
        };
        Ok(Arc::new(name.parse().map_or(bare.clone(), |sql| with_label(&bare, &sql))))
    }

    fn output_ordering(&self, inputs: &[ExprProperties]) -> Result<SortProperties> {
        Ok(inputs[0].sort_properties)
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let value = &args.args[0];
        if value.data_type() == *args.return_type() {
            return Ok(value.clone());
        }
        let array = retyped(&value.to_array(1)?, args.return_type()).map_err(ArrowError::from)?;
        Ok(match value {
            ColumnarValue::Array(_) => ColumnarValue::Array(array),
            ColumnarValue::Scalar(_) => ColumnarValue::Scalar(scalar_of(&array)?),
        })
    }
}

fn with_label(field: &Field, sql: &SqlType) -> Field {
    let parts = |fields: &Fields, types: &[&SqlType]| {
        fields.iter().zip(types).map(|(field, sql)| with_label(field, sql)).collect()
    };
    let data_type = match (sql, field.data_type()) {
        (SqlType::Array(sql), DataType::List(element)) => {
            DataType::List(Arc::new(with_label(element, sql)))
        }
        (SqlType::Struct(types), DataType::Struct(fields)) if types.len() == fields.len() => {
            DataType::Struct(parts(fields, &types.iter().map(|(_, sql)| sql).collect::<Vec<_>>()))
        }
        (SqlType::Map(key, value), DataType::Map(entries, is_sorted))
            if let DataType::Struct(fields) = entries.data_type() =>
        {
            let entries = entries
                .as_ref()
                .clone()
                .with_data_type(DataType::Struct(parts(fields, &[key, value])));
            DataType::Map(Arc::new(entries), *is_sorted)
        }
        (SqlType::Null, _) => return field.clone(),
        _ => return field.clone().with_metadata(field_of(sql).metadata().clone()),
    };
    field.clone().with_data_type(data_type)
}

/// The value of an array of one row.
pub(crate) fn scalar_of(row: &ArrayRef) -> Result<ScalarValue> {
    match row.as_list_opt() {
        // The general way would drop the tag of the elements.
        Some(list) => Ok(ScalarValue::List(Arc::new(list.clone()))),
        None => ScalarValue::try_from_array(row, 0),
    }
}
