//! ARRAY, MAP and STRUCT. Each cast takes its values apart into whole child columns, runs the
//! children's own casts over them, and puts the results together again.

mod assemble;
mod build;
mod child;
mod lists;
mod map_keys;
mod parse;
mod print;
mod rearrange;
mod relayout;
mod split;
mod split_flat;
mod surprises;

use arrow_array::cast::AsArray;

pub(crate) use assemble::{Assembler, ChildColumns};
pub(crate) use build::build;
pub(crate) use child::within;
pub(crate) use lists::{Lists, Offsets};
pub(crate) use parse::from_text;
pub(crate) use print::{Notation, to_text};
pub use rearrange::rearrange;
pub(crate) use relayout::to_list_layout;
pub(crate) use surprises::surprises;

use crate::driver::{Input, Plan, step};
use crate::plan::Planner;
use crate::types::Column;
use crate::{Error, SqlType};

/// The child columns of a nested array, without what lies outside a slice.
fn take_apart(sql: &SqlType, input: Input<'_>) -> Result<ChildColumns, Error> {
    let nulls = input.nulls.cloned();
    Ok(match sql {
        SqlType::Struct(_) => {
            let children = input.array.as_struct().columns().to_vec();
            ChildColumns { offsets: None, children, hidden: nulls.clone(), nulls }
        }
        _ => {
            let Lists { offsets, elements, hidden } = Lists::read(input)?;
            let children = if matches!(sql, SqlType::Map(..)) {
                elements.as_struct().columns().to_vec()
            } else {
                vec![elements]
            };
            ChildColumns { offsets: Some(offsets), children, hidden, nulls }
        }
    })
}

/// ARRAY to ARRAY, MAP to MAP, or STRUCT to STRUCT.
pub(crate) fn between(planner: &Planner<'_>, from: &Column, to: &Column) -> Result<Plan, Error> {
    let assembler = Assembler::new(planner, &from.children()?, to)?;
    let sql = from.sql.clone();
    Ok(step(move |input| assembler.run(input, take_apart(&sql, input)?)))
}
