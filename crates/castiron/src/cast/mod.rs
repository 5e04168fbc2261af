//! A planned cast, and the one-call form.

mod by_name;
mod exact;
mod report;
mod request;
mod target;

use std::fmt;
use std::sync::Arc;

use arrow_array::{Array, ArrayRef, new_empty_array};
use arrow_schema::Field;

pub use self::exact::retyped;
pub use self::report::{CastReport, Reject, RunOptions};
use self::request::{Outcome, Request};
pub use self::target::Target;
pub(crate) use self::target::sealed;
use crate::driver::{Failure, Input, Observer, Output, Plan, Report, Resources, Seen};
use crate::error::{excerpt, shorten};
use crate::types::compare::has_shape;
use crate::types::members::Container;
use crate::types::path::find_inside;
use crate::{Error, Mode, Options, TargetType, ValueError};

/// A cast of one column, planned once and applied to any number of arrays.
///
/// It is `Send`, `Sync` and cheap to clone.
///
/// ```
/// use arrow_array::{Array, StringArray};
/// use arrow_schema::{DataType, Field};
/// use castiron::{Cast, Mode, Options, SqlType};
///
/// let field = Field::new("price", DataType::Utf8, false);
/// let to: SqlType = "DECIMAL(18,6)".parse()?;
/// let cast = Cast::new(&field, &to, &Options::new(Mode::NonStrict))?;
/// assert!(cast.output_field().is_nullable());
///
/// let prices = cast.apply(&StringArray::from(vec!["123.4567891", "n/a"]))?;
/// assert_eq!(prices.data_type(), &DataType::Decimal128(18, 6));
/// assert!(prices.is_valid(0) && prices.is_null(1));
/// # Ok::<(), castiron::Error>(())
/// ```
#[derive(Clone)]
pub struct Cast(Arc<Planned>);

struct Planned {
    request: Request,
    output: Field,
    /// Whether the plan writes other children than `output` has.
    is_retyped: bool,
    plan: Plan,
    unused_option: Option<&'static str>,
}

impl Cast {
    /// Plans the cast of a column.
    ///
    /// # Errors
    ///
    /// - [`Error::Refused`] if the matrix does not allow the pair.
    /// - [`Error::UnsupportedType`] or [`Error::InvalidType`] if either side is no usable type.
    /// - [`Error::InvalidFormat`] for a bad number format, and [`Error::InvalidOption`] for a bad
    ///   date format, or for a format or epoch that the cast has no use for.
    pub fn new(field: &Field, to: &impl Target, options: &Options) -> Result<Self, Error> {
        Self::at_path(field, "", to, options)
    }

