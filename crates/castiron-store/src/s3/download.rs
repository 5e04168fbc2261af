//! Reads an object by ranges.
//!
//! A request costs as much as megabytes do, but readers ask for a page at a time, and for many
//! columns in turn. So a read at a new offset fetches little, and one that goes on from the last
//! range fetches twice as much, and starts on the range after that.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;
use object_store::{GetOptions, ObjectStore};

use super::client::{Object, Task, version_of};
use super::fault::Fault;
use crate::Version;
use crate::remote::Download;

const LEAST: u64 = 128 << 10;
const MOST: u64 = 8 << 20;
/// The bytes that are kept of one object.
const KEPT: u64 = 48 << 20;

pub(super) struct Ranges {
    path: PathBuf,
    object: Object,
    version: Version,
    cache: Mutex<Cache>,
}

#[derive(Default)]
struct Cache {
    /// By their starts, each with the time of its last use. They never overlap.
    extents: BTreeMap<u64, (Arc<Extent>, u64)>,
    bytes: u64,
    time: u64,
}

struct Extent {
    range: Range<u64>,
    /// Whether it goes on from another.
    is_sequel: bool,
    contents: Mutex<Contents>,
}

struct Contents {
    coming: Option<Task<(Version, Bytes)>>,
    arrived: Result<Bytes, Fault>,
}

impl Extent {
    fn len(&self) -> u64 {
        self.range.end - self.range.start
    }
}

impl Cache {
    /// The last one that starts at `position` or before.
    fn before(&mut self, position: u64) -> Option<Arc<Extent>> {
        let (extent, used) = self.extents.range_mut(..=position).next_back()?.1;
        self.time += 1;
        *used = self.time;
        Some(Arc::clone(extent))
    }

    fn insert(&mut self, extent: &Arc<Extent>) {
        self.bytes += extent.len();
        while self.bytes > KEPT
            && let Some((&oldest, _)) = self.extents.iter().min_by_key(|(_, (_, used))| *used)
        {
            self.bytes -= self.extents.remove(&oldest).map_or(0, |(extent, _)| extent.len());
        }
        self.extents.insert(extent.range.start, (Arc::clone(extent), self.time));
    }
}

impl Ranges {
    pub fn new(path: &Path, object: Object, version: Version) -> Self {
        Self { path: path.to_owned(), object, version, cache: Mutex::default() }
    }

    fn extent_at(&self, position: u64, wanted: u64) -> Arc<Extent> {
        let cache = &mut *self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let extent = match cache.before(position) {
            Some(extent) if extent.range.contains(&position) => extent,
            Some(last) if position == last.range.end => {
                self.fetch(cache, position, wanted.max(2 * last.len()), true)
            }
            last => {
                // A footer is read from its end.
                let free_from = last.map_or(0, |last| last.range.end);
                let start = position.min(self.version.size.saturating_sub(LEAST)).max(free_from);
                self.fetch(cache, start, wanted, false)
            }
        };
        // Only once half is used, so that little is fetched for nothing where many readers take turns.
        let end = extent.range.end;
        let is_nearly_used = end - position <= extent.len() / 2;
        if extent.is_sequel
            && is_nearly_used
            && end < self.version.size
            && !cache.extents.contains_key(&end)
        {
            self.fetch(cache, end, 2 * extent.len(), true);
        }
        extent
    }

    /// Starts a request, for bytes up to the next that are there.
    fn fetch(&self, cache: &mut Cache, start: u64, wanted: u64, is_sequel: bool) -> Arc<Extent> {
        let next = cache.extents.range(start..).next().map_or(self.version.size, |(next, _)| *next);
        let range = start..next.min(start + wanted.clamp(LEAST, MOST));
        let options = GetOptions {
            range: Some(range.clone().into()),
            if_match: self.version.tag().map(str::to_owned),
            ..GetOptions::default()
        };
        let task = self.object.start(|bucket, key| async move {
            let answer = bucket.plain.get_opts(&key, options).await?;
            Ok((version_of(answer.meta.clone()), answer.bytes().await?))
        });
        let contents = Mutex::new(Contents { coming: Some(task), arrived: Ok(Bytes::new()) });
        let extent = Arc::new(Extent { range, is_sequel, contents });
        cache.insert(&extent);
        extent
    }

    fn bytes_of(&self, extent: &Extent) -> Result<Bytes, Fault> {
        let mut contents = extent.contents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(task) = contents.coming.take() {
            contents.arrived = match self.object.client.wait(task) {
                // Not every store heeds the condition.
                Ok((version, _)) if !version.is_same(&self.version) => Err(Fault::Changed),
                Ok((_, bytes)) if bytes.len() as u64 == extent.len() => Ok(bytes),
                Ok(_) => {
                    Err(Fault::Other("the store sent another range than was asked for".to_owned()))
                }
                Err(Fault::Missing) => Err(Fault::Changed),
                Err(fault) => Err(fault),
            };
        }
        contents.arrived.clone()
    }
}

impl Download for Ranges {
    fn read_at(&self, buffer: &mut [u8], position: u64) -> io::Result<usize> {
        if position >= self.version.size || buffer.is_empty() {
            return Ok(0);
        }
        let extent = self.extent_at(position, buffer.len() as u64);
        let bytes = self
            .bytes_of(&extent)
            .inspect_err(|fault| _ = self.object.client.keep(&self.path, fault.clone()))?;
        (&bytes[(position - extent.range.start) as usize..]).read(buffer)
    }
}
