//! A cast as it was asked for.

use arrow_schema::{DataType, Field};

use crate::composite::nested::within;
use crate::driver::Plan;
use crate::error::excerpt;
use crate::flat::temporal::today;
use crate::plan::Planner;
use crate::types::Column;
use crate::types::path::FieldPath;
use crate::types::walk::children;
use crate::{Error, Options, SqlType, Target};

pub(crate) struct Request {
    /// The whole column.
    pub field: Field,
    /// The field that is cast. Empty for the whole column.
    path: FieldPath,
    /// That field, and what it becomes.
    pub from: Column,
    pub to: Column,
    pub options: Options,
    units_add_nulls: bool,
}

impl Request {
    pub fn new(
        field: &Field,
        path: &[usize],
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let units_add_nulls = to.units_add_nulls();
        let mut inner = field;
        let mut is_entry = false;
        for &index in path {
            // Keys can become equal or NULL, which only the cast of a whole map deals with.
            if is_entry && index == 0 {
                let problem =
                    format!("to change the keys in {}, cast the whole MAP", excerpt(field.name()));
                return Err(Error::InvalidOption(problem));
            }
            is_entry = matches!(inner.data_type(), DataType::Map(..));
            inner = &children(inner)[index];
        }
        let from = Column::read(inner)?;
        let to = to.target_type()?.0.written_from(Some(inner))?;
        let mut options = options.clone();
        // All parts of a value must have the same date.
        if from.sql.holds(&|sql| matches!(sql, SqlType::Time { .. })) {
            options.today = Some(today(&options));
        }
        Ok(Self { field: field.clone(), path: path.to_vec(), from, to, options, units_add_nulls })
    }

    pub fn plan(&self) -> Result<Outcome, Error> {
        self.plan_inside(&self.field, &self.path, false)
    }

    fn plan_inside(&self, field: &Field, path: &[usize], is_entry: bool) -> Result<Outcome, Error> {
        let Some((&index, rest)) = path.split_first() else { return self.plan_field() };
        let child = &children(field)[index];
        let is_map = matches!(field.data_type(), DataType::Map(..));
        let inner = self.plan_inside(child, rest, is_map)?;
        let name = if is_entry { "value" } else { child.name() };
        let (plan, output) =
            within(field, index, name, self.options.mode, (inner.plan, inner.output));
        Ok(Outcome { plan, output, ..inner })
    }

    fn plan_field(&self) -> Result<Outcome, Error> {
        let Self { from, to, options, .. } = self;
        let mut planner = Planner::new(options)?;
        planner.units_add_nulls = self.units_add_nulls;
        let plan = planner.plan_with_nullability(from, to)?;
        let is_all_null = from.sql == SqlType::Null;
        let nullable = from.field.is_nullable() || is_all_null || plan.may_add_nulls;
        Ok(Outcome {
            plan: Box::new(plan),
            output: to.field.clone().with_name(from.field.name()).with_nullable(nullable),
            unused_option: if is_all_null { None } else { planner.unused_option() },
        })
    }

    /// Whether the result has the source's type and values, in whatever layout.
    pub fn keeps_values(&self) -> bool {
        let finds_words = self.from.sql.holds(&|sql| self.options.has_null_words_for(sql));
        self.from.sql == self.to.sql && !finds_words
    }
}

pub(crate) struct Outcome {
    pub plan: Plan,
    pub output: Field,
    /// What an option applies to, if the cast has no use for it.
    pub unused_option: Option<&'static str>,
}