    /// Plans the cast of one field inside a nested column. The rest keeps its types, and shares its buffers.
    ///
    /// In `path`, `.name` is a field of a struct, `[]` the elements of a list, and `[].value` the
    /// values of a map.
    ///
    /// ```
    /// # use arrow_schema::{DataType, Field};
    /// # use castiron::{Cast, Mode, Options, SqlType};
    /// let line = Field::new_struct("item", vec![Field::new("price", DataType::Utf8, true)], true);
    /// let lines = Field::new_list("lines", line, true);
    /// let cast = Cast::at_path(&lines, "[].price", &SqlType::Double, &Options::new(Mode::Strict))?;
    /// assert_eq!(SqlType::from_field(cast.output_field())?.to_string(), "ARRAY<STRUCT<price:DOUBLE>>");
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Cast::new`], and [`Error::InvalidOption`] if the path leads nowhere, or into a map's keys.
    pub fn at_path(
        field: &Field,
        path: &str,
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let Some(found) = find_inside(field, path) else {
            let column = excerpt(field.name());
            return Err(Error::InvalidOption(format!(
                "column {column} has no part {}",
                excerpt(path)
            )));
        };
        let cast = Self::plan(field, &found, to, options)?;
        cast.check_options()?;
        Ok(cast)
    }

    /// The earlier name of [`Cast::at_path`].
    pub fn of_part(
        field: &Field,
        path: &str,
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        Self::at_path(field, path, to, options)
    }

    /// It lets pass a format or an epoch that has no use here, since another input may need it.
    pub(crate) fn plan(
        field: &Field,
        path: &[usize],
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let request = Request::new(field, path, to, options)?;
        let Outcome { plan, output, exact, unused_option } = request.plan()?;
        let is_retyped = exact.is_some();
        let output = exact.unwrap_or(output);
        Ok(Self(Arc::new(Planned { request, output, is_retyped, plan, unused_option })))
    }

    pub(crate) fn check_options(&self) -> Result<(), Error> {
        let Some(purpose) = self.0.unused_option else { return Ok(()) };
        let Request { from, to, .. } = self.request();
        Err(Error::InvalidOption(format!("{purpose}, not to {} cast to {}", from.sql, to.sql)))
    }

    pub(crate) fn request(&self) -> &Request {
        &self.0.request
    }

    /// The field of every result: the source's name and metadata, with the target's type, tag and
    /// the nullability that the matrix gives.
    pub fn output_field(&self) -> &Field {
        &self.0.output
    }

    /// Casts an array on the calling thread.
    ///
    /// # Errors
    ///
    /// - [`Error::Value`] for the first bad row: in strict mode, and in both modes for a value
    ///   outside its own SQL type (the year 12000) where the matrix promised no new NULL.
    /// - [`Error::InvalidInput`] if the array is not of the planned type, or has a NULL that the
    ///   output field rules out. The names inside its lists and maps may differ from the plan's.
    /// - [`Error::TooLarge`] if the result passes 2 GiB of 32-bit offsets.
    pub fn apply(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        let data_type = array.data_type();
        if data_type == self.0.request.field.data_type()
            && let Some(result) = self.0.plan.run_short(array, data_type)
            && (self.output_field().is_nullable() || result.null_count() == 0)
        {
            return Ok(result);
        }
        Ok(self.output(array, RunOptions::new(), None)?.array)
    }

    /// Casts an array on several threads, or with a report of what failed and changed.
    ///
    /// ```
    /// # use arrow_array::StringArray;
    /// # use arrow_schema::{DataType, Field};
    /// # use castiron::{Cast, Cause, Mode, Options, Remedy, RunOptions, SqlType};
    /// let field = Field::new("weight", DataType::Utf8, true);
    /// let cast = Cast::new(&field, &SqlType::TinyInt, &Options::new(Mode::NonStrict))?;
    /// let options = RunOptions::new().with_rejects(true).with_changes(true);
    /// let (_weights, report) = cast.run(&StringArray::from(vec!["5.8", "300"]), options)?;
    /// assert_eq!((report.rejects[0].row, report.rejects[0].cause), (1, Cause::Overflow));
    /// assert_eq!(report.changed_values, 1);
    /// let warning = &report.warnings[0];
    /// assert_eq!((&*warning.value, &*warning.result), ("5.8", "5"));
    /// assert_eq!(warning.remedy, Some(Remedy::Lossless));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Cast::apply`], but in a dry run no value is an error.
    pub fn run(
        &self,
        array: &dyn Array,
        options: RunOptions,
    ) -> Result<(ArrayRef, CastReport), Error> {
        let observer = Observer::default();
        let mut output = self.output(array, options, options.changes.then_some(&observer))?;
        if options.dry_run {
            output.array = new_empty_array(self.output_field().data_type());
        }
        let Seen { changed_values, warnings, .. } = std::mem::take(&mut *observer.seen());
        let rejects = output.failures.into_iter().map(Reject::from).collect();
        Ok((output.array, CastReport { rejects, changed_values, warnings }))
    }

    /// [`Cast::run`] on the current rayon pool.
    pub fn par_apply(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        Ok(self.run(array, RunOptions::new().with_parallel(true))?.0)
    }

    /// [`Cast::run`] with rejects. In strict mode the first is an error, so the list is empty.
    pub fn apply_with_rejects(&self, array: &dyn Array) -> Result<(ArrayRef, Vec<Reject>), Error> {
        self.run(array, RunOptions::new().with_rejects(true))
            .map(|(array, report)| (array, report.rejects))
    }

    /// [`Cast::run`] as a dry run.
    pub fn find_rejects(&self, array: &dyn Array) -> Result<Vec<Reject>, Error> {
        Ok(self.run(array, RunOptions::new().with_dry_run(true))?.1.rejects)
    }

    /// [`Cast::run`] with rejects and changes.
    pub fn apply_with_review(&self, array: &dyn Array) -> Result<(ArrayRef, CastReport), Error> {
        self.run(array, RunOptions::new().with_rejects(true).with_changes(true))
    }

    /// [`Cast::run`] as a dry run with changes.
    pub fn review(&self, array: &dyn Array) -> Result<CastReport, Error> {
        Ok(self.run(array, RunOptions::new().with_dry_run(true).with_changes(true))?.1)
    }

