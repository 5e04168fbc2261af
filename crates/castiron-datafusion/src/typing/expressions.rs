//! Goes through one expression, and gives each kind of part to its rule.

use std::sync::Arc;

use castiron::SqlType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Case, Expr, ExprSchemable, Subquery};

use super::operand::Operand;
use super::{Scope, TypeResolver};
use crate::call::Call;
use crate::label::{label_of, labelled};
use crate::marks::Mark;
use crate::parameters::summed_type;
use crate::stand_ins;
use crate::walk::{columns, with_columns};

impl TypeResolver {
    pub(super) fn expression(&self, expr: Expr, schema: &DFSchema, scope: &Scope) -> Result<Expr> {
        let on_the_way_down = |mut expr| {
            self.undo_stand_in(&mut expr);
            self.claim_written(&mut expr)?;
            if Call::of(&expr).is_some()
                && let Expr::ScalarFunction(call) = &mut expr
            {
                // Its nullability is not yet in the schemas.
                self.note_change(true);
                self.keep_as_cast(&mut call.args[0])?;
            }
            Ok(Transformed::yes(expr))
        };
        let on_the_way_up = |mut expr| {
            if self.has_changed.get() {
                scope.renew(&mut expr);
            }
            self.part(expr, schema).map(Transformed::yes)
        };
        Ok(expr.transform_down_up(on_the_way_down, on_the_way_up)?.data)
    }

    pub(super) fn undo_stand_in(&self, expr: &mut Expr) {
        while let Some(original) = stand_ins::undo(expr) {
            *expr = original;
            self.note_change(true);
        }
    }

    pub(super) fn claim_written(&self, expr: &mut Expr) -> Result<()> {
        if self.claims && Mark::of(expr).is_some() {
            *expr = self.rewriter.written(std::mem::take(expr))?.data;
        }
        Ok(())
    }

    fn compared<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        schema: &DFSchema,
    ) -> Result<()> {
        self.operands(exprs, schema).map_or(Ok(()), |mut operands| self.compare(&mut operands))
    }

    fn part(&self, mut expr: Expr, schema: &DFSchema) -> Result<Expr> {
        self.decide_literal(&mut expr);
        if let Some((call, operand)) = Call::of(&expr)
            && let Ok((_, source)) = operand.to_field(schema)
        {
            // The operand has its label now, so a refusal is final.
            call.return_field(&source)?;
        }
        if let Some((name, operand)) = label_of(&expr) {
            // A second pass has just labelled the operand again.
            return Ok(labelled(operand.clone(), name.parse().ok().as_ref()));
        }
        let mut own = None;
        match &mut expr {
            Expr::Cast(_) | Expr::TryCast(_) => return self.cast(expr, schema),
            Expr::BinaryExpr(binary) => return Ok(self.binary(binary, schema)?.unwrap_or(expr)),
            Expr::Between(range) => {
                self.compared([&mut *range.expr, &mut range.low, &mut range.high], schema)?
            }
            Expr::InList(test) => {
                self.compared(std::iter::once(&mut *test.expr).chain(&mut test.list), schema)?
            }
            Expr::InSubquery(test) => {
                self.compared_with_rows(&mut test.expr, &mut test.subquery, schema)?
            }
            Expr::SetComparison(test) => {
                self.compared_with_rows(&mut test.expr, &mut test.subquery, schema)?
            }
            Expr::Like(like) | Expr::SimilarTo(like) => {
                self.texts([&mut *like.expr, &mut like.pattern], schema)?
            }
            Expr::Not(operand) => self.condition(operand, schema)?,
            Expr::Negative(operand) if self.expressions => {
                let numbers = |types: &[_]| Some(types.iter().map(summed_type).collect());
                self.convert_each(std::slice::from_mut(&mut **operand), schema, numbers)?
            }
            Expr::Case(case) => own = self.case(case, schema)?,
            Expr::ScalarFunction(call) => own = self.function(call, schema)?,
            Expr::AggregateFunction(call) => {
                self.aggregate(call.func.name(), &mut call.params.args, schema)?
            }
            Expr::WindowFunction(call) => {
                self.aggregate(call.fun.name(), &mut call.params.args, schema)?
            }
            _ => {}
        }
        // Even if it has the type now: `coalesce` loses it when it is simplified.
        if own.is_some() {
            self.note_change(true);
            expr = labelled(expr, own.as_ref());
        }
        Ok(expr)
    }

    fn cast(&self, expr: Expr, schema: &DFSchema) -> Result<Expr> {
        if !self.claims {
            return Ok(expr);
        }
        match expr {
            Expr::Cast(cast) if Mark::of_field(&cast.field) == Mark::Assigned => {
                self.assigned(*cast.expr, &cast.field, schema)
            }
            expr => {
                let claimed = self.rewriter.untyped(expr, schema)?;
                self.note_change(claimed.transformed);
                Ok(claimed.data)
            }
        }
    }

    /// Returns the own type of the result.
    fn case(&self, case: &mut Case, schema: &DFSchema) -> Result<Option<SqlType>> {
        let (whens, thens): (Vec<_>, Vec<_>) =
            case.when_then_expr.iter_mut().map(|(when, then)| (&mut **when, &mut **then)).unzip();
        match &mut case.expr {
            Some(subject) => self.compared(std::iter::once(&mut **subject).chain(whens), schema)?,
            None => whens.into_iter().try_for_each(|when| self.condition(when, schema))?,
        }
        let branches =
            self.operands(thens.into_iter().chain(case.else_expr.as_deref_mut()), schema);
        branches.map_or(Ok(None), |mut branches| self.unify(&mut branches))
    }

    fn compared_with_rows(
        &self,
        value: &mut Expr,
        rows: &mut Subquery,
        schema: &DFSchema,
    ) -> Result<()> {
        let mut columns = columns(&rows.subquery);
        self.uncover(value, schema);
        if let [column] = &mut columns[..]
            && let Some(value) = Operand::new(value, schema)
            && let Some(column) = Operand::new(column, rows.subquery.schema())
        {
            self.compare(&mut [value, column])?;
        }
        rows.subquery = with_columns(Arc::clone(&rows.subquery), columns)?;
        Ok(())
    }
}
