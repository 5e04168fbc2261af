//! One schema for several inputs, such as the files of a folder.

mod common_type;
mod meaning;
mod node;

use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema};

use self::common_type::{common_type, needs_our_casts, rank};
use self::meaning::is_same_extension;
pub use self::node::ONLY_NULLS_KEY;
use self::node::{InputField, Node};
use super::index::ColumnIndex;
use super::like::Like;
use super::{CastRequest, Spec};
use crate::error::shorten;
use crate::options::Key;
use crate::types::compare::{has_shape, is_same_type, sql_type};
use crate::types::members::Container;
use crate::types::walk::{children, descend, value_type};
use crate::types::{is_own_tag, is_type_key};
use crate::{Cast, Error, Notice, Options, Remedy, SqlType, TableError, TargetType};

/// The schema that holds the columns of several inputs. [`TableCast::to_common`](crate::TableCast::to_common) gives it to each.
///
/// The first input to have a column or a struct field gives its spelling and position. What another
/// lacks is NULL there.
pub struct CommonSchema {
    columns: Vec<CommonColumn>,
    notices: Vec<Notice>,
    pub(super) extra: Extra,
}

impl std::fmt::Debug for CommonSchema {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("CommonSchema").field(&self.schema()).finish()
    }
}

/// What becomes of an input's column or struct field that the schema lacks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extra {
    /// The schema was made from the inputs.
    Impossible,
    Refused,
    Dropped,
}

/// A column as every input is to have it.
#[derive(Clone)]
pub struct CommonColumn {
    pub field: Field,
    /// Their paths go through `field`.
    pub requests: Vec<CastRequest>,
    /// For the casts that nobody asked for.
    pub options: Options,
    /// Whether every input has it so already.
    pub is_alike: bool,
    /// Whether some input lacks it, or has only NULLs in it or in a field inside it.
    pub has_only_nulls_somewhere: bool,
    pub(super) extra: Extra,
}

impl CommonSchema {
    /// Matches names in any case. Where types differ and `spec` names none, they widen: a float makes
    /// DOUBLE, and text makes STRING. Metadata that differs is dropped, with a notice. Each schema comes with the name of its input, for messages.
    /// If the spec [has a schema](Spec::with_schema), it is that one.
    ///
    /// # Errors
    ///
    /// [`Error::Table`], for a column that no type holds, or a spec that fits none of the inputs.
    pub fn new(inputs: &[(&str, &Schema)], spec: &Spec) -> Result<Self, Error> {
        match &spec.like {
            Some(schema) => Self::given(&Like::new(schema), spec),
            None => Self::merge(inputs, spec, false),
        }
    }

    fn given(like: &Like, spec: &Spec) -> Result<Self, Error> {
        let extra = if spec.job.is_on(Key::DropExtra) { Extra::Dropped } else { Extra::Refused };
        let mut spec = spec.clone();
        let unknown = spec.requests.extract_if(.., |request| like.find(&request.name).is_none());
        if let (Some(request), Extra::Refused) = (unknown.last(), extra) {
            return Err(TableError::ExtraColumn { name: request.name }.into());
        }
        let spec = &spec;
        let mut by_column = like.as_written.resolve(spec, |name| like.find(name))?;
        let mut columns = Vec::new();
        for (index, field) in like.fields.iter().enumerate() {
            let mut requests = by_column.remove(&index).unwrap_or_default();
            for CastRequest { name, path, to, .. } in &mut requests {
                *to = TargetType::from_field(descend(field, path))
                    .map_err(|error| error.in_column(name))?;
            }
            columns.push(CommonColumn {
                field: field.as_ref().clone(),
                requests,
                options: spec.options().clone(),
                is_alike: false,
                has_only_nulls_somewhere: false,
                extra,
            });
        }
        Ok(Self { columns, notices: Vec::new(), extra })
    }

    /// For a reader that only widens, such as a query engine's: names match in the same case, and
    /// types only where no value would change.
    ///
    /// # Errors
    ///
    /// [`Error::Table`], for a column that no such type holds.
    pub fn exact(inputs: &[(&str, &Schema)]) -> Result<Self, Error> {
        Self::merge(inputs, &Spec::default(), true)
    }

    /// The columns, without metadata of the schema as a whole.
    pub fn schema(&self) -> Schema {
        Schema::new(self.columns.iter().map(|column| column.field.clone()).collect::<Vec<_>>())
    }

    /// What had to be assumed.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    #[doc(hidden)]
    pub fn columns(&self) -> &[CommonColumn] {
        &self.columns
    }

