//! Our hooks in DataFusion's SQL planner, which runs before any rule and sees no settings.

mod conversions;
mod external_tables;
mod map_brackets;
mod operators;
mod relations;
mod syntax;
mod type_names;

use std::sync::Arc;

pub(crate) use conversions::AllowConversions;
use datafusion::execution::SessionStateBuilder;
pub(crate) use map_brackets::with_plain_maps;
pub(crate) use syntax::{CastNamer, ConvertAsCast, SyntaxRewriter, cast_as};
pub(crate) use type_names::{Special, planned_field};

use crate::stand_ins;

pub(crate) fn install(mut builder: SessionStateBuilder) -> SessionStateBuilder {
    stand_ins::install(builder.scalar_functions().get_or_insert_default());
    builder.expr_planners().get_or_insert_default().push(Arc::new(operators::Operators));
    builder.relation_planners().get_or_insert_default().push(Arc::new(relations::Relations));
    builder
        .table_factories()
        .iter_mut()
        .flat_map(|all| all.values_mut())
        .for_each(external_tables::install);
    builder.with_type_planner(Arc::new(type_names::TypeNames))
}