    #[inline(always)]
    fn output(
        &self,
        array: &dyn Array,
        options: RunOptions,
        observer: Option<&Observer>,
    ) -> Result<Output, Error> {
        let Planned { request, plan, .. } = &*self.0;
        let planned = request.field.data_type();
        let renamed;
        let array = if array.data_type() == planned {
            array
        } else {
            renamed = self.as_planned(array)?;
            &renamed
        };
        let strict = request.options.mode == Mode::Strict;
        let report = if strict && !options.dry_run {
            Report::First
        } else if options.rejects || options.dry_run {
            Report::All
        } else {
            Report::Nothing
        };
        let resources =
            Resources { parallel: options.parallel, huge_pages: request.options.huge_pages };
        let mut input = Input::new(array, report, resources);
        input.observer = observer;
        let mut output = plan.run(input)?;
        #[cfg(debug_assertions)]
        assert_valid(&output.array, array);
        if options.dry_run {
            return Ok(output);
        }
        if let Some(failure) = output.failures.iter().find(|failure| strict || failure.fatal) {
            return Err(self.value_error(failure));
        }
        if !self.output_field().is_nullable() && output.array.null_count() > 0 {
            return Err(self
                .invalid_input(format_args!("is declared not nullable, but the array has NULLs")));
        }
        if self.0.is_retyped {
            output.array = retyped(&output.array, self.output_field().data_type())?;
        }
        Ok(output)
    }

    /// Writers name the element of a list and the entries of a map in several ways.
    #[cold]
    fn as_planned(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        let field = &self.0.request.field;
        let (planned, found) = (field.data_type(), array.data_type());
        if Container::of(field).is_some()
            && has_shape(field, &field.clone().with_data_type(found.clone()))
        {
            return retyped(array, planned);
        }
        Err(self.invalid_input(format_args!("is planned as {planned}, but the array is {found}")))
    }

    #[cold]
    fn invalid_input(&self, problem: fmt::Arguments<'_>) -> Error {
        Error::InvalidInput(format!("column {} {problem}", excerpt(self.output_field().name())))
    }

    #[cold]
    fn value_error(&self, failure: &Failure) -> Error {
        Error::Value(Box::new(ValueError {
            column: self.output_field().name().clone(),
            name: self.output_field().name().clone(),
            row: failure.row,
            path: failure.path.clone(),
            value: shorten(failure.value.as_deref().unwrap_or_default()),
            from: self.0.request.from.sql.clone(),
            to: self.0.request.to.sql.clone(),
            data_type: self.0.request.to.data_type().clone(),
            target_name: TargetType(self.0.request.to.clone()).to_string(),
            cause: failure.cause,
            detail: self.0.request.detail_of(failure),
        }))
    }
}

/// Results are built without Arrow's checks. A debug build makes them all, unless the input, whose
/// buffers a result may share, fails them too.
#[cfg(debug_assertions)]
fn assert_valid(output: &dyn Array, input: &dyn Array) {
    if let Err(fault) = output.to_data().validate_full() {
        assert!(input.to_data().validate_full().is_err(), "a cast built an invalid array: {fault}");
    }
}

impl fmt::Debug for Cast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Request { field, from, to, options, .. } = &self.0.request;
        write!(f, "Cast({:?}: {} to {}, {:?})", field.name(), from.sql, to.sql, options.mode)
    }
}

/// Casts an array in one call, as `arrow::compute::cast` does.
///
/// An array carries no tag, so plan a [`Cast`] from its field for IPV4, JSON and the like. Do so
/// for many batches too.
///
/// ```
/// use arrow_array::{Int32Array, StringArray};
/// use arrow_schema::DataType;
/// use castiron::{Mode, Options};
///
/// let numbers = castiron::cast(&StringArray::from(vec![" 7", "x"]), &DataType::Int32, &Options::new(Mode::NonStrict))?;
/// assert_eq!(numbers.as_ref(), &Int32Array::from(vec![Some(7), None]));
/// # Ok::<(), castiron::Error>(())
/// ```
///
/// # Errors
///
/// Those of [`Cast::new`] and [`Cast::apply`].
pub fn cast(array: &dyn Array, to: &impl Target, options: &Options) -> Result<ArrayRef, Error> {
    Cast::new(&Field::new("", array.data_type().clone(), true), to, options)?.apply(array)
}
