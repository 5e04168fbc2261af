//! Sends a finished result to S3.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use futures::{StreamExt, TryStreamExt};
use object_store::multipart::{MultipartStore, PartId};
use object_store::path::Path as Key;
use object_store::{MultipartId, ObjectStoreExt, PutPayload};

use super::address::Address;
use super::config::{Bucket, Config};
use super::fault::Fault;
use crate::Error;
use crate::output::{EXISTS, STOPPED};

const LEAST_PART: u64 = 8 << 20;
/// S3 takes no more.
const MOST_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 4;

pub struct Target {
    config: Config,
    bucket: Bucket,
    key: Key,
    overwrite: bool,
}

impl Target {
    /// Fails before the query runs if the object may not be replaced.
    pub async fn new(path: &Path, overwrite: bool) -> Result<Self, Error> {
        let Address { bucket, key } = Address::parse(path)?;
        if key.is_root() || path.to_string_lossy().ends_with('/') {
            return Err("it is a folder".into());
        }
        let config = Config::from_environment()?;
        let target = Self { bucket: config.bucket(&bucket)?, config, key, overwrite };
        target.check_key().await.map(|()| target)
    }

    async fn check_key(&self) -> Result<(), Error> {
        match self
            .bucket
            .plain
            .head(&self.key)
            .await
            .map_err(|error| Fault::of(&error, &self.config))
        {
            Ok(_) if !self.overwrite => Err(EXISTS.into()),
            // Keys that may only write cannot look.
            Ok(_) | Err(Fault::Missing | Fault::Denied) => Ok(()),
            Err(fault) => Err(fault.to_string().into()),
        }
    }

    fn told(&self, error: object_store::Error) -> Error {
        match Fault::of(&error, &self.config) {
            Fault::Changed => EXISTS.into(),
            fault => fault.to_string().into(),
        }
    }

    /// The object appears whole or not at all, and no upload stays open.
    pub async fn upload(&self, mut file: &File) -> Result<(), Error> {
        self.check_key().await?;
        let Bucket { plain, never_replacing } = &self.bucket;
        let finisher = never_replacing.as_ref().filter(|_| !self.overwrite).unwrap_or(plain);
        let size = file.metadata()?.len();
        file.rewind()?;
        if size <= LEAST_PART {
            let put = finisher.put(&self.key, next_bytes(file, size)?).await;
            return put.map(drop).map_err(|error| self.told(error));
        }
        let id = plain.create_multipart(&self.key).await.map_err(|error| self.told(error))?;
        let send = async {
            let parts = tokio::select! {
                parts = self.send_parts(&id, file, size) => parts?,
                _ = tokio::signal::ctrl_c() => return Err(STOPPED.into()),
            };
            finisher
                .complete_multipart(&self.key, &id, parts)
                .await
                .map_err(|error| self.told(error))
        };
        let sent = send.await;
        if sent.is_err() {
            _ = plain.abort_multipart(&self.key, &id).await;
        }
        sent.map(drop)
    }

    async fn send_parts(
        &self,
        id: &MultipartId,
        file: &File,
        size: u64,
    ) -> Result<Vec<PartId>, Error> {
        let part_size = size.div_ceil(MOST_PARTS).max(LEAST_PART);
        let send = |index| {
            let bytes = next_bytes(file, part_size);
            async move {
                let part = self.bucket.plain.put_part(&self.key, id, index, bytes?).await;
                part.map_err(|error| self.told(error))
            }
        };
        let indexes = futures::stream::iter(0..size.div_ceil(part_size) as usize);
        indexes.map(send).buffered(PARTS_AT_ONCE).try_collect().await
    }
}

fn next_bytes(file: &File, most: u64) -> std::io::Result<PutPayload> {
    let mut bytes = Vec::with_capacity(most as usize);
    file.take(most).read_to_end(&mut bytes)?;
    Ok(bytes.into())
}
