//! Fields, the casts that change them, and other tools' descriptions of them.

pub(crate) mod arrays;
pub(crate) mod calendar;
pub(crate) mod casts;
pub(crate) mod fields;
pub(crate) mod leaves;
pub(crate) mod metadata;
pub(crate) mod plan;
pub(crate) mod storable;
pub(crate) mod stored_types;
