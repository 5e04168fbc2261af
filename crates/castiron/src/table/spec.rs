//! What is to become of the columns of a table.

use std::sync::Arc;

use arrow_schema::{Field, Schema, SchemaRef};

use crate::cast::sealed;
use crate::options::{Key, Keys};
use crate::types::Column;
use crate::types::path::FieldPath;
use crate::{Error, Mode, Options, Target, TargetType};

/// The columns to cast, each with its new type and its options. [`TableCast`](crate::TableCast) plans it.
#[derive(Clone, Debug, PartialEq)]
pub struct Spec {
    options: Options,
    pub(super) requests: Vec<CastRequest>,
    pub(super) like: Option<SchemaRef>,
    /// The keys that are about the job as a whole.
    pub(super) job: Keys,
}

/// The cast of one column or path.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct CastRequest {
    /// As the user wrote it.
    pub name: String,
    /// Where that leads inside its column, once it has been looked up.
    pub path: FieldPath,
    pub to: TargetType,
    pub options: Options,
    pub(super) units_add_nulls: bool,
    pub(super) is_arrow_type: bool,
}

impl Spec {
    /// No columns yet. `options` are for those that bring none of their own.
    pub fn new(options: Options) -> Self {
        Self { options, requests: Vec::new(), like: None, job: Keys::default() }
    }

    /// Other options for the columns that are added from now on, and for a [`CommonSchema`](crate::CommonSchema).
    #[doc(hidden)]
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
            is_arrow_type: false,
        });
        self
    }

    /// Gives the table exactly this schema: its order, spelling, types and nullability.
    ///
    /// Names match in any case, and a column that the table lacks is NULL. The spec's columns then
    /// give only their options. A NULL where the schema allows none is an error in both modes.
    pub fn with_schema(self, schema: SchemaRef) -> Self {
        Self { like: Some(schema), ..self }
    }

    /// Leaves out the columns and struct fields that [`Spec::with_schema`] lacks. Otherwise they are refused.
    pub fn with_drop_extra(mut self, drop_extra: bool) -> Self {
        self.job.remove(Key::DropExtra);
        if drop_extra {
            self.job.switch(Key::DropExtra, true);
        }
        self
    }

    /// The schema given to [`Spec::with_schema`].
    pub fn schema(&self) -> Option<&SchemaRef> {
        self.like.as_ref()
    }

    #[doc(hidden)]
    pub fn job_keys(&self) -> &Keys {
        &self.job
    }

    /// The same casts to other layouts.
    #[doc(hidden)]
    pub fn in_layouts(&self, layout: impl Fn(&Field) -> Field) -> Self {
        let mut spec = self.clone();
        for CastRequest { to, .. } in &mut spec.requests {
            *to = TargetType(Column { sql: to.0.sql.clone(), field: layout(&to.0.field) });
        }
        if let Some(schema) = &mut spec.like {
            let fields: Vec<_> = schema.fields().iter().map(|field| layout(field)).collect();
            *schema = Arc::new(Schema::new(fields));
        }
        spec
    }

    /// The options that apply to a column or path of a report.
    #[doc(hidden)]
    pub fn options_of(&self, name: &str) -> &Options {
        let request = self.requests.iter().find(|request| request.name == name);
        request.map_or(&self.options, |request| &request.options)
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

    fn is_arrow_type(&self) -> bool {
        self.is_arrow_type
    }

    fn target_type(&self) -> Result<TargetType, Error> {
        self.to.target_type()
    }
}
