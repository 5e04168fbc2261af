//! Writes an object: in one request if it is small, and else in parts as its bytes come.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use object_store::aws::AmazonS3;
use object_store::{Attribute, Attributes, MultipartUpload, ObjectStore};

use super::catalog::Catalog;
use super::client::{Object, Task, is_same};
use super::config::Bucket;
use super::fault::Fault;
use crate::remote::{Upload, Version};

/// Says what an output was made from.
pub(super) const RECEIPT: Attribute = Attribute::Metadata(Cow::Borrowed("castiron-receipt"));
const PARTS_AT_ONCE: usize = 3;

/// S3 takes 10,000 parts, and these hold over 2 TiB. Some stores want them all of one size, so they
/// grow only after 40 GB.
const fn part_size(index: usize) -> usize {
    let doublings = index.saturating_sub(4500) / 500;
    (8 << 20) << if doublings < 8 { doublings } else { 8 }
}

pub(super) struct Parts {
    object: Object,
    catalog: Arc<Catalog>,
    overwrite: bool,
    /// What the run saw at the key.
    replaced: Option<Version>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    attributes: Attributes,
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

impl Parts {
    /// The new object keeps the content type and metadata of the one that it replaces.
    pub fn new(
        object: Object,
        catalog: &Arc<Catalog>,
        overwrite: bool,
        replaced: Option<Version>,
    ) -> Result<Self, Fault> {
        let old = if replaced.is_some() { object.head()? } else { None };
        let mut attributes = old.map(|(_, attributes)| attributes).unwrap_or_default();
        for of_old_bytes in [RECEIPT, Attribute::ContentEncoding] {
            attributes.remove(&of_old_bytes);
        }
        let state = Mutex::new(State { attributes, ..State::default() });
        Ok(Self { object, catalog: Arc::clone(catalog), overwrite, replaced, state })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn writer(&self, bucket: Bucket) -> AmazonS3 {
        match bucket.never_replacing {
            Some(conditional) if !self.overwrite => conditional,
            _ => bucket.plain,
        }
    }

    fn send_part(&self, state: &mut State) -> Result<(), Fault> {
        self.wait_for_parts(state, PARTS_AT_ONCE - 1)?;
        let multipart = match &mut state.multipart {
            Some(open) => open,
            none => {
                let options = state.attributes.clone().into();
                let task = self.object.start(|bucket, key| {
                    let writer = self.writer(bucket);
                    async move { writer.put_multipart_opts(&key, options).await }
                });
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
        if self.replaced.is_none() && (self.overwrite || self.object.has_conditional_writes()) {
            return Ok(());
        }
        match (self.object.head()?, &self.replaced) {
            (None, None) => Ok(()),
            (Some((now, _)), Some(before)) if is_same(&now, before) => Ok(()),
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
        let task = match state.multipart.take() {
            Some(mut multipart) => self.object.start(|_, _| async move {
                let completed = multipart.complete().await;
                if completed.is_err() {
                    _ = multipart.abort().await;
                }
                completed
            }),
            None => self.object.start(|bucket, key| {
                let writer = self.writer(bucket);
                let bytes = std::mem::take(&mut state.next).into();
                let options = state.attributes.clone().into();
                async move { writer.put_opts(&key, bytes, options).await }
            }),
        };
        self.object.client.finish(task).map(drop)
    }

    /// If the answer to a write is lost, its retry meets the object that it made.
    fn has_arrived(&self, state: &State) -> bool {
        let Ok(Some((found, attributes))) = self.object.head() else { return false };
        let is_new = self.replaced.as_ref().is_none_or(|before| !is_same(&found, before));
        let has_receipt = state
            .attributes
            .get(&RECEIPT)
            .is_some_and(|ours| attributes.get(&RECEIPT) == Some(ours));
        is_new && has_receipt && found.size == state.length
    }
}

impl Upload for Parts {
    fn set_receipt(&self, receipt: &str) {
        self.state().attributes.insert(RECEIPT, receipt.to_owned().into());
    }

    fn append(&self, mut bytes: &[u8]) -> io::Result<()> {
        let state = &mut *self.state();
        state.length += bytes.len() as u64;
        while state.fault.is_none() && !bytes.is_empty() {
            let size = part_size(state.started_parts);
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
            Err(_) if self.has_arrived(state) => Ok(()),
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
            _ = self.object.client.finish(task);
        }
    }
}

const _: () = {
    assert!(part_size(0) >= 5 << 20, "S3 takes no smaller part");
    assert!(part_size(9_999) as u64 <= 5 << 30, "S3 takes no larger part");
};
