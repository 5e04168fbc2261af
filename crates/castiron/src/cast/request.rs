//! A cast as it was asked for.

use arrow_schema::{DataType, Field};

use super::by_name::in_target_order;
use super::exact::exact_type;
use crate::composite::nested::{rearrange, within};
use crate::driver::{Failure, Plan, chain, step};
use crate::error::excerpt;
use crate::flat::temporal::today;
use crate::plan::Planner;
use crate::types::Column;
use crate::types::path::FieldPath;
use crate::types::walk::{children, holds, with_field_at};
use crate::{Cause, Error, Options, SqlType, Target};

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
    /// The target, if it was given as an Arrow type.
    exact: Option<Field>,
    /// Whether `from` has the fields of its structs in another order than the column.
    is_rearranged: bool,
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
        let mut from = Column::read(inner)?;
        let asked = to.target_type()?.0;
        if options.fields_by_name {
            from = Column::read(&in_target_order(inner, &asked.field)?)?;
        }
        let is_rearranged = from.field != *inner;
        let exact = to.is_arrow_type().then(|| asked.field.clone());
        let to = asked.written_from(Some(&from.field))?;
        let mut options = options.clone();
        // All parts of a value must have the same date.
        if from.sql.holds(&|sql| matches!(sql, SqlType::Time { .. })) {
            options.today = Some(today(&options));
        }
        let (field, path) = (field.clone(), path.to_vec());
        Ok(Self { field, path, from, to, options, units_add_nulls, exact, is_rearranged })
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
        let exact = inner.exact.map(|exact| with_field_at(field, &[index], &exact));
        Ok(Outcome { plan, output, exact, ..inner })
    }

    fn plan_field(&self) -> Result<Outcome, Error> {
        let Self { from, to, options, .. } = self;
        let mut planner = Planner::new(options)?;
        planner.units_add_nulls = self.units_add_nulls;
        let plan = planner.plan_with_nullability(from, to)?;
        let is_all_null = from.sql == SqlType::Null;
        let nullable = from.field.is_nullable() || is_all_null || plan.may_add_nulls;
        let unused_option = if is_all_null { None } else { planner.unused_option() };
        let output = to.field.clone().with_name(from.field.name()).with_nullable(nullable);
        let exact = self.exact.as_ref().and_then(|asked| {
            let data_type = exact_type(&planner, Some(&from.field), asked, &output);
            (data_type != *output.data_type()).then(|| output.clone().with_data_type(data_type))
        });
        let mut plan: Plan = Box::new(plan);
        if self.is_rearranged {
            let field = from.field.clone();
            let arrange =
                step(
                    move |input| Ok(rearrange(&input.array.slice(0, input.len()), &field)?.into()),
                );
            plan = chain(arrange, plan);
        }
        Ok(Outcome { plan, output, exact, unused_option })
    }

    /// What an error adds to the cause: how the value was read.
    #[cold]
    pub fn detail_of(&self, failure: &Failure) -> String {
        let Options { date_formats, number_format, epoch, separators, .. } = &self.options;
        let is_binary =
            |field: &Field| Column::read(field).is_ok_and(|column| column.is_binary_text());
        // Such bytes are shown as escapes.
        let has_escape = failure.value.as_ref().is_some_and(|value| value.contains("\\x"));
        if failure.cause == Cause::Format && has_escape && holds(&self.from.field, &is_binary) {
            return ": its bytes are not UTF-8".to_owned();
        }
        let mut applied = Vec::new();
        if !date_formats.is_empty() {
            let formats: Vec<_> = date_formats.iter().map(|format| excerpt(format)).collect();
            applied.push(format!("the date format {}", formats.join(" or ")));
        }
        applied.extend(epoch.map(|unit| format!("the epoch {}", unit.name())));
        applied.extend(
            number_format.as_ref().map(|model| format!("the number format {}", excerpt(model))),
        );
        if let Some(marks) = separators.filter(|_| self.to.sql.holds(&SqlType::is_number)) {
            if marks.decimal != '.' {
                applied.push(format!("the decimal separator {:?}", marks.decimal));
            }
            applied.extend(marks.group.map(|group| format!("the group separator {group:?}")));
        }
        if applied.is_empty() {
            String::new()
        } else {
            format!(", under {}", applied.join(" and "))
        }
    }

    /// Whether the result has the source's type and values, in whatever layout.
    pub fn keeps_values(&self) -> bool {
        let finds_words = self.from.sql.holds(&|sql| self.options.has_null_words_for(sql));
        self.from.sql == self.to.sql && !finds_words && !self.is_rearranged
    }
}

pub(crate) struct Outcome {
    pub plan: Plan,
    /// What the plan writes.
    pub output: Field,
    /// What the result is then retyped as, if the target's children differ from those.
    pub exact: Option<Field>,
    /// What an option applies to, if the cast has no use for it.
    pub unused_option: Option<&'static str>,
}
