//! One schema for all the files of a folder.

mod common_type;
mod fit;
mod node;

use std::path::Path;
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};
use castiron::internal::{cast_at, find_part, for_widening, has_time_zone, is_type_key};
use castiron::{Options, TargetType};
use parquet::arrow::PARQUET_FIELD_ID_META_KEY;

use self::common_type::{common_type, rank};
use self::node::{Node, Variant};
use super::casts::{Asked, UnifiedColumn};
use super::compare::{has_shape, is_same_type};
use super::fields::{children, value_type};
use super::members::{Container, by_name};
use super::plan::{FileSchema, add_once};
use super::unknown_column::unknown_column;
use crate::{Error, Settings};

pub(crate) struct Unified {
    pub columns: Vec<UnifiedColumn>,
    pub warnings: Vec<String>,
}

impl Unified {
    /// `files` need not repeat a schema. `options` are for the casts that nobody asked for.
    pub fn of(
        input: &Path,
        files: &[FileSchema<'_>],
        settings: &Settings,
        options: &Options,
    ) -> Result<Self, Error> {
        let schemas: Vec<_> =
            files.iter().map(|file| (&file.schema.fields()[..], file.path)).collect();
        let nodes = Node::of_fields(&schemas);
        let options = for_widening(options);
        let mut unified = Self { columns: Vec::new(), warnings: Vec::new() };
        for (node, asked) in nodes.iter().zip(find_asked(input, &nodes, settings)?) {
            let mut merger =
                Merger { asked: &asked, options: &options, warnings: &mut unified.warnings };
            let field = merger.field(node, &[], node.variants[0].field.name())?;
            let keeps_int96 = !node.is_missing
                && asked.is_empty()
                && node.variants.iter().all(|each| has_shape(each.field, &field));
            unified.columns.push(UnifiedColumn {
                field,
                asked,
                options: options.clone(),
                keeps_int96,
            });
        }
        unified.compare_int96(files);
        Ok(unified)
    }

    /// A column keeps its INT96 leaves only if they are the same in every file.
    fn compare_int96(&mut self, files: &[FileSchema<'_>]) {
        let names = self.columns.iter().map(|column| column.field.name().as_str());
        let places: Vec<_> =
            files.iter().map(|file| by_name(file.schema.fields(), names.clone())).collect();
        for (index, column) in self.columns.iter_mut().enumerate() {
            let mut leaves =
                files.iter().zip(&places).map(|(file, places)| Some(&file.int96[places[index]?]));
            let first = leaves.next();
            column.keeps_int96 &= leaves.all(|other| Some(other) == first);
        }
    }
}

/// The casts of each column. A name in the same case is preferred to one in another.
fn find_asked(
    input: &Path,
    nodes: &[Node<'_>],
    settings: &Settings,
) -> Result<Vec<Vec<Asked>>, Error> {
    let skeleton = |spelling| -> Vec<_> {
        nodes.iter().map(|node| Arc::new(node.skeleton(spelling))).collect()
    };
    let (as_written, lower_case) = (skeleton(str::to_owned), skeleton(str::to_lowercase));
    let mut asked = vec![Vec::new(); nodes.len()];
    for (label, to, options) in &settings.casts {
        let found =
            find_part(&as_written, label).or_else(|| find_part(&lower_case, &label.to_lowercase()));
        let (column, steps) =
            found.ok_or_else(|| unknown_column(input, &Schema::new(as_written.clone()), label))?;
        // This refuses a way into a map's keys.
        cast_at(&as_written[column], &steps, to, options).map(drop).or_else(
            |source| match source {
                castiron::Error::InvalidOption(_) => {
                    Err(Error::Cast { path: input.to_owned(), column: label.clone(), source })
                }
                _ => Ok(()),
            },
        )?;
        add_once(
            &mut asked[column],
            Asked { label: label.clone(), steps, to: to.clone(), options: options.clone() },
        )?;
    }
    Ok(asked)
}

/// Works out the field of one column.
struct Merger<'a> {
    asked: &'a [Asked],
    options: &'a Options,
    warnings: &'a mut Vec<String>,
}

impl Merger<'_> {
    fn field(&mut self, node: &Node<'_>, steps: &[usize], label: &str) -> Result<Field, Error> {
        let first = node.first();
        let is_nullable =
            node.is_missing || node.variants.iter().any(|each| each.field.is_nullable());
        let asked = self.asked.iter().find(|asked| asked.steps == steps);
        let (field, options) = match (asked, node.container) {
            (Some(asked), _) => (retyped(&first, &asked.to.to_field("")), &asked.options),
            (None, Some(kind)) => {
                let mut members = Vec::new();
                for (index, member) in node.members.iter().enumerate() {
                    let path = kind.path(label, index, member.variants[0].field.name());
                    members.push(self.field(member, &kind.steps(steps, index), &path)?);
                }
                // Keys that are cast can become equal, and with that a lossless map NULL. They also
                // lose their order.
                let keys_differ = kind == Container::Map
                    && node.members[0].typed().any(|key| !is_same_type(key.field, &members[0]));
                if kind == Container::Map {
                    members[0].set_nullable(false);
                }
                let mut container = kind.with_members(&in_common_layout(node, first), members);
                if let (true, DataType::Map(entries, _)) = (keys_differ, container.data_type()) {
                    container.set_data_type(DataType::Map(Arc::clone(entries), false));
                }
                return Ok(container.with_nullable(is_nullable || keys_differ));
            }
            (None, None) => (self.common_leaf(node, first, label)?, self.options),
        };
        let to =
            asked.map(|asked| asked.to.clone()).or_else(|| TargetType::from_field(&field).ok());
        // A cast that is refused is told when its file is planned.
        let adds_nulls = |each: Variant<'_>| {
            let cast = to.as_ref().and_then(|to| cast_at(each.field, &[], to, options).ok());
            (asked.is_some() || !is_same_type(each.field, &field))
                && cast.is_some_and(|cast| cast.output_field().is_nullable())
        };
        let is_nullable = is_nullable || node.typed().any(adds_nulls);
        Ok(field.with_nullable(is_nullable))
    }

