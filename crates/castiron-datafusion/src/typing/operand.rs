//! An expression whose type is looked at, and the conversions that can be put around it.

use std::sync::Arc;

use castiron::SqlType;
use datafusion::arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::{Expr, ExprSchemable};

use super::TypeResolver;
use crate::call::CastTarget;
use crate::label::labelled;
use crate::marks::{CastParts, Mark, arrow_cast, cast_to, written_field};
use crate::own_types::{
    TIME_OF_DAY, field_of, is_own_time, is_text, is_time_of_day, matrix_type, own_type,
};

pub(super) struct Operand<'a> {
    pub expr: &'a mut Expr,
    pub field: FieldRef,
}

/// The own type of an expression. Operators have none, and a long chain of them is slow to type.
pub(super) fn own_type_of(expr: &Expr, schema: &DFSchema) -> Option<SqlType> {
    if matches!(expr, Expr::BinaryExpr(_)) {
        None
    } else {
        own_type(&expr.to_field(schema).ok()?.1)
    }
}

/// The operand of a cast that DataFusion put in to match types. Those to other types, as for
/// `AT TIME ZONE` or for adding days, are part of what was written.
pub(super) fn under_inserted_cast(expr: &Expr) -> Option<&Expr> {
    use DataType::*;
    let cast = CastParts::of(expr)
        .filter(|cast| Mark::of_field(cast.field) == Mark::Inserted && !cast.is_try)?;
    let to = cast.field.data_type();
    let matches_types = (to.is_numeric() && !to.is_unsigned_integer())
        || matches!(
            to,
            Boolean
                | UInt32
                | FixedSizeBinary(16)
                | Utf8
                | LargeUtf8
                | Utf8View
                | Date32
                | Date64
                | Time32(_)
                | Time64(_)
                | Timestamp(_, None)
                | Duration(TimeUnit::Microsecond)
        );
    matches_types.then_some(cast.operand)
}

impl<'a> Operand<'a> {
    /// `None` if DataFusion cannot type it, which DataFusion will then report.
    pub fn new(expr: &'a mut Expr, schema: &DFSchema) -> Option<Self> {
        let field = expr.to_field(schema).ok()?.1;
        Some(Self { expr, field })
    }

    pub fn own_type(&self) -> Option<SqlType> {
        own_type(&self.field)
    }

    pub fn is_null(&self) -> bool {
        self.field.data_type().is_null()
    }

    pub fn is_text(&self) -> bool {
        self.own_type().is_none() && is_text(self.field.data_type())
    }

    pub fn string_literal(&self) -> Option<&str> {
        if self.is_text() { self.expr.as_literal()?.try_as_str()? } else { None }
    }

    /// Its type by Doris's rules, in which an integer literal has the narrowest that holds it.
    pub fn doris_type(&self) -> Option<SqlType> {
        match *self.expr {
            Expr::Literal(ScalarValue::Int64(Some(value)), _) => Some(match value {
                _ if i8::try_from(value).is_ok() => SqlType::TinyInt,
                _ if i16::try_from(value).is_ok() => SqlType::SmallInt,
                _ if i32::try_from(value).is_ok() => SqlType::Int,
                _ => SqlType::BigInt,
            }),
            Expr::Placeholder(_) if self.is_null() => None,
            // Bytes are no text to DataFusion.
            _ => matrix_type(&self.field).filter(|sql| *sql != SqlType::String || self.is_text()),
        }
    }

    fn wrap(&mut self, field: Field, wrap: impl FnOnce(Expr) -> Result<Expr>) -> Result<()> {
        *self.expr = wrap(std::mem::take(self.expr))?;
        self.field = Arc::new(field);
        Ok(())
    }
}

