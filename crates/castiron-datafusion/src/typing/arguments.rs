//! The arguments and results of DataFusion's functions.

use castiron::SqlType;
use castiron::internal::list_element;
use datafusion::arrow::compute::can_cast_types;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, ExprSchemable, ScalarUDF};

use super::TypeResolver;
use super::lists::{array_of, move_label};
use super::operand::{Operand, own_type_of};
use crate::own_types::{field_of, is_own_time, is_text, matrix_type, own_type};
use crate::parameters::{NUMERIC_AGGREGATES, converted_types, is_textual, summed_type};

/// A STRUCT with the own types of these fields, if any has one.
fn struct_of<'a>(fields: impl Iterator<Item = &'a Expr>, schema: &DFSchema) -> Option<SqlType> {
    let own = |(position, field)| {
        (format!("f{position}"), own_type_of(field, schema).unwrap_or(SqlType::Null))
    };
    let types: Vec<_> = fields.enumerate().map(own).collect();
    types.iter().any(|(_, own)| *own != SqlType::Null).then_some(SqlType::Struct(types))
}

/// The own type that the result of an aggregate or a window function takes from its arguments.
pub(super) fn carried_type(name: &str, args: &[Expr], schema: &DFSchema) -> Option<SqlType> {
    let own = own_type_of(args.first()?, schema)?;
    let fits = |default: &Expr| {
        default.as_literal().is_some_and(|value| value.is_null())
            || own_type_of(default, schema).as_ref() == Some(&own)
    };
    match name {
        "min" | "max" | "any_value" | "first_value" | "last_value" | "nth_value" => Some(own),
        "lag" | "lead" if args.get(2).is_none_or(fits) => Some(own),
        "array_agg" => array_of(own),
        _ => None,
    }
}

