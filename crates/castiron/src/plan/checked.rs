//! Adds checks to a cast, which count the values that it changes or make them fail.

use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::DataType;

use super::{Planner, ValuePrinter};
use crate::composite::nested;
use crate::driver::{
    Check, Findings, Input, Observer, Output, Plan, Screening, Step, note_rule_rows, without_rows,
};
use crate::flat::{number, temporal, text};
use crate::options::Zone;
use crate::types::Column;
use crate::{Cause, Epoch, Error, Mode, Options, Remedy, SqlType, Warning, WarningKind};

impl Planner<'_> {
    /// `plan` casts between these two columns, and is given the checks of that pair.
    pub fn checked(&self, from: &Column, to: &Column, plan: Plan) -> Result<Plan, Error> {
        let mut checks = self.checks(from, to)?;
        checks.extend(self.skipped_times(from, to)?);
        checks.extend(self.misread_numbers(from, to));
        Ok(self.with_checks(from, to, plan, checks))
    }

    pub fn with_checks(&self, from: &Column, to: &Column, plan: Plan, checks: Vec<Check>) -> Plan {
        if checks.is_empty() {
            return plan;
        }
        let lossless = self.options.lossless;
        self.lossless_checks.update(|count| {
            count + usize::from(lossless && checks.iter().any(|check| check.finds_changes))
        });
        // An example of a zoned value shows the clock that its owner knows.
        let mut shown = self.options.clone();
        if !shown.is_zone_set
            && let Some(zone) = from.zone().and_then(Zone::session)
        {
            shown.zone = zone;
        }
        let printers = [ValuePrinter::new(from, &shown), ValuePrinter::new(to, self.options)];
        Box::new(Checked {
            plan,
            checks,
            lossless,
            from: from.clone(),
            to: to.sql.clone(),
            printers,
            date_format: self.date_format().map(str::to_owned),
        })
    }

    /// The parts of nested values, JSON and VARIANT have casts of their own, and are checked there.
    fn checks(&self, from: &Column, to: &Column) -> Result<Vec<Check>, Error> {
        use temporal::changes as of_time;
        let options: &Options = self.options;
        let (source, target) = (&from.sql, &to.sql);
        let is_cut = matches!(target, SqlType::Char(Some(_)) | SqlType::Varchar(Some(_)));
        let is_number_or_text = source.is_number() || source.is_text();
        let check = match options.epoch {
            _ if from.is_uuid() => None,
            _ if target.is_nested() => return Ok(nested::surprises(source, target, options)),
            _ if target.is_text() && source.is_float() => (is_cut || !options.exact_floats)
                .then(|| number::changes::of_printed_float(from, is_cut, options)),
            _ if target.is_text() => (is_cut && source.is_text()).then(text::cut_values),
            _ if source.is_temporal() && (target.is_temporal() || target.is_number()) => {
                return Ok(of_time::of_temporal(from, to, options));
            }
            _ if !is_number_or_text => None,
            Some(unit) if target.is_temporal() => {
                temporal::epoch::changes(unit, from, self.notation_of_counts(from), to, options)
            }
            _ if target.is_temporal() && source.is_text() => {
                return Ok(of_time::of_text(to, self.syntax(target)?, options));
            }
            _ if target.is_temporal() => return Ok(of_time::of_number(from, to, options)),
            _ if source.is_text() && target.is_number() => {
                let notation = self.notation(target);
                // Strict mode reads no fraction as an integer.
                let is_whole = options.mode == Mode::Strict && target.integer_bits().is_some();
                if is_whole {
                    None
                } else {
                    number::changes::of_number(from, to, notation, options)
                }
            }
            _ if source.is_number() && (target.is_number() || *target == SqlType::Boolean) => {
                number::changes::of_number(from, to, None, options)
            }
            _ => None,
        };
        Ok(check.into_iter().collect())
    }

    /// For local times that become instants in a zone whose clocks jump.
    fn skipped_times(&self, from: &Column, to: &Column) -> Result<Option<Check>, Error> {
        let is_checked_inside = matches!(from.sql, SqlType::Json | SqlType::Variant);
        if to.zone().is_none() || self.options.zone.fixed_offset().is_some() || is_checked_inside {
            return Ok(None);
        }
        let (&DataType::Timestamp(unit, _), None) = (to.data_type(), from.zone()) else {
            return Ok(None);
        };
        let to_wall_clock = self.unchecked(from, &to.in_layout(DataType::Timestamp(unit, None)))?;
        Ok(Some(temporal::changes::skipped_times(to_wall_clock, to, self.options)))
    }

    fn misread_numbers(&self, from: &Column, to: &Column) -> Option<Check> {
        if from.sql.is_number() {
            let tag = from.foreign_tag().filter(|tag| *tag != "arrow.bool8")?;
            return (to.foreign_tag() != Some(tag))
                .then(|| Check::always(WarningKind::ExtensionType));
        }
        if !from.is_plain_text() || !to.sql.is_number() {
            return None;
        }
        match &self.format {
            // A model says where zeros may stand.
            Some(format) if self.options.number_format.is_some() => format.dropped_signs(),
            _ => Some(number::changes::leading_zeros(self.options)),
        }
    }
}

