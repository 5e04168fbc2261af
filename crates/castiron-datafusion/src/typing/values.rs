//! The types of the columns of a VALUES list.

use datafusion::arrow::datatypes::{DataType, Field, Schema};
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::binary::type_union_resolution;
use datafusion::logical_expr::{Expr, ExprSchemable, Values, lit};

use super::TypeResolver;
use super::nodes::named_as;
use super::operand::{Operand, own_type_of};
use crate::own_types::{field_of, own_type};

impl TypeResolver {
    pub(super) fn values(&self, list: &mut Values) -> Result<()> {
        let no_columns = &DFSchema::empty();
        let mut fields = Vec::new();
        for (position, old) in list.schema.fields().iter().enumerate() {
            let mut cells: Vec<_> = list.values.iter_mut().map(|row| &mut row[position]).collect();
            self.uncover_all(&mut cells, no_columns);
            let is_as_planned = |cell: &Expr| {
                cell.get_type(no_columns).is_ok_and(|own| own == *old.data_type())
                    && own_type_of(cell, no_columns).is_none()
            };
            let mut field = old.as_ref().clone();
            if own_type(old).is_some() || !cells.iter().all(|cell| is_as_planned(cell)) {
                field = self.values_column(&mut cells, old.data_type())?;
            }
            let has_null = self.has_changed.get()
                && cells.iter().any(|cell| cell.nullable(no_columns).unwrap_or(true));
            fields.push(field.with_nullable(old.is_nullable() || has_null));
        }
        if self.has_changed.get() {
            let renewed = Schema::new_with_metadata(fields, list.schema.metadata().clone());
            list.schema = named_as(&list.schema, &renewed)?;
        }
        Ok(())
    }

    /// Gives the cells one type anew, and returns its field.
    fn values_column(&self, cells: &mut [&mut Expr], planned: &DataType) -> Result<Field> {
        self.note_change(true);
        let (nulls, values): (Vec<_>, Vec<_>) =
            cells.iter_mut().partition(|cell| cell.as_literal().is_some_and(ScalarValue::is_null));
        let mut values: Vec<_> =
            values.into_iter().filter_map(|cell| Operand::new(cell, &DFSchema::empty())).collect();
        let own = self.unify(&mut values)?;
        let mut types: Vec<_> =
            values.iter().map(|value| value.field.data_type().clone()).collect();
        types.dedup();
        let data_type = match &types[..] {
            [only] => only.clone(),
            _ => type_union_resolution(&types).unwrap_or_else(|| planned.clone()),
        };
        values.iter_mut().try_for_each(|value| self.convert_by_arrow(value, &data_type))?;
        for null in nulls {
            **null = lit(ScalarValue::try_from(&data_type)?);
        }
        Ok(own
            .as_ref()
            .map_or_else(|| Field::new("", DataType::Null, true), field_of)
            .with_data_type(data_type))
    }
}