impl TypeResolver {
    /// Converts the arguments, and returns the own type of the result.
    pub(super) fn function(
        &self,
        call: &mut ScalarFunction,
        schema: &DFSchema,
    ) -> Result<Option<SqlType>> {
        let ScalarFunction { func, args } = call;
        let unify = |branches: &mut [Expr]| {
            self.operands(branches, schema)
                .map_or(Ok(None), |mut operands| self.unify(&mut operands))
        };
        if let Some(own) = move_label(func.name(), args, schema) {
            self.convert_arguments(func, args, schema)?;
            return Ok(Some(own));
        }
        match func.name() {
            "coalesce" | "nvl" | "greatest" | "least" => return unify(args),
            "nvl2" if args.len() == 3 => return unify(&mut args[1..]),
            "make_array" => return Ok(unify(args)?.and_then(array_of)),
            "nullif" => {
                let Some(mut operands) = self.operands(args, schema) else { return Ok(None) };
                self.compare(&mut operands)?;
                return self.unify(&mut operands);
            }
            "array_element" | "array_max" | "array_min" | "array_any_value" => {
                self.convert_arguments(func, args, schema)?;
                let list = args.first().and_then(|list| list.get_type(schema).ok());
                return Ok(list
                    .as_ref()
                    .and_then(list_element)
                    .and_then(|element| own_type(element)));
            }
            "named_struct" => return Ok(struct_of(args.iter().skip(1).step_by(2), schema)),
            "struct" => return Ok(struct_of(args.iter(), schema)),
            "map" => {
                let element = |list: &Expr| own_type(list_element(&list.get_type(schema).ok()?)?);
                let [keys, values] = [0, 1].map(|position| args.get(position).and_then(element));
                let is_own = keys.is_some() || values.is_some();
                let part = |own: Option<SqlType>| Box::new(own.unwrap_or(SqlType::Null));
                return Ok(is_own.then(|| SqlType::Map(part(keys), part(values))));
            }
            "array_to_string" => {
                let has_own_elements = |list: &Operand<'_>| {
                    list_element(list.field.data_type()).is_some_and(|element| {
                        own_type(element).is_some_and(|own| own != SqlType::Json)
                    })
                };
                if let Some(mut list) = args
                    .first_mut()
                    .and_then(|list| Operand::new(list, schema))
                    .filter(has_own_elements)
                {
                    self.convert(&mut list, &SqlType::Array(Box::new(SqlType::String)))?;
                }
            }
            "concat" | "concat_ws" => self.texts(&mut *args, schema)?,
            "date_part" | "date_trunc" | "date_bin" | "to_char" | "to_time" => {
                self.times_of_day_among(&mut *args, schema)?
            }
            "arrow_cast" | "arrow_try_cast" => {
                let to =
                    args.get(1).and_then(|name| name.as_literal()?.try_as_str()??.parse().ok());
                let duration = field_of(&SqlType::Time { scale: 0 });
                if to.is_some_and(|to| is_text(&to) || !can_cast_types(duration.data_type(), &to)) {
                    self.times_of_day_among(&mut *args, schema)?;
                }
            }
            _ if is_textual(func) => self.own_texts(args, schema)?,
            _ => {}
        }
        self.convert_arguments(func, args, schema)?;
        Ok(None)
    }

    fn own_texts(&self, args: &mut [Expr], schema: &DFSchema) -> Result<()> {
        let mut operands = self.operands(args, schema).unwrap_or_default();
        // A LARGEINT may be a count.
        operands
            .iter_mut()
            .filter(|operand| operand.own_type() != Some(SqlType::LargeInt))
            .try_for_each(|operand| self.as_own_text(operand))
    }

    fn convert_arguments(
        &self,
        function: &ScalarUDF,
        args: &mut [Expr],
        schema: &DFSchema,
    ) -> Result<()> {
        self.convert_each(args, schema, |types| converted_types(function, types))
    }

    fn times_of_day_among(&self, args: &mut [Expr], schema: &DFSchema) -> Result<()> {
        self.operands(args, schema)
            .iter_mut()
            .flatten()
            .filter(|operand| is_own_time(&operand.field))
            .try_for_each(|operand| self.as_time_of_day(operand))
    }

    /// The same for an aggregate or a window function, whose result is labelled with its node.
    pub(super) fn aggregate(&self, name: &str, args: &mut [Expr], schema: &DFSchema) -> Result<()> {
        let each = |types: &[DataType], convert: fn(&DataType) -> DataType| {
            Some(types.iter().map(convert).collect())
        };
        match (name, args) {
            ("string_agg", args) => self.own_texts(args, schema),
            ("lag" | "lead", [value, _, default]) => {
                if let Some(own) = own_type_of(value, schema).filter(|own| *own != SqlType::Json) {
                    *default = self.assigned(std::mem::take(default), &field_of(&own), schema)?;
                }
                Ok(())
            }
            ("ntile", args) => {
                self.convert_each(args, schema, |types| each(types, |_| DataType::Int64))
            }
            // DataFusion's would keep a decimal's scale, and cut the half off.
            ("median" | "percentile_cont", args) => self.convert_each(args, schema, |types| {
                each(
                    types,
                    |each| if each.is_decimal() { DataType::Float64 } else { summed_type(each) },
                )
            }),
            (name, args) if NUMERIC_AGGREGATES.contains(&name) => {
                self.convert_each(args, schema, |types| each(types, summed_type))
            }
            _ => Ok(()),
        }
    }

    /// Under `doris.expressions`, converts each to the type that `wanted` gives for it.
    pub(super) fn convert_each(
        &self,
        args: &mut [Expr],
        schema: &DFSchema,
        wanted: impl Fn(&[DataType]) -> Option<Vec<DataType>>,
    ) -> Result<()> {
        if !self.expressions || args.is_empty() {
            return Ok(());
        }
        let operands: Option<Vec<_>> =
            args.iter_mut().map(|arg| Operand::new(arg, schema)).collect();
        let Some(mut operands) = operands else { return Ok(()) };
        let types: Vec<_> =
            operands.iter().map(|operand| operand.field.data_type().clone()).collect();
        for (operand, to) in operands.iter_mut().zip(wanted(&types).unwrap_or_default()) {
            if *operand.field.data_type() != to
                && let Some(sql) = matrix_type(&Field::new("", to, true))
            {
                self.convert(operand, &sql)?;
            }
        }
        Ok(())
    }
}
