//! One cast of a query: its settings, the field of its result, and its run on a batch.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use castiron::{Cast, Error, Mode, Options, SqlType};
use datafusion::arrow::array::{ArrayRef, BooleanArray};
use datafusion::arrow::compute::{can_cast_types, nullif};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::{DataFusionError, Result, plan_datafusion_err};
use datafusion::logical_expr::ColumnarValue;

use crate::label::scalar_of;
use crate::own_types::{matrix_type, own_type, without_implied_scale, without_other_keys};

/// Far more casts than the running queries of a process hold.
const MOST_PLANS: usize = 4096;

/// Empty text stands for "not given".
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    /// A SQL type, or the name of an Arrow one after `arrow:`.
    pub to: String,
    /// Empty until the operand's type is final.
    pub from: String,
    pub strict: bool,
    /// TRY_CAST: a value that fails is NULL, whatever the mode.
    pub tolerant: bool,
    pub exact_floats: bool,
    pub zone: String,
    pub today: String,
    pub format: Option<String>,
    /// Until it is decided: the type that DataFusion gives this, if it was a typed literal.
    pub or_literal: Option<String>,
}

impl Call {
    const ARROW_PREFIX: &'static str = "arrow:";

    /// The target's name, for a layout that no SQL type names.
    pub fn layout_name(layout: &DataType) -> String {
        format!("{}{layout}", Self::ARROW_PREFIX)
    }

    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::new(if self.strict { Mode::Strict } else { Mode::NonStrict })
            .with_exact_floats(self.exact_floats);
        if !self.zone.is_empty() {
            options = options.with_time_zone(&self.zone)?;
        }
        if !self.today.is_empty() {
            options = options.with_today(&self.today)?;
        }
        Ok(self.format.as_deref().into_iter().fold(options, Options::with_number_format))
    }

    pub fn plan(&self, operand: &Field) -> Result<Cast> {
        let plan = || {
            let mut source = operand.clone();
            if !self.from.is_empty() {
                let from: SqlType = self.from.parse()?;
                source =
                    Field::new(operand.name(), operand.data_type().clone(), operand.is_nullable());
                if SqlType::from_field(&source)? != from {
                    source = source.with_metadata(from.to_field("").metadata().clone());
                }
            }
            match self.to.strip_prefix(Self::ARROW_PREFIX) {
                Some(layout) => Cast::new(&source, &layout.parse::<DataType>()?, &self.options()?),
                None => Cast::new(&source, &self.to.parse::<SqlType>()?, &self.options()?),
            }
        };
        plan().map_err(|error: Error| plan_datafusion_err!("{error}"))
    }

    /// The field of the result for any operand that can be cast.
    pub fn target(&self) -> Result<Field> {
        Ok(Arc::unwrap_or_clone(
            Self { from: String::new(), ..self.clone() }.return_field(&Field::new(
                "",
                DataType::Null,
                true,
            ))?,
        ))
    }

    /// Whether the operand is outside the matrix, so that Arrow's cast is to take it.
    pub fn falls_back(&self, operand: &Field) -> bool {
        let is_arrows = |target: Field| {
            own_type(&target).is_none() && can_cast_types(operand.data_type(), target.data_type())
        };
        self.from.is_empty() && matrix_type(operand).is_none() && self.target().is_ok_and(is_arrows)
    }

    pub fn return_field(&self, operand: &Field) -> Result<FieldRef> {
        if self.falls_back(operand) {
            return Ok(Arc::new(
                self.target()?.with_nullable(operand.is_nullable() || self.tolerant),
            ));
        }
        let field = without_implied_scale(self.plan(operand)?.output_field().clone());
        // Other metadata, such as a Parquet field id, belongs to the column and not to an expression.
        let field = without_other_keys(field);
        let nullable = field.is_nullable() || self.tolerant;
        Ok(Arc::new(field.with_nullable(nullable)))
    }

    pub fn invoke(self, operand: &Field, value: &ColumnarValue) -> Result<ColumnarValue> {
        let tolerant = self.tolerant;
        let array = value.to_array(1)?;
        let cast = self.cached_plan(
            operand.clone().with_data_type(array.data_type().clone()).with_nullable(true),
        )?;
        let result = match cast.apply(&array) {
            Err(Error::Value(_)) if tolerant => without_bad_rows(&cast, &array),
            result => result,
        };
        let result = result.map_err(|error| DataFusionError::External(Box::new(error)))?;
        Ok(match value {
            ColumnarValue::Array(_) => ColumnarValue::Array(result),
            ColumnarValue::Scalar(_) => ColumnarValue::Scalar(scalar_of(&result)?),
        })
    }

    fn cached_plan(self, operand: Field) -> Result<Cast> {
        static PLANS: LazyLock<RwLock<HashMap<(Call, Field), Cast>>> =
            LazyLock::new(RwLock::default);
        let key = (self, operand);
        if let Some(cast) = PLANS.read().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok(cast.clone());
        }
        let cast = key.0.plan(&key.1)?;
        let mut plans = PLANS.write().unwrap_or_else(PoisonError::into_inner);
        if plans.len() >= MOST_PLANS {
            plans.clear();
        }
        plans.insert(key, cast.clone());
        Ok(cast)
    }
}

/// TRY_CAST reads by the session's mode, as in Doris, and makes each row that fails NULL as a whole.
fn without_bad_rows(cast: &Cast, array: &ArrayRef) -> Result<ArrayRef, Error> {
    let mut is_bad = vec![false; array.len()];
    cast.find_rejects(array)?.iter().for_each(|reject| is_bad[reject.row] = true);
    cast.apply(&nullif(array, &BooleanArray::from(is_bad))?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cast_is_planned_once_for_all_batches() {
        let plan = || {
            Call { to: "INT".to_owned(), ..Call::default() }
                .cached_plan(Field::new("a", DataType::Utf8, true))
                .unwrap()
        };
        let first = plan();
        let second = plan();
        assert!(std::ptr::eq(first.output_field(), second.output_field()));
    }
}