struct Checked {
    plan: Plan,
    checks: Vec<Check>,
    lossless: bool,
    from: Column,
    to: SqlType,
    /// For the source, and for the result.
    printers: [ValuePrinter; 2],
    date_format: Option<String>,
}

impl Checked {
    fn record_warnings(
        &self,
        observer: &Observer,
        findings: &mut Findings,
        arrays: [&dyn Array; 2],
    ) -> Result<(), Error> {
        let mut surprises = std::mem::take(&mut findings.surprises);
        if !self.lossless {
            let changed = std::mem::take(&mut findings.changed);
            surprises.extend(changed.rows().next().map(|row| (WarningKind::ChangedValue, row)));
            let mut seen = observer.seen();
            seen.changed_values += changed.count();
            seen.changed_rows.add_all(changed);
        }
        for (kind, row) in surprises {
            observer.warn(kind, || {
                let value = self.printers[0].example(arrays[0], row)?;
                let result = self.printers[1].example(arrays[1], row)?;
                let remedy = self.remedy(kind, &value);
                Ok(Warning { surprise: kind, value, result, remedy })
            })?;
        }
        Ok(())
    }

    fn remedy(&self, kind: WarningKind, value: &str) -> Option<Remedy> {
        let from = &self.from;
        Some(match kind {
            WarningKind::ChangedValue if from.sql.is_float() && self.to == SqlType::String => {
                Remedy::ExactFloats
            }
            WarningKind::ChangedValue => Remedy::Lossless,
            WarningKind::TwoDigitYear if from.sql.is_number() => Remedy::Epoch(Epoch::Days),
            WarningKind::TwoDigitYear => Remedy::DateFormat(
                self.date_format.as_deref().unwrap_or("%d/%m/%Y").replace("%Y", "%y"),
            ),
            WarningKind::FieldOrder => Remedy::MatchByName,
            WarningKind::Escape => Remedy::ThroughJson,
            WarningKind::DroppedZone => Remedy::KeepLocalTime(from.zone().map(str::to_owned)),
            WarningKind::LeadingZeros => Remedy::CastTo("STRING".to_owned()),
            WarningKind::DroppedSign => Remedy::SignElement,
            WarningKind::ChinaTime => Remedy::LiteralZone,
            WarningKind::LiteralZone => Remedy::ReadInUtc,
            WarningKind::ClockDigits if from.sql.is_number() => Remedy::Epoch(Epoch::Seconds),
            WarningKind::ClockDigits => Remedy::DateFormat("%H%M".to_owned()),
            WarningKind::NullWord if value.contains("NULL") => Remedy::NullIf("NULL".to_owned()),
            WarningKind::NullWord => Remedy::NullIf("None".to_owned()),
            WarningKind::UnescapedQuote => Remedy::CastTo("JSON".to_owned()),
            WarningKind::ShortField
            | WarningKind::Meridiem
            | WarningKind::JoinedElements
            | WarningKind::ExtensionType => return None,
        })
    }
}

impl Step for Checked {
    #[inline(always)]
    fn run_short(&self, array: &dyn Array, data_type: &DataType) -> Option<ArrayRef> {
        if self.lossless { None } else { self.plan.run_short(array, data_type) }
    }

    fn run(&self, input: Input<'_>) -> Result<Output, Error> {
        if input.observer.is_none() && !self.lossless {
            return self.plan.run(input);
        }
        let checks =
            || self.checks.iter().filter(|check| check.finds_changes || input.observer.is_some());
        let screens: Vec<_> =
            checks().map(|check| Screening::new(check, input.array)).collect::<Result<_, _>>()?;
        let mut screened = input;
        screened.screens = &screens;
        let mut output = self.plan.run_counting(screened)?;

        let converted = NullBuffer::union(input.nulls, output.array.nulls());
        let mut rows = input;
        (rows.nulls, rows.screens, rows.observer) = (converted.as_ref(), &[], None);
        let mut findings = Findings::default();
        for (check, screen) in checks().zip(screens) {
            let Some(screen) = screen else {
                note_rule_rows(input.len());
                (check.find)(rows, &output.array, &mut findings)?;
                continue;
            };
            let (changed, declined) = screen.finish(rows);
            findings.changed.add_all(changed);
            if let Some(bits) = &declined {
                note_rule_rows(bits.len() - bits.null_count());
                let mut rest = rows;
                rest.nulls = declined.as_ref();
                (check.find)(rest, &output.array, &mut findings)?;
            }
        }
        if let Some(observer) = input.observer {
            self.record_warnings(observer, &mut findings, [input.array, &output.array])?;
        }
        if self.lossless && !findings.changed.is_empty() {
            let failures = findings.changed.failures(input.report, |_| Some(Cause::Inexact));
            output.add_failures(failures, input.report);
            output.array = without_rows(&output.array, findings.changed)?;
        }
        Ok(output)
    }
}
