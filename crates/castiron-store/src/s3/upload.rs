//! Writes an object: in one request if it is small, and else in parts as its bytes come.

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use object_store::aws::AmazonS3;
use object_store::{Attribute, Attributes, HeaderMap, HeaderValue, MultipartUpload, ObjectStore};

use super::catalog::Catalog;
use super::client::{Object, Task};
use super::fault::Fault;
use super::inherited::{self, METADATA, RECEIPT};
use super::transport::Condition;
use crate::Version;
use crate::remote::{Found, Upload};

const PARTS_AT_ONCE: usize = 3;

/// Some stores, such as R2, want all parts of one size, and none takes over 10,000. So 9,000 hold
/// four times the input, and only an output that is larger still gets parts that grow.
fn part_size(index: usize, input_size: u64) -> usize {
    let usual = (input_size / 2250).max(8 << 20).next_multiple_of(1 << 20);
    let doublings = (index.saturating_sub(8900) / 100).min(10);
    usual.saturating_mul(1 << doublings).min(5 << 30) as usize
}

pub(super) fn receipt_in(headers: &HeaderMap) -> Option<&str> {
    inherited::text(headers, &format!("{METADATA}{RECEIPT}"))
}

pub(super) struct Parts {
    path: PathBuf,
    object: Object,
    catalog: Arc<Catalog>,
    /// With this object's condition and encryption.
    writer: AmazonS3,
    overwrite: bool,
    /// What the run saw at the key.
    replaced: Option<Version>,
    /// Whether to look at the key before the write, since the store may not heed a condition.
    looks_first: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    attributes: Attributes,
    receipt: Option<String>,
    input_size: u64,
    length: u64,
    /// The part that is being filled.
    next: Vec<u8>,
    /// While an upload in parts is open.
    multipart: Option<Box<dyn MultipartUpload>>,
    started_parts: usize,
    sending: VecDeque<Task<()>>,
    /// After it, bytes are missing.
    fault: Option<Fault>,
}

/// Only what was `seen` may be replaced.
fn condition(seen: &Found, overwrite: bool) -> Option<Condition> {
    let header = match &seen.file {
        None => ("if-none-match", HeaderValue::from_static("*")),
        Some(old) => ("if-match", format!("\"{}\"", old.tag()?.trim_matches('"')).parse().ok()?),
    };
    Some(Condition { header, is_required: !overwrite })
}

