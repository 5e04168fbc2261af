//! Casts from and to VARIANT, in the Parquet Variant encoding.

mod check;
mod decode;
mod encode;
mod from_json;
mod render;
mod shredded;
mod storage;
mod writer;

use crate::driver::Plan;
use crate::plan::Planner;
use crate::types::Column;
use crate::{Error, SqlType};

pub(crate) fn plan(planner: &Planner<'_>, from: &Column, to: &Column) -> Result<Plan, Error> {
    if from.sql == SqlType::Variant {
        decode::from_variant(planner, to)
    } else if from.sql == SqlType::Json && planner.options.level.is_some() {
        Ok(from_json::from_json(planner.options.level))
    } else {
        encode::to_variant(planner, from)
    }
}
