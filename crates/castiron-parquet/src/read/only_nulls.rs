//! Finds the fields of a file that have only NULLs, and so say nothing of their column's type.

use arrow_array::{Array, ArrayRef, make_array};
use arrow_schema::{DataType, Field};
use castiron::internal::ONLY_NULLS_KEY;
use castiron::internal::members::Container;
use castiron::internal::walk::{holds, map_children};

use super::{Contents, Source};
use crate::Error;

fn is_marked(field: &Field) -> bool {
    field.metadata().contains_key(ONLY_NULLS_KEY)
}

fn marked(field: &Field) -> Field {
    let mut field = match Container::of(field) {
        // A map's keys decide with the map.
        Some(Container::Map) => map_children(field, &mut |_, entries| {
            map_children(entries, &mut |index, child| {
                if index == 0 { child.clone() } else { marked(child) }
            })
        }),
        Some(_) => map_children(field, &mut |_, child| marked(child)),
        None => field.clone(),
    };
    if *field.data_type() != DataType::Null {
        field.metadata_mut().insert(ONLY_NULLS_KEY, "");
    }
    field
}

/// The field without the marks that these values disprove.
fn unmarked(field: &Field, array: &dyn Array) -> Field {
    if array.logical_null_count() == array.len() || !holds(field, &is_marked) {
        return field.clone();
    }
    let data = array.to_data();
    let mut field = map_children(field, &mut |index, child| {
        unmarked(child, &make_array(data.child_data()[index].clone()))
    });
    field.metadata_mut().retain(|key, _| key != ONLY_NULLS_KEY);
    field
}

/// Reads batches until every field has shown a value.
fn marked_by_values(
    stated: Vec<Field>,
    mut batches: impl Iterator<Item = Result<Vec<ArrayRef>, Error>>,
) -> Vec<Field> {
    let mut fields: Vec<_> = stated.iter().map(marked).collect();
    while fields.iter().any(|field| holds(field, &is_marked)) {
        let Some(batch) = batches.next() else { break };
        let Ok(arrays) = batch else { return stated };
        for (field, array) in fields.iter_mut().zip(arrays) {
            *field = unmarked(field, &array);
        }
    }
    fields
}

impl Source {
    /// For each leaf of a Parquet column, whether its statistics show a NULL, and whether a value.
    fn leaves_by_statistics(&self, column: usize) -> Option<Vec<(bool, bool)>> {
        let Contents::Parquet(parquet) = &self.contents else { return None };
        let mut leaves = vec![(false, false); parquet.leaves[column].len()];
        for group in 0..parquet.metadata.num_row_groups() {
            for ((has_null, has_value), chunk) in
                leaves.iter_mut().zip(parquet.chunks(group, column))
            {
                if let Some(nulls) = chunk.statistics().and_then(|counts| counts.null_count_opt()) {
                    *has_null |= nulls > 0;
                    *has_value |= nulls < chunk.num_values() as u64;
                }
            }
        }
        Some(leaves)
    }

    /// As far as its statistics tell.
    pub fn has_nulls(&self, column: usize) -> bool {
        self.leaves_by_statistics(column).into_iter().flatten().any(|(has_null, _)| has_null)
    }

    /// The fields of some columns, with a mark on each field in them that has no value. A column
    /// that cannot be read gets no mark, and is reported when it is converted.
    pub fn marking_only_nulls(&self, columns: &[usize]) -> Vec<Field> {
        let Contents::Arrow(ipc) = &self.contents else {
            return columns.iter().flat_map(|&column| self.marking_in_parquet(column)).collect();
        };
        // An IPC batch is read whole, so all columns share one pass.
        let stated = columns.iter().map(|&column| self.schema.field(column).clone()).collect();
        let Ok(batches) = ipc.batches(Some(columns.to_vec())) else { return stated };
        marked_by_values(stated, batches.map(|batch| Ok(batch?.columns().to_vec())))
    }

    fn marking_in_parquet(&self, column: usize) -> Vec<Field> {
        let stated = vec![self.schema.field(column).clone()];
        let leaves = self.leaves_by_statistics(column);
        if leaves.is_some_and(|leaves| leaves.iter().all(|(_, has_value)| *has_value)) {
            return stated;
        }
        let Ok((_, arrays)) = self.column(column) else { return stated };
        marked_by_values(stated, arrays.map(|array| Ok(vec![array?])))
    }
}
