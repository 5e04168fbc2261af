//! Matches what a run asks for to the columns of one file.

use std::collections::{HashSet, VecDeque};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::{Field, Schema, SchemaRef};
use castiron::internal::compare::has_shape;
use castiron::internal::members::{Container, by_name};
use castiron::internal::walk::holds;
use castiron::{CommonSchema, Notice, TableCast};

use super::casts::FileCast;
use super::storable::{spec_for, without_seconds};
use crate::format::Format;
use crate::{Error, Settings};

/// What planning needs to know of a file.
pub(crate) struct FileSchema<'a> {
    pub path: &'a Path,
    pub schema: SchemaRef,
    /// For each column, the leaves in it that are stored as INT96. Their Arrow type does not tell.
    pub int96: Vec<Vec<usize>>,
    /// The format that it has, and the one that it is to get.
    pub input: Format,
    pub output: Format,
}

/// Fields that differ only in these count as equal.
pub(crate) fn dictionary_orders(schema: &Schema) -> Vec<Option<bool>> {
    schema.flattened_fields().into_iter().map(Field::dict_is_ordered).collect()
}

/// A column of the output.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    /// By its index in the input.
    Copied(usize),
    /// By its index among the casts.
    Changed(usize),
}

#[derive(Clone)]
pub(crate) struct FilePlan {
    pub slots: Vec<Slot>,
    /// In the order of the output.
    pub casts: Vec<FileCast>,
    /// The output's fields, if it is one of several with one schema.
    pub unified: Option<Vec<Field>>,
    /// Then also the columns that have NULLs in some file, by their names in lower case.
    pub with_nulls: Arc<HashSet<String>>,
    /// The input's columns that a given schema lacks.
    pub dropped: HashSet<String>,
}

type KeptPlan = (SchemaRef, Vec<Vec<usize>>, Format, FilePlan);

/// What is to become of every file of a run.
pub(crate) struct RunPlan<'a> {
    pub settings: &'a Settings,
    pub common: Option<CommonSchema>,
    /// For each common column. Readers take INT96 as a type of its own, so it stays only where all files agree.
    keeps_int96: Vec<bool>,
    with_nulls: Arc<HashSet<String>>,
    /// What the user should know of the files as a whole.
    pub notices: Vec<Notice>,
    /// Whether some inputs may be outputs of an earlier run.
    pub resumes_in_place: bool,
    /// The latest few, with the schema, the INT96 leaves and the format that each is for.
    plans: Mutex<VecDeque<KeptPlan>>,
}

impl<'a> RunPlan<'a> {
    pub fn new(settings: &'a Settings, in_place: bool) -> Self {
        let resumes_in_place = in_place && settings.resume;
        Self {
            settings,
            common: None,
            keeps_int96: Vec::new(),
            with_nulls: Arc::default(),
            notices: Vec::new(),
            resumes_in_place,
            plans: Mutex::default(),
        }
    }

