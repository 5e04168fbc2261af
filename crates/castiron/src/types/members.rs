//! The members of structs, lists and maps, and which of them stand for each other in two schemas.

use std::collections::{HashMap, VecDeque};

use arrow_schema::{DataType, Field, FieldRef};

use super::walk::{children, map_children};
use crate::SqlType;

/// The fields of a struct, the element of a list, or the key and value of a map.
pub fn members(field: &Field) -> &[FieldRef] {
    match field.data_type() {
        DataType::Map(entries, _) => children(entries),
        DataType::RunEndEncoded(..) => &[],
        _ => children(field),
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Struct,
    List,
    Map,
}

impl Container {
    /// A VARIANT is stored as a struct, but is one value.
    pub fn of(field: &Field) -> Option<Self> {
        use DataType::*;
        match field.data_type() {
            Struct(_)
                if field.extension_type_name().is_some()
                    && SqlType::from_field(field).ok() == Some(SqlType::Variant) =>
            {
                None
            }
            Struct(_) => Some(Self::Struct),
            Map(..) => Some(Self::Map),
            List(_) | LargeList(_) | ListView(_) | LargeListView(_) | FixedSizeList(..) => {
                Some(Self::List)
            }
            _ => None,
        }
    }

    /// The kind of both fields, if they have the same.
    pub fn of_both(first: &Field, second: &Field) -> Option<Self> {
        Self::of(first).filter(|&kind| Self::of(second) == Some(kind))
    }

    pub fn with_members(self, field: &Field, members: Vec<Field>) -> Field {
        match self {
            Self::Struct => field.clone().with_data_type(DataType::Struct(members.into())),
            Self::List => map_children(field, &mut |index, _| members[index].clone()),
            Self::Map => map_children(field, &mut |_, entries| {
                Self::Struct.with_members(entries, members.clone())
            }),
        }
    }

    /// The indices of Arrow children that lead to a member, after those that lead to the container.
    pub fn path_of(self, container: &[usize], member: usize) -> Vec<usize> {
        let entries = (self == Self::Map).then_some(0);
        container.iter().copied().chain(entries).chain([member]).collect()
    }

    /// The path of a member, as a user writes it.
    pub fn name_of(self, container: &str, index: usize, name: &str) -> String {
        match self {
            Self::Struct => format!("{container}.{name}"),
            Self::List => format!("{container}[]"),
            Self::Map => format!("{container}[].{}", if index == 0 { "key" } else { "value" }),
        }
    }

    /// For each member of `new`, the index of the member of `own` that stands for it.
    pub fn counterparts(self, own: &Field, new: &Field) -> Vec<Option<usize>> {
        let (own, new) = (members(own), members(new));
        match self {
            Self::Struct => by_name(own, new.iter().map(|field| field.name().as_str())),
            _ => (0..new.len()).map(|index| (index < own.len()).then_some(index)).collect(),
        }
    }
}

/// For each name, the index of its field. A name in the same case is preferred to one in another,
/// and fields of one name are taken in their order.
pub fn by_name<'a>(
    own: &[FieldRef],
    names: impl Iterator<Item = &'a str> + Clone,
) -> Vec<Option<usize>> {
    match_names(own, names, &[str::to_owned, str::to_lowercase])
}

/// The same, where two names match if they are equal in one of these spellings.
pub(crate) fn match_names<'a>(
    own: &[FieldRef],
    names: impl Iterator<Item = &'a str> + Clone,
    spellings: &[fn(&str) -> String],
) -> Vec<Option<usize>> {
    if own.iter().map(|field| field.name().as_str()).eq(names.clone()) {
        return (0..own.len()).map(Some).collect();
    }
    let mut found = vec![None; names.clone().count()];
    let mut is_taken = vec![false; own.len()];
    for spelling in spellings {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for index in (0..own.len()).filter(|&index| !is_taken[index]) {
            free.entry(spelling(own[index].name())).or_default().push_back(index);
        }
        for (found, name) in found.iter_mut().zip(names.clone()) {
            if found.is_none()
                && let Some(index) = free.get_mut(&spelling(name)).and_then(VecDeque::pop_front)
            {
                *found = Some(index);
                is_taken[index] = true;
            }
        }
    }
    found
}
