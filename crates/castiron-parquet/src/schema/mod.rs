//! Fields, the casts that change them, and other tools' descriptions of them.

pub(crate) mod arrays;
pub(crate) mod calendar;
pub(crate) mod casts;
pub(crate) mod compare;
pub(crate) mod fields;
pub(crate) mod leaves;
mod members;
pub(crate) mod metadata;
pub(crate) mod plan;
pub(crate) mod rearrange;
pub(crate) mod stored_types;
pub(crate) mod unify;
pub(crate) mod unknown_column;
