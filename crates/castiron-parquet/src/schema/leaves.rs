//! Where each Parquet leaf of a changed column comes from.

use std::sync::Arc;

use arrow_schema::{DataType, Field};
use castiron::internal::compare::is_same_type;
use castiron::internal::members::{Container, members};
use castiron::internal::walk::{children, map_children, value_type};
use castiron::internal::{CastRequest, Goal};

use super::casts::FileCast;
use super::fields::leaf_count;
use crate::Error;

/// Leaves of the input are counted from the column's first.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Leaf {
    /// The values of this leaf, as they are stored.
    Kept(usize),
    /// New values, which are to be encoded like this leaf.
    Cast(usize),
    /// NULL alone.
    Added,
}

impl Leaf {
    pub fn source(self) -> Option<usize> {
        match self {
            Self::Kept(leaf) | Self::Cast(leaf) => Some(leaf),
            Self::Added => None,
        }
    }
}

/// Whether Parquet holds two layouts of one SQL type in the same way.
fn is_stored_alike(own: &Field, new: &Field) -> bool {
    use DataType::*;
    let stored = |field: &Field| match value_type(field.data_type()).clone() {
        LargeUtf8 | Utf8View => Utf8,
        LargeBinary | BinaryView => Binary,
        Timestamp(unit, Some(_)) => Timestamp(unit, Some("UTC".into())),
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale) => Decimal256(precision, scale),
        other => other,
    };
    stored(own) == stored(new) && own.extension_type_name() == new.extension_type_name()
}

impl FileCast {
    /// One for each leaf of the output.
    pub fn leaves(&self) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.add_leaves(&self.field, &self.output, &[], 0, &mut leaves);
        leaves
    }

    /// Whether any of these leaves of the input, which are INT96, is decoded and gets another type.
    pub fn renews_int96(&self, int96: &[usize]) -> bool {
        let is_kept = |leaf: &usize| self.leaves().contains(&Leaf::Kept(*leaf));
        int96.iter().any(|leaf| !self.may_keep_int96 || !is_kept(leaf))
    }

    fn add_leaves(
        &self,
        own: &Field,
        new: &Field,
        path: &[usize],
        first: usize,
        leaves: &mut Vec<Leaf>,
    ) {
        let count = leaf_count(new);
        let cast = self.casts.iter().find(|cast| cast.path == path);
        // A field that gets another type without a cast has only NULLs.
        let is_replaced = (cast.is_none() || *own.data_type() == DataType::Null)
            && Container::of_both(own, new).is_none()
            && !is_same_type(own, new);
        if self.index.is_none() || is_replaced {
            return leaves.extend(vec![Leaf::Added; count]);
        }
        if cast.is_none()
            && let Some(kind) = Container::of_both(own, new)
        {
            let own_members = members(own);
            let mut starts = vec![first];
            for member in own_members {
                starts.push(starts[starts.len() - 1] + leaf_count(member));
            }
            for (member, counterpart) in members(new).iter().zip(kind.counterparts(own, new)) {
                match counterpart {
                    Some(index) => self.add_leaves(
                        &own_members[index],
                        member,
                        &kind.path_of(path, index),
                        starts[index],
                        leaves,
                    ),
                    None => leaves.extend(vec![Leaf::Added; leaf_count(member)]),
                }
            }
            return;
        }
        // Without one schema to meet, a cast always encodes its column anew.
        let is_unified = matches!(*self.goal, Goal::Common(_));
        let is_kept =
            cast.is_none_or(|cast| is_unified && cast.keeps_values() && is_stored_alike(own, new));
        // With as many leaves as before, each stands for the old one in its position.
        let is_in_place = count == leaf_count(own);
        leaves.extend((0..count).map(|leaf| match is_in_place {
            true if is_kept => Leaf::Kept(first + leaf),
            true => Leaf::Cast(first + leaf),
            false => Leaf::Cast(first),
        }));
    }

    /// The same cast without the struct fields that it leaves alone, and the leaves that it reads.
    /// `None` if the whole column is needed.
    pub fn pruned(&self) -> Result<Option<(Self, Vec<usize>)>, Error> {
        let Goal::Requests(requests) = &*self.goal else { return Ok(None) };
        let mut requests = requests.clone();
        let mut read = Vec::new();
        let field = prune(&self.field, requests.iter_mut().collect(), 0, 0, &mut read);
        if read.len() == leaf_count(&self.field) {
            return Ok(None);
        }
        Ok(Some((self.with_goal(&field, Arc::new(Goal::Requests(requests)))?, read)))
    }
}

/// `requests` are the casts at or inside `field`, which lies `depth` levels down. Their paths are renumbered.
fn prune(
    field: &Field,
    mut requests: Vec<&mut CastRequest>,
    depth: usize,
    first: usize,
    read: &mut Vec<usize>,
) -> Field {
    // A map is read with its keys, or not at all.
    if matches!(field.data_type(), DataType::Map(..))
        || requests.iter().any(|request| request.path.len() == depth)
    {
        read.extend(first..first + leaf_count(field));
        return field.clone();
    }
    let mut kept = Vec::new();
    let mut start = first;
    for (index, child) in children(field).iter().enumerate() {
        let mut inside: Vec<_> =
            requests.extract_if(.., |request| request.path[depth] == index).collect();
        if !inside.is_empty() {
            inside.iter_mut().for_each(|request| request.path[depth] = kept.len());
            kept.push(prune(child, inside, depth + 1, start, read));
        }
        start += leaf_count(child);
    }
    match field.data_type() {
        DataType::Struct(_) => Container::Struct.with_members(field, kept),
        _ => map_children(field, &mut |index, _| kept[index].clone()),
    }
}