    /// Makes all files get one schema. `files` need not repeat a schema, and may mark the fields
    /// that have only NULLs. `with_nulls` names the columns that have any, and `partitions`
    /// the keys in the names of folders, both in lower case.
    pub fn unify(
        &mut self,
        files: &[FileSchema<'_>],
        mut with_nulls: HashSet<String>,
        partitions: &HashSet<String>,
    ) -> Result<(), castiron::Error> {
        let has_format = |format| files.iter().any(|file| file.output == format);
        let mut spec = self.settings.spec.clone();
        let mut schemas: Vec<_> = files.iter().map(|file| file.schema.as_ref().clone()).collect();
        if has_format(Format::ArrowFile) {
            spec = spec_for(Format::ArrowFile, &spec);
        }
        if has_format(Format::Parquet) {
            spec = spec_for(Format::Parquet, &spec);
            for schema in &mut schemas {
                schema.fields = schema.fields.iter().map(|field| without_seconds(field)).collect();
            }
        }
        if let Some((asked, storable)) = self.settings.spec.schema().zip(spec.schema()) {
            let schema = schema_to_match(asked, storable, files, partitions);
            spec = spec.with_schema(Arc::new(schema));
        }
        let names: Vec<_> = files.iter().map(|file| file.path.to_string_lossy()).collect();
        let inputs: Vec<_> = names.iter().map(|name| &**name).zip(&schemas).collect();
        let common = self.common.insert(CommonSchema::new(&inputs, &spec)?);
        self.notices.extend_from_slice(common.notices());
        let columns = common.columns();
        let incomplete = columns.iter().filter(|column| column.has_only_nulls_somewhere);
        with_nulls.extend(incomplete.map(|column| column.field.name().to_lowercase()));
        self.with_nulls = Arc::new(with_nulls);
        let names = columns.iter().map(|column| column.field.name().as_str());
        let indices: Vec<_> =
            files.iter().map(|file| by_name(file.schema.fields(), names.clone())).collect();
        for (index, column) in columns.iter().enumerate() {
            let mut leaves = files
                .iter()
                .zip(&indices)
                .map(|(file, indices)| Some(&file.int96[indices[index]?]));
            let first = leaves.next();
            self.keeps_int96.push(column.is_alike && leaves.all(|other| Some(other) == first));
        }
        Ok(())
    }

    pub fn of_file(&self, file: &FileSchema<'_>) -> Result<FilePlan, Error> {
        const KEPT: usize = 8;
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        let known = plans.iter().find(|(schema, int96, output, _)| {
            schema.fields() == file.schema.fields()
                && dictionary_orders(schema) == dictionary_orders(&file.schema)
                && *int96 == file.int96
                && *output == file.output
        });
        if let Some((.., plan)) = known {
            let mut plan = plan.clone();
            plan.casts.iter_mut().for_each(|cast| cast.path = file.path.to_owned());
            return Ok(plan);
        }
        let plan = match &self.common {
            Some(common) => self.unified_plan(file, common),
            None => self.plain_plan(file),
        };
        let plan = plan.map_err(|error| Error::cast(file.path, error))?;
        plans.push_front((Arc::clone(&file.schema), file.int96.clone(), file.output, plan.clone()));
        plans.truncate(KEPT);
        Ok(plan)
    }

    fn plain_plan(&self, file: &FileSchema<'_>) -> Result<FilePlan, castiron::Error> {
        let mut slots: Vec<_> = (0..file.schema.fields().len()).map(Slot::Copied).collect();
        let mut casts = Vec::new();
        let spec = spec_for(file.output, &self.settings.spec);
        for (index, column) in TableCast::allowing_unused_options(&file.schema, &spec)?.columns() {
            for cast in &column.casts {
                // A format was for the text that is gone.
                if !(self.resumes_in_place && cast.has_new_type()) {
                    column.check_options(cast)?;
                }
            }
            slots[*index] = Slot::Changed(casts.len());
            casts.push(FileCast::new(file.path, column.clone()));
        }
        Ok(FilePlan {
            slots,
            casts,
            unified: None,
            with_nulls: Arc::default(),
            dropped: HashSet::new(),
        })
    }

    fn unified_plan(
        &self,
        file: &FileSchema<'_>,
        common: &CommonSchema,
    ) -> Result<FilePlan, castiron::Error> {
        // Writers differ in the names inside lists and maps, so those get new nodes.
        let is_named_freely =
            |field: &Field| Container::of(field).is_some_and(|kind| kind != Container::Struct);
        let (mut slots, mut casts, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        let mut dropped: HashSet<_> =
            file.schema.fields().iter().map(|field| field.name().clone()).collect();
        for (index, column) in TableCast::to_common(&file.schema, common)?.columns() {
            dropped.remove(column.field.name());
            let keeps_int96 = self.keeps_int96[*index];
            outputs.push(column.output.clone());
            if let Some(input) = column.index
                && common.columns()[*index].requests.is_empty()
                && !holds(&column.output, &is_named_freely)
                && has_shape(&column.field, &column.output)
                && (keeps_int96 || file.int96[input].is_empty())
            {
                slots.push(Slot::Copied(input));
            } else {
                slots.push(Slot::Changed(casts.len()));
                casts.push_mut(FileCast::new(file.path, column.clone())).may_keep_int96 =
                    keeps_int96;
            }
        }
        Ok(FilePlan {
            slots,
            casts,
            unified: Some(outputs),
            with_nulls: Arc::clone(&self.with_nulls),
            dropped,
        })
    }
}

/// A column that every file has in the asked layout is not cast, and so needs no `storable` one. One
/// that lives in the names of folders stays there, since readers would find it twice.
fn schema_to_match(
    asked: &Schema,
    storable: &Schema,
    files: &[FileSchema<'_>],
    partitions: &HashSet<String>,
) -> Schema {
    let names = asked.fields().iter().map(|field| field.name().as_str());
    let indices: Vec<_> =
        files.iter().map(|file| by_name(file.schema.fields(), names.clone())).collect();
    let mut fields = Vec::new();
    for (column, (asked, storable)) in asked.fields().iter().zip(storable.fields()).enumerate() {
        let own = || {
            files
                .iter()
                .zip(&indices)
                .map(|(file, indices)| Some(file.schema.field(indices[column]?)))
        };
        if own().all(|own| own.is_none()) && partitions.contains(&asked.name().to_lowercase()) {
            continue;
        }
        let is_copied = files.iter().all(|file| file.output == file.input)
            && own().all(|own| own.is_some_and(|own| has_shape(own, asked)));
        fields.push(Arc::clone(if is_copied { asked } else { storable }));
    }
    Schema::new(fields)
}

impl FilePlan {
    /// The output's fields, from the input's as some reader or writer states them.
    pub fn fields(&self, input: &Schema) -> Vec<Field> {
        let field = |slot: &Slot| match *slot {
            Slot::Copied(index) => input.field(index).clone(),
            Slot::Changed(cast) => {
                let cast = &self.casts[cast];
                cast.restated(cast.index.map_or(&cast.field, |index| input.field(index)))
            }
        };
        self.slots.iter().map(field).collect()
    }

    /// Whether the columns all stay, and keep their order.
    pub fn is_in_order(&self) -> bool {
        self.dropped.is_empty()
            && self.slots.iter().enumerate().all(|(position, slot)| match *slot {
                Slot::Copied(index) => index == position,
                Slot::Changed(cast) => self.casts[cast].index == Some(position),
            })
    }
}
