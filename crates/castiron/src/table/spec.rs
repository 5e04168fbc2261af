//! What is to become of the columns of a table.

use crate::cast::sealed;
use crate::types::path::FieldPath;
use crate::{Error, Mode, Options, Target, TargetType};

/// The columns to cast, each with its new type and its options. [`TableCast`](crate::TableCast) plans it.
#[derive(Clone, Debug)]
pub struct Spec {
    options: Options,
    pub(super) requests: Vec<CastRequest>,
}

/// The cast of one column or path.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct CastRequest {
    /// As the user wrote it.
    pub name: String,
    /// Where that leads inside its column, once it has been looked up.
    pub path: FieldPath,
    pub to: TargetType,
    pub options: Options,
    pub(super) units_add_nulls: bool,
}

impl Spec {
    /// No columns yet. `options` are for those that bring none of their own.
    pub fn new(options: Options) -> Self {
        Self { options, requests: Vec::new() }
    }

    /// Other options for the columns that are added from now on, and for a [`CommonSchema`](crate::CommonSchema).
    pub fn with_options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Casts a column, or a path into one: `a.b` is a field of a struct, `a[]` the elements of a
    /// list, and `a[].value` the values of a map. A column of exactly that name wins.
    pub fn with_column(self, name: &str, to: impl Into<TargetType>) -> Self {
        let options = self.options.clone();
        self.with_column_options(name, to, options)
    }

    /// [`Spec::with_column`], with options of its own.
    pub fn with_column_options(
        mut self,
        name: &str,
        to: impl Into<TargetType>,
        options: Options,
    ) -> Self {
        let name = name.to_owned();
        self.requests.push(CastRequest {
            name,
            path: Vec::new(),
            to: to.into(),
            options,
            units_add_nulls: true,
        });
        self
    }

    /// The options of the table as a whole.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Each name with its type and options, in the order in which they were added.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &TargetType, &Options)> {
        self.requests.iter().map(|request| (&*request.name, &request.to, &request.options))
    }
}

impl Default for Spec {
    fn default() -> Self {
        Self::new(Options::new(Mode::Strict))
    }
}

impl Target for CastRequest {}
impl sealed::Target for CastRequest {
    fn units_add_nulls(&self) -> bool {
        self.units_add_nulls
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        self.to.target_type()
    }
}