impl Parts {
    /// `seen` is what is at the key, unless it is forbidden to look.
    pub fn new(
        path: &Path,
        object: Object,
        catalog: &Arc<Catalog>,
        overwrite: bool,
        seen: Option<Found>,
    ) -> Result<Self, Fault> {
        let config = &object.client.config;
        let replaced = seen.as_ref().and_then(|seen| seen.file.clone());
        let old = if replaced.is_some() { object.head()? } else { None };
        let old = old.map(|(_, headers)| headers).unwrap_or_default();
        let takes_anything = overwrite && seen.is_none();
        let mut wanted = None;
        if config.has_conditional_writes() && !takes_anything {
            wanted = condition(&seen.unwrap_or_default(), overwrite);
        }
        let looks_first = replaced.is_some() || (wanted.is_none() && !takes_anything);
        let encryption = inherited::encryption(&old);
        let writer = config.writer(&object.address.bucket, &object.bucket, wanted, &encryption);
        Ok(Self {
            path: path.to_owned(),
            writer: writer.map_err(Fault::Other)?,
            object,
            catalog: Arc::clone(catalog),
            overwrite,
            replaced,
            looks_first,
            state: Mutex::new(State {
                attributes: inherited::attributes(&old),
                ..State::default()
            }),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn send_part(&self, state: &mut State) -> Result<(), Fault> {
        self.wait_for_parts(state, PARTS_AT_ONCE - 1)?;
        let multipart = match &mut state.multipart {
            Some(open) => open,
            none => {
                let (writer, options) = (self.writer.clone(), state.attributes.clone().into());
                let task = self
                    .object
                    .start(|_, key| async move { writer.put_multipart_opts(&key, options).await });
                none.insert(self.object.client.finish(task)?)
            }
        };
        let request = multipart.put_part(std::mem::take(&mut state.next).into());
        state.sending.push_back(self.object.start(|_, _| request));
        state.started_parts += 1;
        Ok(())
    }

    fn wait_for_parts(&self, state: &mut State, left: usize) -> Result<(), Fault> {
        while state.sending.len() > left
            && let Some(task) = state.sending.pop_front()
        {
            self.object.client.wait(task)?;
        }
        Ok(())
    }

    /// Fails if another writer has been at the key, where the store itself will not tell.
    fn check_key(&self) -> Result<(), Fault> {
        if !self.looks_first {
            return Ok(());
        }
        match (self.object.head()?, &self.replaced) {
            (None, None) => Ok(()),
            (Some((now, _)), Some(before)) if now.is_same(before) => Ok(()),
            _ => Err(Fault::Changed),
        }
    }

    fn publish(&self, state: &mut State) -> Result<(), Fault> {
        if state.multipart.is_some() && !state.next.is_empty() {
            self.send_part(state)?;
        }
        self.wait_for_parts(state, 0)?;
        self.check_key()?;
        self.catalog.forget(&self.object);
        let written = match state.multipart.take() {
            Some(mut multipart) => {
                let complete = async move { Ok((multipart.complete().await, multipart)) };
                let (completed, multipart) =
                    self.object.client.finish(self.object.start(|_, _| complete))?;
                if completed.is_err() {
                    state.multipart = Some(multipart);
                }
                completed.map_err(|error| Fault::of(&error, &self.object.client.config))
            }
            None => {
                let (writer, options) = (self.writer.clone(), state.attributes.clone().into());
                let bytes = std::mem::take(&mut state.next).into();
                let task = self
                    .object
                    .start(|_, key| async move { writer.put_opts(&key, bytes, options).await });
                self.object.client.finish(task)
            }
        };
        match written {
            // So S3 answers `If-Match` for an object that has been deleted.
            Err(Fault::Missing) if self.replaced.is_some() => Err(Fault::Changed),
            other => other.map(drop),
        }
    }

    /// If the response to a write is lost, its retry meets the object that it made.
    fn has_arrived(&self, state: &State) -> bool {
        let Ok(Some((found, headers))) = self.object.head() else { return false };
        let is_new = self.replaced.as_ref().is_none_or(|before| !found.is_same(before));
        let has_receipt =
            state.receipt.is_some() && receipt_in(&headers) == state.receipt.as_deref();
        is_new && has_receipt && found.size == state.length
    }
}

impl Upload for Parts {
    fn set_receipt(&self, receipt: &str) {
        let mut state = self.state();
        if inherited::has_room(&state.attributes, receipt) {
            state.attributes.insert(Attribute::Metadata(RECEIPT.into()), receipt.to_owned().into());
            state.receipt = Some(receipt.to_owned());
        }
    }

    fn set_input_size(&self, size: u64) {
        self.state().input_size = size;
    }

    fn append(&self, mut bytes: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        state.length += bytes.len() as u64;
        while state.fault.is_none() && !bytes.is_empty() {
            let size = part_size(state.started_parts, state.input_size);
            if state.multipart.is_some() {
                state.next.reserve_exact(size - state.next.len());
            }
            let (now, later) = bytes.split_at(bytes.len().min(size - state.next.len()));
            state.next.extend_from_slice(now);
            bytes = later;
            if state.next.len() == size {
                state.fault = self.send_part(state).err();
            }
        }
        state.fault.clone().map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn complete(&self) -> io::Result<()> {
        let state = &mut *self.state();
        match state.fault.clone().map_or_else(|| self.publish(state), Err) {
            Ok(()) => Ok(()),
            Err(_) if self.has_arrived(state) => {
                state.multipart = None;
                Ok(())
            }
            Err(Fault::Changed) if !self.overwrite => Err(io::ErrorKind::AlreadyExists.into()),
            Err(fault) => Err(fault.into()),
        }
    }
}

impl Drop for Parts {
    /// The parts of an open upload are invisible, but are paid for.
    fn drop(&mut self) {
        let State { multipart, sending, .. } = std::mem::take(&mut *self.state());
        drop(sending);
        if let Some(mut multipart) = multipart {
            let task = self.object.start(|_, _| async move { multipart.abort().await });
            match self.object.client.finish(task) {
                Ok(()) | Err(Fault::Missing) => {}
                Err(fault) => self.object.client.warnings().push(format!(
                    "the unfinished upload of {} could not be aborted ({fault}); its parts are paid for until it is",
                    self.path.display()
                )),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::part_size;

    #[test]
    fn parts_are_of_one_size_that_s3_takes() {
        for input in [0, 1 << 20, 50 << 30, 1 << 40] {
            let sizes: Vec<_> = (0..10_000).map(|index| part_size(index, input) as u64).collect();
            assert!(sizes.iter().all(|size| (5 << 20..=5 << 30).contains(size)));
            let equal = sizes.iter().take_while(|size| **size == sizes[0]);
            assert!(equal.sum::<u64>() >= (4 * input).max(70 << 30));
            assert!(sizes.iter().sum::<u64>() > 1 << 40);
        }
    }
}