    fn merge(inputs: &[(&str, &Schema)], spec: &Spec, is_exact: bool) -> Result<Self, Error> {
        let fields: Vec<_> =
            inputs.iter().map(|(name, schema)| (&schema.fields()[..], *name)).collect();
        let spellings: &[fn(&str) -> String] = &[str::to_owned, str::to_lowercase];
        let nodes = Node::of_fields(&fields, if is_exact { &spellings[..1] } else { spellings });

        // A name in the same case is preferred to one in another.
        let skeleton = |spelling| -> Vec<_> {
            nodes.iter().map(|node| Arc::new(node.skeleton(spelling))).collect()
        };
        let (as_written, lower_case) = (skeleton(str::to_owned), skeleton(str::to_lowercase));
        let in_any_case = ColumnIndex::new(&lower_case);
        let mut by_column = ColumnIndex::new(&as_written)
            .resolve(spec, |name| in_any_case.find(&name.to_lowercase()))?;

        let options = for_widening(spec.options());
        let mut common =
            Self { columns: Vec::new(), notices: Vec::new(), extra: Extra::Impossible };
        for (index, node) in nodes.iter().enumerate() {
            let requests = by_column.remove(&index).unwrap_or_default();
            for CastRequest { name, path, to, options, .. } in &requests {
                // This refuses a path into a map's keys. Other errors show when an input is planned.
                if let Err(error @ Error::InvalidOption(_)) =
                    Cast::plan(&as_written[index], path, to, options)
                {
                    return Err(error.in_column(name));
                }
            }
            let mut merger = Merger {
                requests: &requests,
                options: &options,
                is_exact,
                notices: &mut common.notices,
            };
            let field = merger.field(node, &[], node.fields[0].field.name())?;
            let is_alike = !node.is_missing
                && requests.is_empty()
                && node.fields.iter().all(|each| has_shape(each.field, &field));
            common.columns.push(CommonColumn {
                field,
                requests,
                options: options.clone(),
                is_alike,
                has_only_nulls_somewhere: node.is_missing
                    || node.holds(&|node| node.fields.iter().any(InputField::has_only_nulls)),
                extra: Extra::Impossible,
            });
        }
        Ok(common)
    }
}

/// The options for a cast that no user asked for, which must keep the meaning of every value.
fn for_widening(options: &Options) -> Options {
    Options {
        zone: options.zone.clone(),
        is_zone_set: options.is_zone_set,
        lossless: options.lossless,
        max_rejects: options.max_rejects,
        is_widening: true,
        huge_pages: options.huge_pages,
        ..Options::new(options.mode).with_exact_floats(true)
    }
}

/// Works out the field of one column.
struct Merger<'a> {
    requests: &'a [CastRequest],
    options: &'a Options,
    is_exact: bool,
    notices: &'a mut Vec<Notice>,
}

