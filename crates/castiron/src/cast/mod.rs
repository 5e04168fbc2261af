//! A planned cast, and the one-call forms.

mod report;
mod request;
mod target;

use std::fmt;
use std::sync::{Arc, OnceLock};

use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{Field, Schema};

pub use self::report::{Reject, Review};
use self::request::{Outcome, Request};
pub use self::target::Target;
use crate::driver::{Failure, Input, Observer, Output, Plan, Report, Resources};
use crate::error::{excerpt, shorten};
use crate::plan::Purpose;
use crate::types::path::{self, Steps};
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
    plan: Plan,
    unused_option: Option<&'static str>,
    /// The same with its checks, made for the first review.
    review_plan: OnceLock<Plan>,
}

#[derive(Clone, Copy)]
enum Way<'a> {
    OnCaller,
    OnPool,
    Observed(&'a Observer),
    ObservedOnPool(&'a Observer),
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
        Self::at(field, Steps::new(), to, options)?.using_all_options()
    }

    /// Plans the cast of one part of a nested column. The rest keeps its types, and shares its buffers.
    ///
    /// In `path`, `.name` is a field of a struct, `[]` the elements of a list, and `[].value` the
    /// values of a map.
    ///
    /// ```
    /// # use arrow_schema::{DataType, Field};
    /// # use castiron::{Cast, Mode, Options, SqlType};
    /// let line = Field::new_struct("item", vec![Field::new("price", DataType::Utf8, true)], true);
    /// let lines = Field::new_list("lines", line, true);
    /// let cast = Cast::of_part(&lines, "[].price", &SqlType::Double, &Options::new(Mode::Strict))?;
    /// assert_eq!(SqlType::from_field(cast.output_field())?.to_string(), "ARRAY<STRUCT<price:DOUBLE>>");
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Cast::new`], and [`Error::InvalidOption`] if the path leads nowhere, or into a map's keys.
    pub fn of_part(
        field: &Field,
        path: &str,
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let steps = path::find_inside(field, path).ok_or_else(|| path::not_found(field, path))?;
        Self::at(field, steps, to, options)?.using_all_options()
    }

    pub(crate) fn at(
        field: &Field,
        steps: Steps,
        to: &impl Target,
        options: &Options,
    ) -> Result<Self, Error> {
        let request = Request::new(field, steps, to, options)?;
        let Outcome { plan, output, unused_option } = request.plan(Purpose::Cast)?;
        Ok(Self(Arc::new(Planned {
            request,
            output,
            plan,
            unused_option,
            review_plan: OnceLock::new(),
        })))
    }

    pub(crate) fn using_all_options(self) -> Result<Self, Error> {
        let Some(purpose) = self.0.unused_option else { return Ok(self) };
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
    ///   output field rules out.
    /// - [`Error::TooLarge`] if the result passes 2 GiB of 32-bit offsets.
    pub fn apply(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        let data_type = array.data_type();
        if data_type == self.0.request.field.data_type()
            && let Some(result) = self.0.plan.run_short(array, data_type)
            && (self.output_field().is_nullable() || result.null_count() == 0)
        {
            return Ok(result);
        }
        Ok(self.run(array, Report::Nothing, Way::OnCaller)?.array)
    }

    /// [`Cast::apply`], with a large array split over the current rayon pool.
    ///
    /// # Errors
    ///
    /// The same, and for the same row, as [`Cast::apply`].
    pub fn par_apply(&self, array: &dyn Array) -> Result<ArrayRef, Error> {
        Ok(self.run(array, Report::Nothing, Way::OnPool)?.array)
    }

    /// [`Cast::apply`], which also lists the values that became NULL, in the order of their rows.
    ///
    /// ```
    /// # use arrow_array::StringArray;
    /// # use arrow_schema::{DataType, Field};
    /// # use castiron::{Cast, Cause, Mode, Options, SqlType};
    /// let field = Field::new("day", DataType::Utf8, true);
    /// let cast = Cast::new(&field, &SqlType::Date, &Options::new(Mode::NonStrict))?;
    /// let (_days, rejects) = cast.apply_with_rejects(&StringArray::from(vec!["2024-02-29", "2023-02-29"]))?;
    /// assert_eq!((rejects[0].row, rejects[0].cause), (1, Cause::Range));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`Cast::apply`]. In strict mode, then, the list is always empty.
    pub fn apply_with_rejects(&self, array: &dyn Array) -> Result<(ArrayRef, Vec<Reject>), Error> {
        let Output { array, failures } = self.run(array, Report::All, Way::OnCaller)?;
        Ok((array, failures.into_iter().map(Reject::from).collect()))
    }

    /// Lists every value that fails, in either mode, and makes no error of any: a dry run.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidInput`] and [`Error::TooLarge`], as for [`Cast::apply`].
    pub fn find_rejects(&self, array: &dyn Array) -> Result<Vec<Reject>, Error> {
        Ok(self
            .run_plan(array, Report::All, Way::OnCaller)?
            .failures
            .into_iter()
            .map(Reject::from)
            .collect())
    }

    /// [`Cast::apply_with_rejects`], which also counts the values that changed, and tells of the
    /// rules that may surprise. The other ways to apply a cast pay nothing for this.
    ///
    /// ```
    /// # use arrow_array::Float64Array;
    /// # use arrow_schema::{DataType, Field};
    /// # use castiron::{Cast, Mode, Options, SqlType, Surprise};
    /// let field = Field::new("weight", DataType::Float64, true);
    /// let cast = Cast::new(&field, &SqlType::Int, &Options::new(Mode::Strict))?;
    /// let (_weights, review) = cast.apply_with_review(&Float64Array::from(vec![5.0, 5.8]))?;
    /// assert_eq!(review.changed_values, 1);
    /// let warning = &review.warnings[0];
    /// assert_eq!((warning.surprise, &*warning.value, &*warning.result), (Surprise::ChangedValue, "5.8", "5"));
    /// # Ok::<(), castiron::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`Cast::apply`].
    pub fn apply_with_review(&self, array: &dyn Array) -> Result<(ArrayRef, Review), Error> {
        let observer = Observer::default();
        let Output { array, failures } = self.run(array, Report::All, Way::Observed(&observer))?;
        Ok((array, Review::new(failures, &observer)))
    }

    /// The review alone, with every value that fails in either mode: a dry run.
    ///
    /// # Errors
    ///
    /// The same as [`Cast::find_rejects`].
    pub fn review(&self, array: &dyn Array) -> Result<Review, Error> {
        let observer = Observer::default();
        let output = self.run_plan(array, Report::All, Way::Observed(&observer))?;
        Ok(Review::new(output.failures, &observer))
    }

    pub(crate) fn apply_with_warnings(
        &self,
        array: &dyn Array,
        on_pool: bool,
    ) -> Result<(ArrayRef, Review), Error> {
        let observer = Observer::default();
        let way = if on_pool { Way::ObservedOnPool(&observer) } else { Way::Observed(&observer) };
        let result = self.run(array, Report::Nothing, way)?.array;
        Ok((result, Review::new(Vec::new(), &observer)))
    }

    fn review_plan(&self) -> Result<&Plan, Error> {
        let Planned { request, review_plan, .. } = &*self.0;
        if let Some(plan) = review_plan.get() {
            return Ok(plan);
        }
        let plan = request.plan(Purpose::Review)?.plan;
        Ok(review_plan.get_or_init(|| plan))
    }

    #[inline(always)]
    fn run_plan(&self, array: &dyn Array, report: Report, way: Way<'_>) -> Result<Output, Error> {
        let Planned { request, plan, .. } = &*self.0;
        let planned = request.field.data_type();
        if array.data_type() != planned {
            return Err(self.invalid_input(format_args!(
                "is planned as {planned}, but the array is {}",
                array.data_type()
            )));
        }
        let resources = Resources {
            parallel: matches!(way, Way::OnPool | Way::ObservedOnPool(_)),
            huge_pages: request.options.huge_pages,
        };
        let mut input = Input::new(array, report, resources);
        let result = if let Way::Observed(observer) | Way::ObservedOnPool(observer) = way {
            input.observer = Some(observer);
            self.review_plan()?.run(input)
        } else {
            plan.run(input)
        };
        #[cfg(debug_assertions)]
        if let Ok(output) = &result {
            assert_valid(&output.array, array);
        }
        result
    }

    #[inline(always)]
    fn run(&self, array: &dyn Array, report: Report, way: Way<'_>) -> Result<Output, Error> {
        let strict = self.0.request.options.mode == Mode::Strict;
        let output = self.run_plan(array, if strict { Report::First } else { report }, way)?;
        if let Some(failure) = output.failures.iter().find(|failure| strict || failure.fatal) {
            return Err(self.value_error(failure));
        }
        if !self.output_field().is_nullable() && output.array.null_count() > 0 {
            return Err(self
                .invalid_input(format_args!("is declared not nullable, but the array has NULLs")));
        }
        Ok(output)
    }

    #[cold]
    fn invalid_input(&self, problem: fmt::Arguments<'_>) -> Error {
        Error::InvalidInput(format!("column {} {problem}", excerpt(self.output_field().name())))
    }

    #[cold]
    fn value_error(&self, failure: &Failure) -> Error {
        Error::Value(Box::new(ValueError {
            column: self.output_field().name().clone(),
            row: failure.row,
            path: failure.path.clone(),
            value: shorten(failure.value.as_deref().unwrap_or_default()),
            from: self.0.request.from.sql.clone(),
            to: self.0.request.to.sql.clone(),
            target_name: TargetType(self.0.request.to.clone()).to_string(),
            cause: failure.cause,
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

/// Casts the named columns of a batch, and shares the others.
///
/// A name may be a path, such as `lines[].price`: see [`Cast::of_part`]. A column of exactly that
/// name wins.
///
/// ```
/// use arrow_array::record_batch;
/// use castiron::{Mode, Options, SqlType};
///
/// let batch = record_batch!(("id", Utf8, ["1", "2"]), ("name", Utf8, ["a", "b"]))?;
/// let typed = castiron::cast_batch(&batch, &[("id", SqlType::BigInt)], &Options::new(Mode::Strict))?;
/// assert_eq!(typed, record_batch!(("id", Int64, [1, 2]), ("name", Utf8, ["a", "b"]))?);
/// # Ok::<(), arrow_schema::ArrowError>(())
/// ```
///
/// # Errors
///
/// Those of [`Cast::new`] and [`Cast::apply`], and [`Error::Arrow`] for a name that is no column.
pub fn cast_batch(
    batch: &RecordBatch,
    casts: &[(&str, impl Target)],
    options: &Options,
) -> Result<RecordBatch, Error> {
    let schema = batch.schema_ref();
    let mut fields = schema.fields().to_vec();
    let mut columns = batch.columns().to_vec();
    for (name, to) in casts {
        let (index, steps) = match path::find(&fields, name) {
            Some(found) => found,
            None => (schema.index_of(name)?, Steps::new()),
        };
        let cast = Cast::at(&fields[index], steps, to, options)?.using_all_options()?;
        columns[index] = cast.apply(&columns[index])?;
        fields[index] = Arc::new(cast.output_field().clone());
    }
    let schema = Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()));
    Ok(RecordBatch::try_new_with_options(
        schema,
        columns,
        &RecordBatchOptions::new().with_row_count(Some(batch.num_rows())),
    )?)
}
