//! The plans of the last few calls. Reading keywords and planning take longer than a short cast.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use arrow_schema::{Field, FieldRef, Schema};
use castiron::TableCast;
use castiron::internal::walk::children;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyInt, PyList, PyString, PyTuple};

use crate::capsule::import;
use crate::keywords::spec_text;
use crate::plan::Request;
use crate::problem::{Problem, guarded};

const KEPT: usize = 32;
/// A plan of more columns takes much memory, and is not kept.
const MOST_COLUMNS: usize = 4096;

/// The arguments of a call as bytes, which are equal only if the arguments are.
pub type Key = Vec<u8>;

struct Entry {
    request: Arc<Request>,
    inputs: Vec<FieldRef>,
    cast: Arc<TableCast>,
}

/// The latest first. It is used only with the interpreter's lock, so a fork never finds it locked.
fn entries(_: Python<'_>) -> MutexGuard<'static, VecDeque<Entry>> {
    static ENTRIES: Mutex<VecDeque<Entry>> = Mutex::new(VecDeque::new());
    ENTRIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `None` if an argument is of a kind that cannot be compared so.
pub fn key(
    to: &Bound<'_, PyAny>,
    only: Option<&str>,
    keywords: &Bound<'_, PyDict>,
    wants_views: bool,
) -> Option<Key> {
    let mut key = Vec::with_capacity(128);
    key.push(wants_views.into());
    // A plan holds today's date, which in every zone changes on a whole minute.
    key.extend((SystemTime::now().duration_since(UNIX_EPOCH).ok()?.as_secs() / 60).to_ne_bytes());
    add_text(&mut key, only.is_some().into(), only.unwrap_or_default());
    add(&mut key, to, 2)?;
    add(&mut key, keywords, 3)?;
    Some(key)
}

fn add_text(key: &mut Key, kind: u8, text: &str) {
    key.push(kind);
    key.extend(text.len().to_ne_bytes());
    key.extend(text.as_bytes());
}

/// `depth` is how many containers may lie inside each other.
fn add(key: &mut Key, value: &Bound<'_, PyAny>, depth: u8) -> Option<()> {
    if let Ok(text) = value.cast_exact::<PyString>() {
        add_text(key, b's', text.to_str().ok()?);
    } else if let Ok(dict) = value.cast_exact::<PyDict>() {
        key.push(b'{');
        for (name, value) in dict {
            add(key, &name, 0)?;
            add(key, &value, depth.checked_sub(1)?)?;
        }
        key.push(b'}');
    } else if value.is_exact_instance_of::<PyList>() || value.is_exact_instance_of::<PyTuple>() {
        key.push(b'[');
        for element in value.try_iter().ok()? {
            add(key, &element.ok()?, depth.checked_sub(1)?)?;
        }
        key.push(b']');
    } else if let Ok(flag) = value.cast_exact::<PyBool>() {
        key.push(if flag.is_true() { b'T' } else { b'F' });
    } else if value.is_exact_instance_of::<PyInt>() {
        key.push(b'i');
        key.extend(value.extract::<i64>().ok()?.to_ne_bytes());
    } else if value.is_none() {
        key.push(b'N');
    } else if let Some(text) = spec_text(value).ok()? {
        add_text(key, b'S', text.to_str().ok()?);
    } else {
        add_text(key, b'a', &format!("{:?}", import::field(value).ok()?));
    }
    Some(())
}

pub fn request(py: Python<'_>, key: &Key) -> Option<Arc<Request>> {
    let entries = entries(py);
    let entry = entries.iter().find(|entry| entry.request.key.as_ref() == Some(key))?;
    Some(Arc::clone(&entry.request))
}

/// Arrow's own comparison passes over the order of a dictionary.
fn are_same(first: &[FieldRef], second: &[FieldRef]) -> bool {
    let is_same = |one: &Field, other: &Field| {
        one == other
            && one.dict_is_ordered() == other.dict_is_ordered()
            && are_same(children(one), children(other))
    };
    first.len() == second.len() && first.iter().zip(second).all(|(one, other)| is_same(one, other))
}

pub fn cast(
    py: Python<'_>,
    request: &Arc<Request>,
    inputs: Vec<FieldRef>,
) -> Result<Arc<TableCast>, Problem> {
    let is_known =
        |entry: &&Entry| Arc::ptr_eq(&entry.request, request) && are_same(&entry.inputs, &inputs);
    if let Some(entry) = entries(py).iter().find(is_known) {
        return Ok(Arc::clone(&entry.cast));
    }
    let plan = || Ok(TableCast::new(&Schema::new(inputs.clone()), &request.spec)?);
    let cast = Arc::new(guarded(Problem::bug, plan)?);
    if request.key.is_some() && inputs.len() <= MOST_COLUMNS {
        let mut entries = entries(py);
        entries.truncate(KEPT - 1);
        entries.push_front(Entry { request: Arc::clone(request), inputs, cast: Arc::clone(&cast) });
    }
    Ok(cast)
}
