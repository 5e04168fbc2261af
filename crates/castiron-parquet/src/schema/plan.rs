//! Matches what a run asks for to the columns of one file.

use std::collections::{BTreeMap, VecDeque};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use arrow_schema::{DataType, Field, Schema, SchemaRef};
use castiron::internal::{find_part, unused_option};

use super::casts::{Asked, ColumnCast, Goal, Part};
use super::compare::{has_shape, is_same_type};
use super::fields::holds;
use super::members::{Container, by_name};
use super::unify::{Unified, with_own_ids};
use super::unknown_column::unknown_column;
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
    pub casts: Vec<ColumnCast>,
    /// The output's fields, if it is one of several with one schema.
    pub unified: Option<Vec<Field>>,
}

type KeptPlan = (SchemaRef, Vec<Vec<usize>>, FilePlan);

/// What is to become of every file of a run.
pub(crate) struct Recipe<'a> {
    pub settings: &'a Settings,
    pub unified: Option<Unified>,
    /// Whether some inputs may be outputs of an earlier run.
    pub resumes_in_place: bool,
    /// The latest few, with the schema and the INT96 leaves that each is for.
    plans: Mutex<VecDeque<KeptPlan>>,
    checksum: OnceLock<u32>,
}

impl<'a> Recipe<'a> {
    pub fn new(settings: &'a Settings, unified: Option<Unified>, in_place: bool) -> Self {
        Self {
            settings,
            unified,
            resumes_in_place: in_place && settings.resume,
            plans: Mutex::default(),
            checksum: OnceLock::new(),
        }
    }

    pub fn plan(&self, file: &FileSchema<'_>) -> Result<FilePlan, Error> {
        const KEPT: usize = 8;
        let mut plans = self.plans.lock().unwrap_or_else(PoisonError::into_inner);
        let known = plans.iter().find(|(schema, int96, _)| {
            schema.fields() == file.schema.fields() && *int96 == file.int96
        });
        if let Some((.., plan)) = known {
            let casts = plan.casts.iter().map(|cast| cast.for_file(file.path)).collect();
            return Ok(FilePlan {
                slots: plan.slots.clone(),
                casts,
                unified: plan.unified.clone(),
            });
        }
        let plan = match &self.unified {
            Some(unified) => unified_plan(file, unified)?,
            None => self.plain_plan(file)?,
        };
        plans.push_front((Arc::clone(&file.schema), file.int96.clone(), plan.clone()));
        plans.truncate(KEPT);
        Ok(plan)
    }

    pub fn warnings(&self) -> Vec<String> {
        self.unified.as_ref().map_or_else(Vec::new, |unified| unified.warnings.clone())
    }

    /// A number that differs for nearly any other recipe.
    pub fn checksum(&self) -> u32 {
        *self.checksum.get_or_init(|| {
            let columns = self.unified.iter().flat_map(|unified| &unified.columns);
            let fields: Vec<_> = columns.map(|column| &column.field).collect();
            crc32fast::hash(
                format!("{:?} {:?} {fields:?}", self.settings.casts, self.settings.unify)
                    .as_bytes(),
            )
        })
    }

    fn plain_plan(&self, file: &FileSchema<'_>) -> Result<FilePlan, Error> {
        let fields = file.schema.fields();
        let mut by_column: BTreeMap<usize, Vec<Asked>> = BTreeMap::new();
        for (label, to, options) in &self.settings.casts {
            let (first, steps) = find_part(fields, label)
                .ok_or_else(|| unknown_column(file.path, &file.schema, label))?;
            // A file may have a name twice.
            let has_name = |&index: &usize| {
                index == first || (steps.is_empty() && fields[index].name() == label)
            };
            for index in (0..fields.len()).filter(has_name) {
                let asked = Asked {
                    label: label.clone(),
                    steps: steps.clone(),
                    to: to.clone(),
                    options: options.clone(),
                };
                add_once(by_column.entry(index).or_default(), asked)?;
            }
        }
        let mut slots: Vec<_> = (0..fields.len()).map(Slot::Copied).collect();
        let mut casts = Vec::new();
        for (index, asked) in by_column {
            let cast = ColumnCast::new(
                file.path,
                Some(index),
                &fields[index],
                Arc::new(Goal::Parts(asked)),
            )?;
            for part in &cast.parts {
                // A format was for the text that is gone.
                let is_done = self.resumes_in_place && has_new_type(part);
                if let Some(error) = unused_option(&part.cast).filter(|_| !is_done) {
                    return Err(cast.line_error(part.line, error));
                }
            }
            slots[index] = Slot::Changed(casts.len());
            casts.push(cast);
        }
        Ok(FilePlan { slots, casts, unified: None })
    }
}

/// Whether a part is stored as its cast would store it.
pub(crate) fn has_new_type(part: &Part) -> bool {
    is_same_type(&part.from, &part.to)
}

/// Adds a cast to those of its column, unless one of them covers the same values.
pub(super) fn add_once(of_column: &mut Vec<Asked>, asked: Asked) -> Result<(), Error> {
    let overlaps = |other: &&Asked| other.steps.iter().zip(&asked.steps).all(|(a, b)| a == b);
    if let Some(other) = of_column.iter().find(overlaps) {
        let also = if other.label == asked.label {
            String::new()
        } else {
            format!(": also as {:?}", other.label)
        };
        return Err(Error::Usage(format!("column {:?} is cast twice{also}", asked.label)));
    }
    of_column.push(asked);
    Ok(())
}

fn unified_plan(file: &FileSchema<'_>, unified: &Unified) -> Result<FilePlan, Error> {
    let fields = file.schema.fields();
    let places = by_name(fields, unified.columns.iter().map(|column| column.field.name().as_str()));
    if places.iter().flatten().count() < fields.len() {
        return Err(Error::read(file.path, "it changed while the folder was converted"));
    }
    let mut plan = FilePlan { slots: Vec::new(), casts: Vec::new(), unified: None };
    let mut outputs = Vec::new();
    for (column, index) in unified.columns.iter().zip(places) {
        let own = index.map(|index| &*fields[index]);
        outputs.push(with_own_ids(&column.field, own));
        let fits = |&index: &usize| {
            // Writers differ in the names inside lists and maps, so those get new nodes.
            let is_named_freely =
                |part: &Field| Container::of(part).is_some_and(|kind| kind != Container::Struct);
            column.asked.is_empty()
                && !holds(&column.field, &is_named_freely)
                && has_shape(&fields[index], &column.field)
                && (column.keeps_int96 || file.int96[index].is_empty())
        };
        if let Some(index) = index.filter(fits) {
            plan.slots.push(Slot::Copied(index));
            continue;
        }
        let missing = Field::new(column.field.name(), DataType::Null, true);
        let goal = Arc::new(Goal::Unified(column.clone()));
        plan.slots.push(Slot::Changed(plan.casts.len()));
        plan.casts.push(ColumnCast::new(file.path, index, own.unwrap_or(&missing), goal)?);
    }
    Ok(FilePlan { unified: Some(outputs), ..plan })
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

    /// Whether the columns keep their places.
    pub fn is_in_order(&self) -> bool {
        self.slots.iter().enumerate().all(|(place, slot)| match *slot {
            Slot::Copied(index) => index == place,
            Slot::Changed(cast) => self.casts[cast].index == Some(place),
        })
    }
}
