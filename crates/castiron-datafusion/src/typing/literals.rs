//! Typed literals, such as `TIME '10:30:15.5'`, are DataFusion's. But its planner makes the same
//! expression of one as of a cast of the string, and only [`crate::sql`] sees which was written.
//! Without it, this file decides.

use castiron::SqlType;
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::{ColumnarValue, Expr};

use super::TypeResolver;
use crate::call::{Call, CastTarget};
use crate::cast_function::as_scalar;
use crate::marks::arrow_cast;

fn our_reading(call: Call, text: &ScalarValue) -> Option<ScalarValue> {
    let result =
        call.invoke(&Field::new("", text.data_type(), true), &ColumnarValue::Scalar(text.clone()));
    as_scalar(&result.ok()?).filter(|value| !value.is_null()).cloned()
}

/// Whether a literal is left to DataFusion: it is ours only if we can read it and DataFusion cannot.
pub(crate) fn is_typed_literal(text: &str, stock: &DataType, to: &SqlType) -> bool {
    let text = ScalarValue::from(text);
    text.cast_to(stock).is_ok()
        || our_reading(Call::new(CastTarget::Sql(to.clone())), &text).is_none()
}

/// A cast of a string that DataFusion could read as a typed literal.
struct Undecided {
    call: Call,
    operand: Expr,
    stock: ScalarValue,
}

impl Undecided {
    fn of(expr: &Expr) -> Option<Self> {
        let (mut call, operand) = Call::of(expr)?;
        let stock_type = call.or_literal.take()?;
        let text =
            operand.as_literal().filter(|text| text.data_type().is_string() && !text.is_null())?;
        Some(Self { stock: text.cast_to(&stock_type).ok()?, operand: operand.clone(), call })
    }

    fn readings_agree(&self) -> bool {
        let in_stock_layout =
            Call { to: CastTarget::Arrow(self.stock.data_type()), ..self.call.clone() };
        let ours = self.operand.as_literal().and_then(|text| our_reading(self.call.clone(), text));
        ours.and_then(|ours| our_reading(in_stock_layout, &ours)).as_ref() == Some(&self.stock)
    }

    fn is_date(&self) -> bool {
        self.stock.data_type() == DataType::Date32
    }
}

impl TypeResolver {
    /// For a whole column of a SELECT or cell of VALUES, and the operand of a cast. There the type shows, so if both
    /// readings give one value, it gets the cast's type.
    pub(super) fn keep_as_cast(&self, expr: &mut Expr) -> Result<()> {
        if let Expr::Alias(alias) = expr {
            return self.keep_as_cast(&mut alias.expr);
        }
        self.claim_written(expr)?;
        if let Some(undecided) = Undecided::of(expr)
            .filter(|undecided| !undecided.is_date() && undecided.readings_agree())
        {
            *expr = undecided.call.applied_to(undecided.operand);
        }
        Ok(())
    }

    /// Anywhere else it is DataFusion's. Only a DATE with a time and a zone in it is more likely a cast.
    pub(super) fn decide_literal(&self, expr: &mut Expr) {
        if let Some(undecided) = Undecided::of(expr)
            .filter(|undecided| !undecided.is_date() || undecided.readings_agree())
        {
            *expr = arrow_cast(undecided.operand, &undecided.stock.data_type());
        }
    }
}
