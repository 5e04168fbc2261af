//! Matches what a run asks for to the columns of one file.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use arrow_schema::{Field, Schema, SchemaRef};
use castiron::internal::compare::has_shape;
use castiron::internal::members::{Container, by_name};
use castiron::internal::walk::holds;
use castiron::{CommonSchema, Notice, TableCast};

use super::casts::FileCast;
use crate::{Error, Settings};

/// What planning needs to know of a file.
pub(crate) struct FileSchema<'a> {
    pub path: &'a Path,
    pub schema: SchemaRef,
    /// For each column, the leaves in it that are stored as INT96. Their Arrow type does not tell.
    pub int96: Vec<Vec<usize>>,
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
}

type KeptPlan = (SchemaRef, Vec<Vec<usize>>, FilePlan);

/// What is to become of every file of a run.
pub(crate) struct RunPlan<'a> {
    pub settings: &'a Settings,
    pub common: Option<CommonSchema>,
    /// For each common column. Readers take INT96 as a type of its own, so it stays only where all files agree.
    keeps_int96: Vec<bool>,
    /// Whether some inputs may be outputs of an earlier run.
    pub resumes_in_place: bool,
    /// The latest few, with the schema and the INT96 leaves that each is for.
    plans: Mutex<VecDeque<KeptPlan>>,
}

impl<'a> RunPlan<'a> {
    pub fn new(settings: &'a Settings, in_place: bool) -> Self {
        let resumes_in_place = in_place && settings.resume;
        Self {
            settings,
            common: None,
            keeps_int96: Vec::new(),
            resumes_in_place,
            plans: Mutex::default(),
        }
    }

    /// Makes all files get one schema. `files` need not repeat a schema.
    pub fn unify(&mut self, files: &[FileSchema<'_>]) -> Result<(), castiron::Error> {
        let names: Vec<_> = files.iter().map(|file| file.path.to_string_lossy()).collect();
        let inputs: Vec<_> =
            names.iter().zip(files).map(|(name, file)| (&**name, &*file.schema)).collect();
        let columns =
            self.common.insert(CommonSchema::new(&inputs, &self.settings.spec)?).columns();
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

    pub fn notices(&self) -> Vec<Notice> {
        self.common.iter().flat_map(CommonSchema::notices).cloned().collect()
    }

    pub fn of_file(&self, file: &FileSchema<'_>) -> Result<FilePlan, Error> {
        const KEPT: usize = 8;
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        let known = plans.iter().find(|(schema, int96, _)| {
            schema.fields() == file.schema.fields() && *int96 == file.int96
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
        plans.push_front((Arc::clone(&file.schema), file.int96.clone(), plan.clone()));
        plans.truncate(KEPT);
        Ok(plan)
    }

    fn plain_plan(&self, file: &FileSchema<'_>) -> Result<FilePlan, castiron::Error> {
        let mut slots: Vec<_> = (0..file.schema.fields().len()).map(Slot::Copied).collect();
        let mut casts = Vec::new();
        for (index, column) in
            TableCast::allowing_unused_options(&file.schema, &self.settings.spec)?.columns()
        {
            for cast in &column.casts {
                // A format was for the text that is gone.
                if !(self.resumes_in_place && cast.has_new_type()) {
                    column.check_options(cast)?;
                }
            }
            slots[*index] = Slot::Changed(casts.len());
            casts.push(FileCast::new(file.path, column.clone()));
        }
        Ok(FilePlan { slots, casts, unified: None })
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
        for (index, column) in TableCast::to_common(&file.schema, common)?.columns() {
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
        Ok(FilePlan { slots, casts, unified: Some(outputs) })
    }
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

    /// Whether the columns keep their order.
    pub fn is_in_order(&self) -> bool {
        self.slots.iter().enumerate().all(|(position, slot)| match *slot {
            Slot::Copied(index) => index == position,
            Slot::Changed(cast) => self.casts[cast].index == Some(position),
        })
    }
}
