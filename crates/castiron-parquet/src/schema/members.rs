//! The members of structs, lists and maps, and which of them stand for each other in two files.

use std::collections::{HashMap, VecDeque};

use arrow_schema::{DataType, Field, FieldRef};
use castiron::SqlType;

use super::fields::{children, map_children};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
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

    /// The fields of a struct, the element of a list, or the key and value of a map.
    pub fn members(self, field: &Field) -> &[FieldRef] {
        match (self, children(field)) {
            (Self::Map, [entries]) => children(entries),
            (_, members) => members,
        }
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
    pub fn steps(self, container: &[usize], member: usize) -> Vec<usize> {
        let entries = (self == Self::Map).then_some(0);
        container.iter().copied().chain(entries).chain([member]).collect()
    }

    /// The path of a member, as a user writes it.
    pub fn path(self, container: &str, index: usize, name: &str) -> String {
        match self {
            Self::Struct => format!("{container}.{name}"),
            Self::List => format!("{container}[]"),
            Self::Map => format!("{container}[].{}", if index == 0 { "key" } else { "value" }),
        }
    }

    /// For each member of `new`, the index of the member of `own` that stands for it.
    pub fn counterparts(self, own: &Field, new: &Field) -> Vec<Option<usize>> {
        let (own, new) = (self.members(own), self.members(new));
        match self {
            Self::Struct => by_name(own, new.iter().map(|field| field.name().as_str())),
            _ => (0..new.len()).map(|index| (index < own.len()).then_some(index)).collect(),
        }
    }
}

/// For each name, the index of its field. A name in the same case is preferred to one in another,
/// and fields of one name are taken in their order.
pub(super) fn by_name<'a>(
    own: &[FieldRef],
    names: impl Iterator<Item = &'a str> + Clone,
) -> Vec<Option<usize>> {
    if own.iter().map(|field| field.name().as_str()).eq(names.clone()) {
        return (0..own.len()).map(Some).collect();
    }
    let mut found = vec![None; names.clone().count()];
    let mut is_taken = vec![false; own.len()];
    for spelling in [str::to_owned, str::to_lowercase] {
        let mut free: HashMap<String, VecDeque<usize>> = HashMap::new();
        for index in (0..own.len()).filter(|&index| !is_taken[index]) {
            free.entry(spelling(own[index].name())).or_default().push_back(index);
        }
        for (place, name) in
            found.iter_mut().zip(names.clone()).filter(|(place, _)| place.is_none())
        {
            *place = free.get_mut(&spelling(name)).and_then(VecDeque::pop_front);
            place.inspect(|&index| is_taken[index] = true);
        }
    }
    found
}
