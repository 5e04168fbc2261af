//! The types that Doris would convert the arguments of DataFusion's functions to.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, TimeUnit};
use datafusion::common::Result;
use datafusion::logical_expr::type_coercion::functions::fields_with_udf;
use datafusion::logical_expr::{ScalarUDF, TypeSignature};

use crate::own_types::is_text;

/// The aggregates that take numbers alone.
pub(crate) const NUMERIC_AGGREGATES: [&str; 9] =
    ["sum", "avg", "stddev", "stddev_pop", "var", "var_pop", "corr", "covar_samp", "covar_pop"];

fn is_in_section(function: &ScalarUDF, section: &str) -> bool {
    function.documentation().is_some_and(|page| page.doc_section.label == section)
}

fn is_mathematical(function: &ScalarUDF) -> bool {
    is_in_section(function, "Math Functions")
}

pub(crate) fn is_textual(function: &ScalarUDF) -> bool {
    is_in_section(function, "String Functions")
        || is_in_section(function, "Regular Expression Functions")
}

/// Whether the planner may refuse arguments that Doris would convert for it.
pub(crate) fn converts_arguments(function: &ScalarUDF) -> bool {
    let signature = &function.signature().type_signature;
    !matches!(signature, TypeSignature::VariadicAny | TypeSignature::Any(_))
        && !signature.supports_zero_argument()
}

/// What DataFusion converts a function's arguments to, or its refusal of them.
pub(crate) fn coerced_types(function: &ScalarUDF, types: &[DataType]) -> Result<Vec<DataType>> {
    let fields: Vec<_> =
        types.iter().map(|each| Arc::new(Field::new("", each.clone(), true))).collect();
    let coerced = fields_with_udf(&fields, function)?;
    Ok(coerced.iter().map(|field| field.data_type().clone()).collect())
}

/// What Doris converts a function's arguments to, if they need it. A signature does not say what
/// each parameter is, so the likely conversions are tried until the function takes one.
pub(crate) fn converted_types(function: &ScalarUDF, types: &[DataType]) -> Option<Vec<DataType>> {
    use DataType::{Boolean, Float64, Int64, Utf8};
    let takes = |types: &[DataType]| coerced_types(function, types).is_ok();
    let needs_number =
        |each: &DataType| is_mathematical(function) && (is_text(each) || *each == Boolean);
    // Arrow's own cast of text must not step in.
    if let Ok(coerced) = coerced_types(function, types)
        && !types.iter().any(needs_number)
    {
        let converted: Vec<_> = types.iter().zip(&coerced).map(in_place_of_arrow).collect();
        return (converted != types && takes(&converted)).then_some(converted);
    }
    let is_fraction = |each: &DataType| each.is_numeric() && !each.is_integer();
    let is_flat = |each: &DataType| each.is_numeric() || each.is_temporal() || *each == Boolean;
    let as_double = |each: &DataType| if needs_number(each) { Float64 } else { each.clone() };
    let as_integer = |each: &DataType| {
        if needs_number(each) || is_fraction(each) { Int64 } else { each.clone() }
    };
    let as_text =
        |each: &DataType| if is_textual(function) && is_flat(each) { Utf8 } else { each.clone() };
    // The first argument is the subject, and the others are often counts.
    type Retyping<'a> = &'a dyn Fn(&DataType) -> DataType;
    let ways: [[Retyping<'_>; 2]; 5] = [
        [&as_double, &as_double],
        [&as_double, &as_integer],
        [&as_integer, &as_integer],
        [&as_text, &as_integer],
        [&as_text, &as_text],
    ];
    let converted = |way: &[Retyping<'_>; 2]| {
        types
            .iter()
            .enumerate()
            .map(|(position, each)| way[position.min(1)](each))
            .collect::<Vec<_>>()
    };
    let usual = ways.iter().map(converted).find(|converted| takes(converted));
    usual.or_else(|| (1..=MOST_CONVERTED).find_map(|count| search(types, 0, count, &takes)))
}

/// A bound on the search, whose time grows fast with it.
const MOST_CONVERTED: usize = 3;
const DATETIME: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);

/// What we convert an argument to, where DataFusion would have Arrow parse or print it.
fn in_place_of_arrow((given, coerced): (&DataType, &DataType)) -> DataType {
    match coerced {
        _ if is_text(given) == is_text(coerced) => given.clone(),
        _ if is_text(coerced) && !conversions(given).is_empty() => DataType::Utf8,
        _ if coerced.is_integer() => DataType::Int64,
        _ if coerced.is_floating() => DataType::Float64,
        DataType::Timestamp(_, None) => DATETIME,
        DataType::Date32 | DataType::Boolean => coerced.clone(),
        _ => given.clone(),
    }
}

/// What Doris can convert a value to without being asked, the likeliest first.
fn conversions(from: &DataType) -> &'static [DataType] {
    use DataType::{Boolean, Date32, Float64, Int64, Utf8};
    match from {
        Boolean => &[Int64, Utf8],
        Date32 | DataType::Timestamp(..) => &[DATETIME, Utf8, Int64],
        _ if from.is_numeric() => &[Int64, DATETIME, Date32, Utf8, Boolean],
        _ if is_text(from) => &[Float64, Int64, DATETIME, Date32, Boolean],
        _ => &[],
    }
}

/// Converts `count` of the arguments from `first` on, in the first way that the function takes.
fn search(
    types: &[DataType],
    first: usize,
    count: usize,
    takes: &dyn Fn(&[DataType]) -> bool,
) -> Option<Vec<DataType>> {
    /// Further arguments are those of a list, which DataFusion converts by itself.
    const MOST_ARGUMENTS: usize = 6;
    if count == 0 {
        return takes(types).then(|| types.to_vec());
    }
    for position in first..types.len().min(MOST_ARGUMENTS) {
        for to in conversions(&types[position]) {
            let mut converted = types.to_vec();
            converted[position] = to.clone();
            if let Some(found) = search(&converted, position + 1, count - 1, takes) {
                return Some(found);
            }
        }
    }
    None
}

/// What the operand of `sum` or of a minus sign becomes under `doris.expressions`.
pub(crate) fn summed_type(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Boolean => DataType::Int64,
        DataType::Dictionary(_, values) if values.is_string() => DataType::Float64,
        text if text.is_string() => DataType::Float64,
        other => other.clone(),
    }
}
