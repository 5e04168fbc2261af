//! A column, or a field inside one, as all inputs have it.

use arrow_schema::{DataType, Field, FieldRef};

use crate::types::members::{Container, match_names, members};

/// In the schemas that a common one is made of, this key marks a field that has only NULLs.
pub const ONLY_NULLS_KEY: &str = "castiron.only_nulls";

/// A field, and the first input that has it.
#[derive(Clone, Copy)]
pub(super) struct InputField<'a> {
    pub field: &'a Field,
    pub input: &'a str,
}

impl InputField<'_> {
    pub fn has_only_nulls(&self) -> bool {
        *self.field.data_type() == DataType::Null
            || self.field.metadata().contains_key(ONLY_NULLS_KEY)
    }
}

pub(super) struct Node<'a> {
    /// Never empty. The first gives the name.
    pub fields: Vec<InputField<'a>>,
    /// Those that decide its type: the ones with values, or else all whose type is not Null.
    pub deciding: Vec<InputField<'a>>,
    /// Whether some input lacks it.
    pub is_missing: bool,
    /// If it is the same kind of container in all that decide.
    pub container: Option<Container>,
    pub members: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// The fields of several schemas or structs, matched by name.
    pub fn of_fields(
        parents: &[(&'a [FieldRef], &'a str)],
        spellings: &[fn(&str) -> String],
    ) -> Vec<Self> {
        let mut names: Vec<&str> = Vec::new();
        for (fields, _) in parents {
            let mut is_known = vec![false; fields.len()];
            for index in match_names(fields, names.iter().copied(), spellings).into_iter().flatten()
            {
                is_known[index] = true;
            }
            let new = fields.iter().zip(is_known).filter(|(_, is_known)| !is_known);
            names.extend(new.map(|(field, _)| field.name().as_str()));
        }
        // A later name can be the better match of an earlier field, so they are matched once more.
        let mut of_inputs = vec![Vec::new(); names.len()];
        for &(fields, input) in parents {
            let indices = match_names(fields, names.iter().copied(), spellings);
            for (of_inputs, index) in of_inputs.iter_mut().zip(indices) {
                of_inputs.extend(index.map(|index| InputField { field: &fields[index], input }));
            }
        }
        let node = |of_inputs: Vec<_>| Self {
            is_missing: of_inputs.len() < parents.len(),
            ..Self::new(of_inputs, spellings)
        };
        of_inputs.into_iter().map(node).collect()
    }

    fn new(of_inputs: Vec<InputField<'a>>, spellings: &[fn(&str) -> String]) -> Self {
        let mut deciding = of_inputs.clone();
        deciding.retain(|each| *each.field.data_type() != DataType::Null);
        if deciding.iter().any(|each| !each.has_only_nulls()) {
            deciding.retain(|each| !each.has_only_nulls());
        }
        let kind = deciding.first().and_then(|first| Container::of(first.field));
        let is_of_kind = |each: &InputField<'_>| Container::of(each.field) == kind;
        let container = if deciding.iter().all(is_of_kind) { kind } else { None };
        let mut node =
            Self { fields: of_inputs, deciding, is_missing: false, container, members: Vec::new() };
        let Some(kind) = container else { return node };
        let parents: Vec<_> =
            node.containers().map(|each| (members(each.field), each.input)).collect();
        let at = |index: usize| {
            let members = parents.iter().filter_map(|&(members, input)| {
                Some(InputField { field: members.get(index)?, input })
            });
            Self::new(members.collect(), spellings)
        };
        node.members = match kind {
            Container::Struct => Self::of_fields(&parents, spellings),
            _ => (0..parents[0].0.len()).map(at).collect(),
        };
        node
    }

    /// The fields that are its kind of container, with values or not.
    pub fn containers(&self) -> impl Iterator<Item = InputField<'a>> {
        self.fields.iter().copied().filter(|each| Container::of(each.field) == self.container)
    }

    /// Whether `test` holds for it, or for one inside it.
    pub fn holds(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.members.iter().any(|member| member.holds(test))
    }

    /// The first field that decides, under the first name.
    pub fn first(&self) -> Field {
        let first = self.deciding.first().unwrap_or(&self.fields[0]);
        first.field.clone().with_name(self.fields[0].field.name())
    }

    /// A field with every name that some input has, each spelt by `spelling`, for paths to be looked up in.
    pub fn skeleton(&self, spelling: fn(&str) -> String) -> Field {
        let first = self.first();
        let members = self.members.iter().map(|member| member.skeleton(spelling)).collect();
        let field = match self.container {
            Some(kind) => kind.with_members(&first, members),
            None => first.with_data_type(DataType::Null),
        };
        let name = spelling(field.name());
        field.with_name(name)
    }
}
