//! The cast of one batch in one call.

use arrow_array::RecordBatch;
use arrow_schema::ArrowError;

use super::{Spec, TableCast};
use crate::{Error, Options, TableError, Target};

/// Casts the named columns of a batch, and shares the others.
///
/// A name may be a path, such as `lines[].price`: see [`Spec::with_column`]. Two columns of one name
/// are both cast, and an error is that of the first bad row. For many batches, plan a [`TableCast`].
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
/// Those of [`Cast::new`](crate::Cast::new) and [`Cast::apply`](crate::Cast::apply), and [`Error::Arrow`] for a name that is no column.
pub fn cast_batch(
    batch: &RecordBatch,
    casts: &[(&str, impl Target)],
    options: &Options,
) -> Result<RecordBatch, Error> {
    let mut spec = Spec::new(options.clone());
    for (index, (name, to)) in casts.iter().enumerate() {
        spec = spec.with_column(name, to.target_type()?);
        spec.requests[index].units_add_nulls = to.units_add_nulls();
        spec.requests[index].is_arrow_type = to.is_arrow_type();
    }
    let result = match TableCast::new(batch.schema_ref(), &spec) {
        Ok(cast) => cast.apply(batch),
        // Unlike a spec, this may cast a column again, or lead into the result of an earlier cast.
        Err(_) if casts.len() > 1 => {
            return casts
                .chunks(1)
                .try_fold(batch.clone(), |batch, one| cast_batch(&batch, one, options));
        }
        Err(error) => Err(error),
    };
    let Err(Error::Table(error)) = result else { return result };
    Err(match *error {
        TableError::InColumn { source, .. } => source,
        other => ArrowError::SchemaError(other.to_string()).into(),
    })
}
