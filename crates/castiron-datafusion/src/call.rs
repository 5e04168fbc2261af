//! One cast of a query: its settings, the field of its result, and its run on a batch.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use castiron::internal::type_holds;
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

/// The type that a cast writes. As text, it is a SQL type, or the name of an Arrow one after `arrow:`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CastTarget {
    Sql(SqlType),
    /// A layout that no SQL type names.
    Arrow(DataType),
}

const ARROW_PREFIX: &str = "arrow:";

impl CastTarget {
    /// Whether its SQL type, or one inside that, passes `test`.
    pub fn holds(&self, test: fn(&SqlType) -> bool) -> bool {
        match self {
            Self::Sql(sql) => type_holds(sql, test),
            Self::Arrow(layout) => SqlType::from_field(&Field::new("", layout.clone(), true))
                .is_ok_and(|sql| type_holds(&sql, test)),
        }
    }
}

impl FromStr for CastTarget {
    type Err = DataFusionError;

    fn from_str(text: &str) -> Result<Self> {
        match text.strip_prefix(ARROW_PREFIX) {
            Some(layout) => Ok(Self::Arrow(layout.parse()?)),
            None => text.parse().map(Self::Sql).map_err(plan_error),
        }
    }
}

impl fmt::Display for CastTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sql(sql) => write!(f, "{sql}"),
            Self::Arrow(layout) => write!(f, "{ARROW_PREFIX}{layout}"),
        }
    }
}

pub(crate) fn plan_error(error: Error) -> DataFusionError {
    plan_datafusion_err!("{error}")
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub to: CastTarget,
    /// `None` until the operand's type is final.
    pub from: Option<SqlType>,
    pub mode: Mode,
    /// TRY_CAST: a value that fails is NULL, whatever the mode.
    pub tolerant: bool,
    pub exact_floats: bool,
    pub zone: Option<String>,
    pub today: Option<String>,
    pub format: Option<String>,
    /// Until it is decided: the type that DataFusion gives this, if it was a typed literal.
    pub or_literal: Option<DataType>,
}

impl Call {
    pub fn new(to: CastTarget) -> Self {
        Self {
            to,
            from: None,
            mode: Mode::NonStrict,
            tolerant: false,
            exact_floats: false,
            zone: None,
            today: None,
            format: None,
            or_literal: None,
        }
    }

    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::new(self.mode).with_exact_floats(self.exact_floats);
        if let Some(zone) = &self.zone {
            options = options.with_time_zone(zone)?;
        }
        if let Some(today) = &self.today {
            options = options.with_today(today)?;
        }
        if let Some(format) = &self.format {
            options = options.with_number_format(format);
        }
        Ok(options)
    }

    pub fn plan(&self, operand: &Field) -> Result<Cast> {
        let plan = || {
            let mut source = operand.clone();
            if let Some(from) = &self.from {
                source =
                    Field::new(operand.name(), operand.data_type().clone(), operand.is_nullable());
                if SqlType::from_field(&source)? != *from {
                    source = source.with_metadata(from.to_field("").metadata().clone());
                }
            }
            match &self.to {
                CastTarget::Arrow(layout) => Cast::new(&source, layout, &self.options()?),
                CastTarget::Sql(sql) => Cast::new(&source, sql, &self.options()?),
            }
        };
        plan().map_err(plan_error)
    }

    /// The field of the result for any operand that can be cast.
    pub fn target(&self) -> Result<Field> {
        let nulls = Field::new("", DataType::Null, true);
        Self { from: None, ..self.clone() }.return_field(&nulls).map(Arc::unwrap_or_clone)
    }

    /// Whether the operand is outside the matrix, so that Arrow's cast is to take it.
    pub fn falls_back(&self, operand: &Field) -> bool {
        let is_arrows = |target: Field| {
            own_type(&target).is_none() && can_cast_types(operand.data_type(), target.data_type())
        };
        self.from.is_none() && matrix_type(operand).is_none() && self.target().is_ok_and(is_arrows)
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
            Call::new(CastTarget::Sql(SqlType::Int))
                .cached_plan(Field::new("a", DataType::Utf8, true))
                .unwrap()
        };
        let first = plan();
        let second = plan();
        assert!(std::ptr::eq(first.output_field(), second.output_field()));
    }
}
