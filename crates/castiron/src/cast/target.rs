//! What a cast can be asked for.

use std::sync::Arc;

use arrow_schema::{DataType, Field};

use crate::types::Column;
use crate::{Error, SqlType, TargetType};

/// What a cast can be asked for: a [`SqlType`], or a [`TargetType`] or an Arrow [`Field`] or
/// [`DataType`] to choose the layout too.
///
/// Every layout that is read as a SQL type can be written: unsigned integers, timestamps in any unit
/// and zone, binary, dictionaries, runs, and every kind of list. A value that the layout has no room
/// for fails. A field's own name and nullability play no part.
///
/// Given an Arrow type, the result has that type, with its children's names and metadata. It claims
/// nothing that may be untrue: a child is nullable unless the source's is not and the cast adds no
/// NULL, and a map is not marked as sorted.
///
/// One more case tells an Arrow type from a [`TargetType`]: a value beyond nanoseconds or a time of day,
/// where the matrix promises no new NULL. For the first it is an error in both modes. For the second
/// it becomes NULL in non-strict mode.
pub trait Target: sealed::Target {}

pub(crate) mod sealed {
    use super::{Error, TargetType};

    pub trait Target {
        /// Whether a value beyond the target's unit of time becomes NULL in non-strict mode, even
        /// where the matrix has a P.
        fn units_add_nulls(&self) -> bool {
            false
        }

        /// Whether the result is to have exactly its children.
        fn is_arrow_type(&self) -> bool {
            false
        }

        fn target_type(&self) -> Result<TargetType, Error>;
    }
}

impl Target for SqlType {}
impl sealed::Target for SqlType {
    fn target_type(&self) -> Result<TargetType, Error> {
        self.validate()?;
        Ok(self.clone().into())
    }
}

impl Target for TargetType {}
impl sealed::Target for TargetType {
    fn units_add_nulls(&self) -> bool {
        true
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        self.sql_type().validate()?;
        Ok(self.clone())
    }
}

impl Target for Field {}
impl sealed::Target for Field {
    fn is_arrow_type(&self) -> bool {
        true
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        Column::read(self).map(TargetType)
    }
}

impl Target for DataType {}
impl sealed::Target for DataType {
    fn is_arrow_type(&self) -> bool {
        true
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        Field::new("", self.clone(), true).target_type()
    }
}

impl<T: Target> Target for Arc<T> {}
impl<T: Target> sealed::Target for Arc<T> {
    fn units_add_nulls(&self) -> bool {
        T::units_add_nulls(self)
    }

    fn is_arrow_type(&self) -> bool {
        T::is_arrow_type(self)
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        T::target_type(self)
    }
}
