//! One type for the branches of CASE, `coalesce`, VALUES or a UNION.

use castiron::SqlType;
use castiron::coercion::Coercion;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::Result;

use super::TypeResolver;
use super::operand::Operand;
use crate::own_types::{field_of, is_own_time, is_time_of_day, matrix_type, own_type};

pub(super) fn are_alike(operands: &[&mut Operand<'_>]) -> bool {
    operands.windows(2).all(|pair| {
        pair[0].field.data_type() == pair[1].field.data_type()
            && pair[0].own_type() == pair[1].own_type()
    })
}

pub(super) fn common_type(types: impl IntoIterator<Item = Option<SqlType>>) -> Option<SqlType> {
    types
        .into_iter()
        .try_fold(SqlType::Null, |common, next| Coercion::new().common_type(&common, &next?))
}

/// Here, unlike in a comparison, text beside another flat type stays text.
fn doris_type(branches: &[&mut Operand<'_>]) -> Option<SqlType> {
    let types: Vec<_> = branches.iter().map(|branch| branch.doris_type()).collect::<Option<_>>()?;
    let is_nested =
        |sql: &SqlType| matches!(sql, SqlType::Array(_) | SqlType::Map(..) | SqlType::Struct(_));
    if types.contains(&SqlType::String) && !types.iter().any(is_nested) {
        return Some(SqlType::String);
    }
    common_type(types.into_iter().map(Some))
}

/// The common type, if one of ours can hold all branches without reading any in a new way.
fn family_type(branches: &[&mut Operand<'_>]) -> Option<SqlType> {
    let common = common_type(branches.iter().map(|branch| matrix_type(&branch.field)))?;
    let belongs = |branch: &Operand<'_>| match (&common, branch.own_type()) {
        (SqlType::DateTime { .. }, Some(SqlType::DateTime { .. }))
        | (SqlType::Time { .. }, Some(SqlType::Time { .. })) => true,
        (SqlType::DateTime { .. }, None) => *branch.field.data_type() == DataType::Date32,
        (SqlType::LargeInt, None) => branch.field.data_type().is_integer(),
        (SqlType::Ipv6, Some(SqlType::Ipv4)) => true,
        (common, own) => own.as_ref() == Some(common),
    };
    branches.iter().all(|branch| belongs(branch)).then_some(common)
}

impl TypeResolver {
    /// Converts the branches as far as our rules go, and leaves the rest to DataFusion. Returns
    /// the own type of the result, if it has one.
    pub(super) fn unify(&self, all: &mut [Operand<'_>]) -> Result<Option<SqlType>> {
        let mut branches: Vec<_> = all.iter_mut().filter(|branch| !branch.is_null()).collect();
        if are_alike(&branches) {
            return Ok(branches.first().and_then(|branch| branch.own_type()));
        }
        let has_own = branches.iter().any(|branch| branch.own_type().is_some());
        let by_doris = self.expressions.then(|| doris_type(&branches)).flatten();
        if let Some(common) =
            by_doris.or_else(|| if has_own { family_type(&branches) } else { None })
        {
            branches.iter_mut().try_for_each(|branch| self.convert(branch, &common))?;
            return Ok(own_type(&field_of(&common)));
        }
        let has_text = branches.iter().any(|branch| branch.is_text());
        let has_time_of_day =
            branches.iter().any(|branch| is_time_of_day(branch.field.data_type()));
        let are_times = (has_text || has_time_of_day)
            && branches.iter().any(|branch| is_own_time(&branch.field));
        for branch in branches {
            match branch.own_type() {
                None | Some(SqlType::Time { .. }) if are_times => self.as_time_of_day(branch)?,
                Some(SqlType::Ipv4 | SqlType::Ipv6 | SqlType::Variant) if has_text => {
                    self.as_own_text(branch)?
                }
                _ => self.label(branch, None)?,
            }
        }
        Ok(None)
    }
}