impl Merger<'_> {
    fn field(&mut self, node: &Node<'_>, path: &[usize], name: &str) -> Result<Field, Error> {
        let is_requested = self.requests.iter().any(|request| path.starts_with(&request.path));
        if !is_requested
            && let [first, rest @ ..] = &node.deciding[..]
            && let Some(other) =
                rest.iter().find(|other| !is_same_extension(first.field, other.field))
        {
            return Err(conflict(name, [first, other]));
        }
        let mut field = self.typed_field(node, path, name)?;
        field.metadata_mut().retain(|key, _| key != ONLY_NULLS_KEY);
        let mut dropped = meaning::merge(&mut field, &node.deciding);
        // Who casts a category has given up its order.
        if !is_requested {
            dropped.extend(meaning::merge_order(&mut field, &node.deciding));
        }
        for message in dropped {
            self.notice(name, message, None);
        }
        Ok(field)
    }

    fn notice(&mut self, column: &str, message: String, remedy: Option<Remedy>) {
        self.notices.push(Notice::about(column, message, remedy));
    }

    fn typed_field(&mut self, node: &Node<'_>, path: &[usize], name: &str) -> Result<Field, Error> {
        let first = node.first();
        let is_nullable =
            node.is_missing || node.fields.iter().any(|each| each.field.is_nullable());
        let request = self.requests.iter().find(|request| request.path == path);
        let (field, options) = match (request, node.container) {
            (Some(request), _) => (retyped(&first, &request.to.to_field("")), &request.options),
            (None, Some(kind)) => {
                let mut members = Vec::new();
                for (index, member) in node.members.iter().enumerate() {
                    let inner = kind.name_of(name, index, member.fields[0].field.name());
                    members.push(self.field(member, &kind.path_of(path, index), &inner)?);
                }
                // Keys that are cast can become equal, and with that a lossless map NULL. They also
                // lose their order.
                let keys_differ = kind == Container::Map
                    && node.members[0]
                        .fields
                        .iter()
                        .any(|key| !is_same_type(key.field, &members[0]));
                if kind == Container::Map {
                    members[0].set_nullable(false);
                }
                let mut container = kind.with_members(&in_common_layout(node, first), members);
                if let (true, DataType::Map(entries, _)) = (keys_differ, container.data_type()) {
                    container.set_data_type(DataType::Map(Arc::clone(entries), false));
                }
                return Ok(container.with_nullable(is_nullable || keys_differ));
            }
            (None, None) => (self.common_leaf(node, first, name)?, self.options),
        };
        let to = request
            .map(|request| request.to.clone())
            .or_else(|| TargetType::from_field(&field).ok());
        // A cast that is refused is reported when its input is planned.
        let adds_nulls = |each: InputField<'_>| {
            let cast = to.as_ref().and_then(|to| Cast::plan(each.field, &[], to, options).ok());
            (request.is_some() || !is_same_type(each.field, &field))
                && cast.is_some_and(|cast| cast.output_field().is_nullable())
        };
        let is_typed = |each: &InputField<'_>| *each.field.data_type() != DataType::Null;
        let is_nullable =
            is_nullable || node.fields.iter().copied().filter(is_typed).any(adds_nulls);
        Ok(field.with_nullable(is_nullable))
    }

    fn common_leaf(&mut self, node: &Node<'_>, first: Field, name: &str) -> Result<Field, Error> {
        let mut fields = node.deciding.clone();
        // Unlike `sort_by_key`, this compiles no sort of its own.
        fields.sort_by_cached_key(|each| rank(each.field));
        let Some(start) = fields.first() else { return Ok(first) };
        let join = |one: &Field, other: &Field| {
            if self.is_exact && needs_our_casts(one, other) {
                None
            } else {
                common_type(one, other)
            }
        };
        let mut common = start.field.clone();
        for (index, next) in fields.iter().enumerate() {
            let Some(wider) = join(&common, next.field) else {
                if next.has_only_nulls() {
                    continue;
                }
                let other =
                    fields[..index].iter().find(|other| join(other.field, next.field).is_none());
                return Err(conflict(name, [other.unwrap_or(start), next]));
            };
            common = wider;
        }
        self.warn_of_widening(&fields, &common, name);
        Ok(if is_same_type(&first, &common) { first } else { retyped(&first, &common) })
    }

    fn warn_of_widening(&mut self, fields: &[InputField<'_>], common: &Field, name: &str) {
        let is_zoned = |field: &Field| {
            matches!(value_type(field.data_type()), DataType::Timestamp(_, Some(_)))
        };
        if let Some(bare) = fields.iter().find(|each| is_zoned(common) && !is_zoned(each.field))
            && !self.options.is_zone_set
        {
            let message = format!(
                "it has a time zone in some files and none in {}, whose values are taken to be in UTC",
                bare.input
            );
            self.notice(name, message, Some(Remedy::NameTimeZone));
        }
        let is_boolean = |field: &Field| sql_type(field) == Some(SqlType::Boolean);
        if let Some(boolean) = fields.iter().find(|each| is_boolean(each.field))
            && !is_boolean(common)
        {
            let message = format!(
                "the booleans of {} become the texts 1 and 0, beside other text",
                boolean.input
            );
            self.notice(name, message, Some(Remedy::CastTo(SqlType::Boolean.to_string())));
        }
        let is_wide =
            |field: &Field| matches!(value_type(field.data_type()), DataType::Decimal256(..));
        if let Some(wide @ SqlType::Decimal { scale, .. }) = sql_type(common)
            && is_wide(common)
            && !fields.iter().any(|each| is_wide(each.field))
        {
            let message = format!("it becomes {wide}, and most tools read no more than 38 digits");
            let narrow = SqlType::Decimal { precision: 38, scale: scale.min(38) };
            self.notice(name, message, Some(Remedy::CastTo(narrow.to_string())));
        }
    }
}

fn conflict(name: &str, sides: [&InputField<'_>; 2]) -> Error {
    let is_encoded = sides.iter().any(|each| {
        let stored = each.field.data_type();
        value_type(stored) != stored && value_type(stored).is_nested()
    });
    let sides = sides.map(|each| {
        let mut name = match TargetType::from_field(each.field) {
            Ok(target) => target.to_string(),
            Err(_) => each.field.data_type().to_string(),
        };
        if let Some(tag) = each.field.extension_type_name().filter(|tag| !is_own_tag(tag)) {
            let parameters = shorten(each.field.extension_type_metadata().unwrap_or_default());
            name = format!("{tag}{parameters} (stored as {name})");
        }
        (name, each.input.to_owned())
    });
    TableError::NoCommonType { column: name.to_owned(), sides: Box::new(sides), is_encoded }.into()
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

/// The first container, in a layout that holds those of all inputs.
fn in_common_layout(node: &Node<'_>, first: Field) -> Field {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, Map};
    let layouts = || node.containers().map(|each| each.field.data_type());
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
