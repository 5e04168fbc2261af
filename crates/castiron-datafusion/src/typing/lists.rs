//! DataFusion's functions from lists to lists, which drop the metadata of the elements.

use castiron::SqlType;
use castiron::internal::list_element;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::logical_expr::{Expr, ExprSchemable};

use super::operand::own_type_of;
use crate::label::labelled;
use crate::own_types::{field_of, own_type};

/// Their other arguments are positions or flags.
const OF_ONE_LIST: [&str; 6] = [
    "array_distinct",
    "array_pop_back",
    "array_pop_front",
    "array_reverse",
    "array_slice",
    "array_sort",
];
/// Each of their arguments is a list or an element.
const OF_SEVERAL: [&str; 10] = [
    "array_append",
    "array_concat",
    "array_except",
    "array_intersect",
    "array_prepend",
    "array_remove",
    "array_remove_all",
    "array_replace",
    "array_replace_all",
    "array_union",
];

/// An ARRAY of a type, if its elements need a label.
pub(super) fn array_of(element: SqlType) -> Option<SqlType> {
    own_type(&field_of(&element)).map(|element| SqlType::Array(Box::new(element)))
}

fn own_element(list: &Expr, schema: &DFSchema) -> Option<SqlType> {
    own_type(list_element(&list.get_type(schema).ok()?)?)
}

/// The own type of such a function's result. The labels come off its arguments, since DataFusion
/// checks that the result of constants has the type that it foresaw.
pub(super) fn move_label(name: &str, args: &mut [Expr], schema: &DFSchema) -> Option<SqlType> {
    // Any type without metadata takes a label off.
    let bare = || Box::new(SqlType::String);
    let sources = match name {
        "array_repeat" => return array_of(own_type_of(args.first()?, schema)?),
        "map_keys" | "map_values" => {
            let map = args.first_mut()?;
            let DataType::Map(entries, _) = map.get_type(schema).ok()? else { return None };
            let DataType::Struct(sides) = entries.data_type() else { return None };
            let result = array_of(own_type(sides.get(usize::from(name == "map_values"))?)?)?;
            *map = labelled(std::mem::take(map), Some(&SqlType::Map(bare(), bare())));
            return Some(result);
        }
        _ if OF_ONE_LIST.contains(&name) => args.get_mut(..1)?,
        _ if OF_SEVERAL.contains(&name) => args,
        _ => return None,
    };
    let is_null = |source: &Expr| source.as_literal().is_some_and(|value| value.is_null());
    let mut types = sources
        .iter()
        .filter(|source| !is_null(source))
        .map(|source| own_element(source, schema).or_else(|| own_type_of(source, schema)));
    let own = types.next()??;
    if !types.all(|other| other.as_ref() == Some(&own)) {
        return None;
    }
    let result = array_of(own)?;
    for list in sources.iter_mut().filter(|source| own_element(source, schema).is_some()) {
        *list = labelled(std::mem::take(list), Some(&SqlType::Array(bare())));
    }
    Some(result)
}