    fn common_leaf(&mut self, node: &Node<'_>, first: Field, label: &str) -> Result<Field, Error> {
        let mut variants: Vec<_> = node.typed().collect();
        variants.sort_by_key(|each| rank(each.field));
        let Some(start) = variants.first() else { return Ok(first) };
        let mut common = start.field.clone();
        for (index, next) in variants.iter().enumerate() {
            let clash = || {
                let other = variants[..index]
                    .iter()
                    .find(|other| common_type(other.field, next.field).is_none());
                conflict(label, other.unwrap_or(start), next)
            };
            common = common_type(&common, next.field).ok_or_else(clash)?;
        }
        let is_zoned = |field: &Field| {
            matches!(value_type(field.data_type()), DataType::Timestamp(_, Some(_)))
        };
        if let Some(bare) = variants.iter().find(|each| is_zoned(&common) && !is_zoned(each.field))
            && !has_time_zone(self.options)
        {
            self.warnings.push(format!(
                "column {label:?} has a time zone in some files and none in {}, whose values are taken to be in UTC; \
                 --time-zone names their zone",
                bare.file.display()
            ));
        }
        Ok(if is_same_type(&first, &common) { first } else { retyped(&first, &common) })
    }
}

fn conflict(label: &str, first: &Variant<'_>, second: &Variant<'_>) -> Error {
    let is_encoded_container = |each: &&Variant<'_>| {
        let stored = each.field.data_type();
        value_type(stored) != stored && value_type(stored).is_nested()
    };
    let obstacle = match [first, second].iter().any(is_encoded_container) {
        true => "a container that is a dictionary or run-end encoded is not merged",
        false => "no type holds both",
    };
    let [first, second] = [first, second].map(|each| {
        let name = TargetType::from_field(each.field)
            .map_or(each.field.data_type().to_string(), |name| name.to_string());
        format!("{name} in {}", each.file.display())
    });
    Error::Usage(format!(
        "column {label:?} is {first} and {second}, and {obstacle}; cast it to the one you want"
    ))
}

/// The field in another type. Of its metadata, what described the old type goes.
fn retyped(field: &Field, to: &Field) -> Field {
    let mut retyped = Field::new(field.name(), to.data_type().clone(), true)
        .with_metadata(field.metadata().clone());
    retyped.metadata_mut().retain(|key, _| !is_type_key(key));
    let of_type = to.metadata().iter().filter(|(key, _)| is_type_key(key));
    retyped.metadata_mut().extend(of_type.map(|(key, value)| (key.clone(), value.clone())));
    retyped
}

/// The first container, in a layout that holds those of all files.
fn in_common_layout(node: &Node<'_>, first: Field) -> Field {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, Map};
    let layouts = || node.typed().map(|each| each.field.data_type());
    let is_like_first = |layout: &DataType| match (layout, first.data_type()) {
        (FixedSizeList(_, size), FixedSizeList(_, first_size)) => size == first_size,
        (Map(_, is_sorted), Map(_, is_first_sorted)) => is_sorted == is_first_sorted,
        (layout, first) => std::mem::discriminant(layout) == std::mem::discriminant(first),
    };
    if layouts().all(is_like_first) {
        return first;
    }
    let child = Arc::clone(&children(&first)[0]);
    let layout = match first.data_type() {
        Map(..) => Map(child, false),
        _ if layouts().any(|layout| matches!(layout, LargeList(_) | LargeListView(_))) => {
            LargeList(child)
        }
        _ => List(child),
    };
    retyped(&first, &Field::new("", layout, true))
}

/// The unified field with the Parquet field ids of one file. Another file's could clash with them.
pub(super) fn with_own_ids(unified: &Field, own: Option<&Field>) -> Field {
    let mut field = unified.clone();
    if let Some(kind) = Container::of(unified) {
        let own = own.filter(|own| Container::of(own) == Some(kind));
        let places = own.map(|own| kind.counterparts(own, unified));
        let counterpart = |index: usize| Some(&*kind.members(own?)[places.as_ref()?[index]?]);
        let members = kind.members(unified).iter().enumerate();
        field = kind.with_members(
            unified,
            members.map(|(index, member)| with_own_ids(member, counterpart(index))).collect(),
        );
    }
    field.metadata_mut().retain(|key, _| key != PARQUET_FIELD_ID_META_KEY);
    if let Some(id) = own.and_then(|own| own.metadata().get(PARQUET_FIELD_ID_META_KEY)) {
        field.metadata_mut().insert(PARQUET_FIELD_ID_META_KEY, id);
    }
    field
}
