//! The metadata of a common field. What gives values their meaning is never put on another input's.

use std::collections::HashMap;

use arrow_schema::{DataType, Field};

use super::node::InputField;
use crate::types::{FIELD_ID_KEY, foreign_tag, is_type_key};

/// Polars lists the labels of an Enum under these keys, each as its length, `;` and its bytes.
const ENUM_KEYS: [&str; 2] = ["_PL_ENUM_VALUES2", "_PL_ENUM_VALUES"];

/// Whether two fields have the same extension type, if either has one that we do not know.
pub(super) fn is_same_extension(first: &Field, second: &Field) -> bool {
    let parameters = |field: &Field| {
        let text = field.extension_type_metadata().unwrap_or_default();
        text.replace(char::is_whitespace, "").replace("{}", "")
    };
    foreign_tag(first) == foreign_tag(second)
        && (foreign_tag(first).is_none() || parameters(first) == parameters(second))
}

/// Gives `common` the metadata on which the inputs agree. Returns a sentence for all that is dropped.
pub(super) fn merge(common: &mut Field, inputs: &[InputField<'_>]) -> Vec<String> {
    let mut dropped = Vec::new();
    let mut keys: Vec<&str> = Vec::new();
    keys.extend(inputs.iter().flat_map(|each| each.field.metadata().keys()).map(String::as_str));
    keys.sort_unstable();
    keys.dedup();
    for key in keys {
        let values: Vec<_> = inputs.iter().map(|each| each.field.metadata().get(key)).collect();
        let Some(other) = values.iter().position(|value| *value != values[0]) else { continue };
        if key != FIELD_ID_KEY && !is_type_key(key) {
            common.metadata_mut().retain(|own, _| own != key);
            let [first, second] = [0, other].map(|index| match values[index] {
                Some(value) => format!("{value:?} in {}", inputs[index].input),
                None => format!("missing in {}", inputs[index].input),
            });
            dropped.push(format!("its metadata {key:?} is {first} and {second}, and is dropped"));
        }
    }
    dropped
}

/// Gives `common` the ordered categories of all inputs, or says that their order is dropped.
pub(super) fn merge_order(common: &mut Field, inputs: &[InputField<'_>]) -> Option<String> {
    let is_ordered = |each: &InputField<'_>| {
        each.field.dict_is_ordered() == Some(true)
            || ENUM_KEYS.into_iter().any(|key| each.field.metadata().contains_key(key))
    };
    let ordered = inputs.iter().find(|each| is_ordered(each))?;
    let mut is_kept =
        matches!(common.data_type(), DataType::Dictionary(..)) && inputs.iter().all(is_ordered);
    for key in ENUM_KEYS {
        let values: Vec<_> = inputs.iter().map(|each| each.field.metadata().get(key)).collect();
        if values.iter().any(|value| *value != values[0]) {
            match merged_labels(&values, common.data_type()) {
                Some(labels) => _ = common.metadata_mut().insert(key.to_owned(), labels),
                None => is_kept = false,
            }
        }
    }
    if is_kept {
        return None;
    }
    common.metadata_mut().retain(|key, _| !ENUM_KEYS.contains(&key.as_str()));
    *common = common.clone().with_dict_is_ordered(false);
    Some(format!("its categories lose the order that they have in {}", ordered.input))
}

fn read_labels(mut text: &str) -> Option<Vec<&str>> {
    let mut labels = Vec::new();
    while !text.is_empty() {
        let (length, rest) = text.split_once(';')?;
        let label;
        (label, text) = rest.split_at_checked(length.parse().ok()?)?;
        labels.push(label);
    }
    Some(labels)
}

/// All labels, in an order that keeps each input's. `None` if there is none, or the keys are too narrow.
fn merged_labels(values: &[Option<&String>], dictionary: &DataType) -> Option<String> {
    let lists = values.iter().map(|value| read_labels((*value)?)).collect::<Option<Vec<_>>>()?;
    let mut merged: Vec<&str> = Vec::new();
    for list in &lists {
        merged = merge_two(&merged, list)?;
    }
    let DataType::Dictionary(keys, _) = dictionary else { return None };
    let fits = (merged.len() as u128) < 1 << (8 * keys.primitive_width()?);
    fits.then(|| merged.iter().map(|label| format!("{};{label}", label.len())).collect())
}

/// A new label goes before the next known one, or else to the end. `None` if the orders conflict.
fn merge_two<'a>(known: &[&'a str], list: &[&'a str]) -> Option<Vec<&'a str>> {
    let positions: HashMap<&str, usize> = known.iter().copied().zip(0..).collect();
    let mut merged = Vec::new();
    let mut new_labels = Vec::new();
    let mut next = 0;
    for &label in list {
        let Some(&position) = positions.get(label) else {
            new_labels.push(label);
            continue;
        };
        merged.extend(known.get(next..position)?);
        merged.append(&mut new_labels);
        merged.push(label);
        next = position + 1;
    }
    merged.extend(&known[next..]);
    merged.append(&mut new_labels);
    Some(merged)
}
