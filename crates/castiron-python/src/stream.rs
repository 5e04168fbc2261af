//! Results that any Arrow library can take.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow_array::ArrayRef;
use arrow_schema::FieldRef;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::capsule::export;
use crate::problem::{Problem, guarded, warn};

type Capsule<'py> = Bound<'py, PyCapsule>;

/// One Arrow array, or one batch of a table. Pass it to ``pyarrow.array``, ``pyarrow.table``,
/// ``polars.DataFrame`` or anything else that takes the Arrow PyCapsule interface.
#[pyclass(frozen, module = "castiron")]
pub struct Array {
    pub field: FieldRef,
    pub array: ArrayRef,
}

// The interface lets a producer pass over a requested schema.
#[expect(unused_variables)]
#[pymethods]
impl Array {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::field(py, &self.field)
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        Ok((export::field(py, &self.field)?, export::array(py, &self.array)?))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<Capsule<'py>> {
        let mut only = Some(Arc::clone(&self.array));
        export::stream(py, Arc::clone(&self.field), move || Ok(only.take()))
    }

    /// The name of its extension type.
    #[getter]
    fn _tag(&self) -> Option<&str> {
        self.field.extension_type_name()
    }

    fn __len__(&self) -> usize {
        self.array.len()
    }

    fn __repr__(&self) -> String {
        format!("<castiron.Array of {} rows: {}>", self.array.len(), self.field.data_type())
    }
}

pub enum Step {
    Array(ArrayRef),
    /// With the warnings for all rows.
    End(Vec<String>),
}

enum State {
    Open(Box<dyn FnMut() -> Result<Step, Problem> + Send>),
    Ended,
    /// What follows a failure must not pass for the rest of the rows, or for their end.
    Failed(String),
}

fn lock(state: &Mutex<State>) -> MutexGuard<'_, State> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

fn step(state: &Mutex<State>) -> Result<Step, Problem> {
    let mut state = lock(state);
    let step = match &mut *state {
        State::Open(next) => guarded(Problem::bug, next),
        State::Ended => return Ok(Step::End(Vec::new())),
        State::Failed(message) => return Err(Problem::wrong_value(message)),
    };
    match &step {
        Ok(Step::Array(_)) => {}
        Ok(Step::End(_)) => *state = State::Ended,
        Err(problem) => *state = State::Failed(problem.message.clone()),
    }
    step
}

/// Arrow data that is cast as it is read, and can be read once. Iterate over its batches, or pass
/// it to ``pyarrow.table``, DuckDB or anything else that takes the Arrow PyCapsule interface.
#[pyclass(frozen, module = "castiron")]
pub struct Stream {
    field: FieldRef,
    /// Shared by all its readers, since some open one stream for the schema and another for the rows.
    state: Arc<Mutex<State>>,
    /// Whether a library has asked for rows, or a loop has come to the end.
    is_taken: Arc<AtomicBool>,
    /// Whether Python's iterator has begun. It may go on, but no other reader may.
    is_iterated: Arc<AtomicBool>,
}

/// A second reader would find fewer rows, or none, and take that for all.
fn read_twice() -> Problem {
    Problem::wrong_value(
        "a castiron.Stream can be read once; keep its rows with pyarrow.table(), or cast again",
    )
}

impl Stream {
    pub fn new(
        field: FieldRef,
        next: impl FnMut() -> Result<Step, Problem> + Send + 'static,
    ) -> Self {
        Self {
            field,
            state: Arc::new(Mutex::new(State::Open(Box::new(next)))),
            is_taken: Arc::default(),
            is_iterated: Arc::default(),
        }
    }

    pub fn of_chunks(field: FieldRef, chunks: Vec<ArrayRef>) -> Self {
        let mut chunks = chunks.into_iter();
        Self::new(field, move || Ok(chunks.next().map_or(Step::End(Vec::new()), Step::Array)))
    }
}

#[expect(unused_variables)]
#[pymethods]
impl Stream {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::field(py, &self.field)
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Py<PyAny>>,
    ) -> PyResult<Capsule<'py>> {
        let state = Arc::clone(&self.state);
        let is_taken = Arc::clone(&self.is_taken);
        let is_iterated = Arc::clone(&self.is_iterated);
        let mut is_first_reader = None;
        let mut own_step = move || {
            let is_first = is_first_reader.get_or_insert_with(|| {
                !is_iterated.load(Ordering::Relaxed) && !is_taken.swap(true, Ordering::Relaxed)
            });
            let has_failed = || matches!(*lock(&state), State::Failed(_));
            if *is_first || has_failed() { step(&state) } else { Err(read_twice()) }
        };
        let next = move || match own_step()? {
            Step::Array(array) => Ok(Some(array)),
            Step::End(warnings) if warnings.is_empty() => Ok(None),
            Step::End(warnings) => {
                let told =
                    Python::try_attach(|py| warn(py, &warnings, 1).map_err(Problem::wrong_value));
                told.unwrap_or(Ok(())).map(|()| None)
            }
        };
        export::stream(py, Arc::clone(&self.field), next)
    }

    /// The name of its extension type.
    #[getter]
    fn _tag(&self) -> Option<&str> {
        self.field.extension_type_name()
    }

    fn __iter__(this: Py<Self>) -> PyResult<Py<Self>> {
        if this.get().is_taken.load(Ordering::Relaxed) {
            Err(read_twice().into())
        } else {
            Ok(this)
        }
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Array>> {
        self.is_iterated.store(true, Ordering::Relaxed);
        match py.detach(|| step(&self.state))? {
            Step::Array(array) => Ok(Some(Array { field: Arc::clone(&self.field), array })),
            Step::End(warnings) => {
                self.is_taken.store(true, Ordering::Relaxed);
                warn(py, &warnings, 1).map(|()| None)
            }
        }
    }

    fn __repr__(&self) -> String {
        format!("<castiron.Stream: {}>", self.field.data_type())
    }
}
