//! A cast as it was asked for, which can be planned for more than one purpose.

use arrow_schema::{DataType, Field};

use crate::composite::nested::{child_of, within};
use crate::driver::Plan;
use crate::error::excerpt;
use crate::flat::temporal::today;
use crate::plan::{Planner, Purpose};
use crate::types::Column;
use crate::types::path::{Steps, not_found};
use crate::{Error, Options, SqlType, Target};

pub(crate) struct Request {
    /// The whole column.
    pub field: Field,
    /// The way to the part that is cast. Empty for the whole column.
    steps: Steps,
    /// The part, and what it becomes.
    pub from: Column,
    pub to: Column,
    pub options: Options,
    units_add_nulls: bool,
}

impl Request {
    pub fn new(
        field: &Field,
        steps: Steps,
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let units_add_nulls = to.units_add_nulls();
        let mut part = field;
        let mut is_entry = false;
        for &index in &steps {
            // Keys can become equal or NULL, which only the cast of a whole map deals with.
            if is_entry && index == 0 {
                let problem =
                    format!("to change the keys in {}, cast the whole MAP", excerpt(field.name()));
                return Err(Error::InvalidOption(problem));
            }
            is_entry = matches!(part.data_type(), DataType::Map(..));
            part = child_of(part.data_type(), index).ok_or_else(|| not_found(field, ""))?;
        }
        let from = Column::read(part)?;
        let to = to.target_type()?.0.written_from(Some(part))?;
        let mut options = options.clone();
        // A later plan must have the same date.
        if from.sql.holds(&|sql| matches!(sql, SqlType::Time { .. })) {
            options.today = Some(today(&options));
        }
        Ok(Self { field: field.clone(), steps, from, to, options, units_add_nulls })
    }

    pub fn plan(&self, purpose: Purpose) -> Result<Outcome, Error> {
        self.plan_inside(&self.field, &self.steps, false, purpose)
    }

    fn plan_inside(
        &self,
        field: &Field,
        steps: &[usize],
        is_entry: bool,
        purpose: Purpose,
    ) -> Result<Outcome, Error> {
        let Some((&index, rest)) = steps.split_first() else { return self.plan_part(purpose) };
        let child = child_of(field.data_type(), index).ok_or_else(|| not_found(field, ""))?;
        let is_map = matches!(field.data_type(), DataType::Map(..));
        let inner = self.plan_inside(child, rest, is_map, purpose)?;
        let name = if is_entry { "value" } else { child.name() };
        let (plan, output) =
            within(field, index, name, self.options.mode, (inner.plan, inner.output));
        Ok(Outcome { plan, output, ..inner })
    }

    fn plan_part(&self, purpose: Purpose) -> Result<Outcome, Error> {
        let Self { from, to, options, .. } = self;
        let mut planner = Planner::new(options)?;
        planner.purpose = purpose;
        planner.units_add_nulls = self.units_add_nulls;
        let plan = planner.held_to_matrix(from, to)?;
        let is_all_null = from.sql == SqlType::Null;
        let nullable = from.field.is_nullable() || is_all_null || plan.may_add_nulls;
        Ok(Outcome {
            plan: Box::new(plan),
            output: to.field.clone().with_name(from.field.name()).with_nullable(nullable),
            unused_option: planner.unused_option().filter(|_| !is_all_null),
        })
    }

    /// Whether the result has the source's type and values, in whatever layout.
    pub fn keeps_values(&self) -> bool {
        let finds_words =
            !self.options.null_words.is_empty() && self.from.sql.holds(&SqlType::is_text);
        self.from.sql == self.to.sql && !finds_words
    }
}

pub(crate) struct Outcome {
    pub plan: Plan,
    pub output: Field,
    /// What an option applies to, if the cast has no use for it.
    pub unused_option: Option<&'static str>,
}