impl TypeResolver {
    /// Takes off the casts that a view's or a VALUES's planning put in, where they hide what we must see.
    pub(super) fn uncover_all(&self, exprs: &mut [&mut Expr], schema: &DFSchema) {
        let is_ours = |expr: &Expr| {
            let bare = under_inserted_cast(expr).unwrap_or(expr);
            Mark::of(bare) == Some(Mark::Arrow) || own_type_of(bare, schema).is_some()
        };
        let has_cast = exprs.iter().any(|expr| under_inserted_cast(expr).is_some());
        if has_cast && (self.expressions || exprs.iter().any(|expr| is_ours(expr))) {
            for expr in exprs {
                if let Some(operand) = under_inserted_cast(expr) {
                    **expr = operand.clone();
                    self.note_change(true);
                }
            }
        }
    }

    pub(super) fn uncover(&self, expr: &mut Expr, schema: &DFSchema) {
        self.uncover_all(&mut [expr], schema);
    }

    /// `None` unless there is work to do: at the default level, only for one of our own types.
    pub(super) fn operands<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        schema: &DFSchema,
    ) -> Option<Vec<Operand<'a>>> {
        let mut exprs: Vec<_> = exprs.into_iter().collect();
        self.uncover_all(&mut exprs, schema);
        if !self.expressions && exprs.iter().all(|expr| own_type_of(expr, schema).is_none()) {
            return None;
        }
        exprs.into_iter().map(|expr| Operand::new(expr, schema)).collect()
    }

    fn written_cast(&self, operand: &mut Operand<'_>, to: FieldRef) -> Result<()> {
        self.note_change(true);
        operand.wrap(to.as_ref().clone(), |expr| {
            let cast = cast_to(expr, to);
            Ok(if self.claims { self.rewriter.written(cast)?.data } else { cast })
        })
    }

    /// Casts by our rules, unless it is of that type and in its usual layout.
    pub(super) fn convert(&self, operand: &mut Operand<'_>, to: &SqlType) -> Result<()> {
        let is_usual = operand.is_text()
            || operand.own_type().is_some()
            || operand.field.data_type() == field_of(to).data_type();
        if is_usual && matrix_type(&operand.field).as_ref() == Some(to) {
            return Ok(());
        }
        self.written_cast(operand, written_field(to))
    }

    pub(super) fn convert_by_arrow(&self, operand: &mut Operand<'_>, to: &DataType) -> Result<()> {
        if operand.field.data_type() == to {
            return Ok(());
        }
        self.note_change(true);
        operand.wrap(Field::new("", to.clone(), true), |expr| Ok(arrow_cast(expr, to)))
    }

    /// Makes a TIME of ours one of DataFusion's, for which a value outside a day is bad. One of
    /// DataFusion's gets the same unit, since it compares no two that differ.
    pub(super) fn as_time_of_day(&self, operand: &mut Operand<'_>) -> Result<()> {
        if is_time_of_day(operand.field.data_type()) {
            return self.convert_by_arrow(operand, &TIME_OF_DAY);
        }
        if !is_own_time(&operand.field) {
            return Ok(());
        }
        let field = Mark::Written(&CastTarget::Arrow(TIME_OF_DAY).to_string()).on(Field::new(
            "",
            TIME_OF_DAY,
            true,
        ));
        self.written_cast(operand, field)
    }

    /// Makes text of one of our types, whose storage would mean nothing as text.
    pub(super) fn as_own_text(&self, operand: &mut Operand<'_>) -> Result<()> {
        match operand.own_type() {
            None
            | Some(
                SqlType::Json | SqlType::Bitmap | SqlType::Hll | SqlType::DateTime { scale: 6 },
            ) => Ok(()),
            Some(_) => self.convert(operand, &SqlType::String),
        }
    }

    pub(super) fn label(&self, operand: &mut Operand<'_>, sql: Option<&SqlType>) -> Result<()> {
        let metadata = sql.map(|sql| field_of(sql).metadata().clone()).unwrap_or_default();
        let field = operand.field.as_ref().clone().with_metadata(metadata);
        if own_type(&field) == operand.own_type() {
            return Ok(());
        }
        self.note_change(true);
        operand.wrap(field, |expr| Ok(labelled(expr, sql)))
    }
}
