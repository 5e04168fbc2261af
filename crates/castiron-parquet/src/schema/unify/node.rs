//! A column, or a part of one, as all the files of a folder have it.

use std::path::Path;

use arrow_schema::{DataType, Field, FieldRef};

use crate::schema::members::{Container, by_name};

/// A field, and the first file that has it.
#[derive(Clone, Copy)]
pub(super) struct Variant<'a> {
    pub field: &'a Field,
    pub file: &'a Path,
}

pub(super) struct Node<'a> {
    /// Never empty. The first gives the name.
    pub variants: Vec<Variant<'a>>,
    /// Whether some file lacks it.
    pub is_missing: bool,
    /// If it is the same kind of container wherever its type is not Null.
    pub container: Option<Container>,
    pub members: Vec<Node<'a>>,
}

impl<'a> Node<'a> {
    /// The fields of several schemas or structs, matched by name.
    pub fn of_fields(parents: &[(&'a [FieldRef], &'a Path)]) -> Vec<Self> {
        let mut names: Vec<&str> = Vec::new();
        for (fields, _) in parents {
            let mut is_known = vec![false; fields.len()];
            by_name(fields, names.iter().copied())
                .into_iter()
                .flatten()
                .for_each(|index| is_known[index] = true);
            names.extend(
                fields
                    .iter()
                    .zip(is_known)
                    .filter(|(_, is_known)| !is_known)
                    .map(|(field, _)| field.name().as_str()),
            );
        }
        // A later name can be the better match of an earlier field, so they are matched once more.
        let mut variants = vec![Vec::new(); names.len()];
        for &(fields, file) in parents {
            for (variants, place) in variants.iter_mut().zip(by_name(fields, names.iter().copied()))
            {
                variants.extend(place.map(|index| Variant { field: &fields[index], file }));
            }
        }
        let node = |variants: Vec<_>| Self {
            is_missing: variants.len() < parents.len(),
            ..Self::new(variants)
        };
        variants.into_iter().map(node).collect()
    }

    fn new(variants: Vec<Variant<'a>>) -> Self {
        let mut node = Self { variants, is_missing: false, container: None, members: Vec::new() };
        let typed: Vec<_> = node.typed().collect();
        let first_kind = typed.first().and_then(|first| Container::of(first.field));
        node.container =
            first_kind.filter(|_| typed.iter().all(|each| Container::of(each.field) == first_kind));
        let Some(kind) = node.container else { return node };
        let parents: Vec<_> =
            typed.iter().map(|each| (kind.members(each.field), each.file)).collect();
        let at = |index: usize| {
            let members = parents
                .iter()
                .filter_map(|&(members, file)| Some(Variant { field: members.get(index)?, file }));
            Self::new(members.collect())
        };
        node.members = match kind {
            Container::Struct => Self::of_fields(&parents),
            _ => (0..parents[0].0.len()).map(at).collect(),
        };
        node
    }

    /// The variants whose type is not Null.
    pub fn typed(&self) -> impl Iterator<Item = Variant<'a>> {
        self.variants.iter().copied().filter(|each| *each.field.data_type() != DataType::Null)
    }

    /// The first variant that has a type, under the first name.
    pub fn first(&self) -> Field {
        self.typed()
            .next()
            .unwrap_or(self.variants[0])
            .field
            .clone()
            .with_name(self.variants[0].field.name())
    }

    /// A field with every name that some file has, each spelt by `spelling`, for paths to be looked up in.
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
