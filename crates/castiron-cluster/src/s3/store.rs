//! A bucket as one query sees it: its errors show no secret, and its objects may not change.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use castiron_store::s3::{Config, Fault};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::AmazonS3;
use object_store::path::Path as Key;
use object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};

pub struct QueryStore {
    bucket: AmazonS3,
    config: Arc<Config>,
    /// The ETag that each object had when it was first read.
    tags: Mutex<HashMap<Key, String>>,
}

impl QueryStore {
    pub fn open(name: &str) -> Result<Self, String> {
        let config = Config::from_environment()?;
        Ok(Self {
            bucket: config.bucket(name)?.plain,
            config: Arc::new(config),
            tags: Mutex::default(),
        })
    }

    fn tags(&self) -> MutexGuard<'_, HashMap<Key, String>> {
        self.tags.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Rewords an error about `key`. DataFusion goes by `NotFound`, so that stays one.
    fn map_error(&self, key: Option<&Key>) -> impl Fn(Error) -> Error + use<> {
        let config = Arc::clone(&self.config);
        let path = key.map(Key::to_string).unwrap_or_default();
        move |error| match Fault::of(&error, &config) {
            fault @ Fault::Missing => {
                Error::NotFound { path: path.clone(), source: fault.to_string().into() }
            }
            fault => Error::Generic { store: "S3", source: format!("{path}: {fault}").into() },
        }
    }
}

#[async_trait::async_trait]
impl ObjectStore for QueryStore {
    async fn get_opts(&self, key: &Key, mut options: GetOptions) -> Result<GetResult> {
        options.if_match = options.if_match.or_else(|| self.tags().get(key).cloned());
        let found = self.bucket.get_opts(key, options).await.map_err(self.map_error(Some(key)))?;
        if let Some(tag) = found.meta.e_tag.clone() {
            self.tags().entry(key.clone()).or_insert(tag);
        }
        Ok(found)
    }

    fn list(&self, prefix: Option<&Key>) -> BoxStream<'static, Result<ObjectMeta>> {
        self.bucket.list(prefix).map_err(self.map_error(prefix)).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Key>) -> Result<ListResult> {
        self.bucket.list_with_delimiter(prefix).await.map_err(self.map_error(prefix))
    }

    async fn put_opts(&self, key: &Key, _: PutPayload, _: PutOptions) -> Result<PutResult> {
        Err(read_only(key))
    }

    async fn put_multipart_opts(
        &self,
        key: &Key,
        _: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        Err(read_only(key))
    }

    async fn copy_opts(&self, _: &Key, to: &Key, _: CopyOptions) -> Result<()> {
        Err(read_only(to))
    }

    fn delete_stream(
        &self,
        keys: BoxStream<'static, Result<Key>>,
    ) -> BoxStream<'static, Result<Key>> {
        keys.map(|key| Err(read_only(&key?))).boxed()
    }
}

/// A plan's own writes would replace objects unasked, and with the keys of any worker that it reaches.
fn read_only(key: &Key) -> Error {
    Error::Generic { store: "S3", source: format!("{key}: only --output writes to S3").into() }
}

impl fmt::Display for QueryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.bucket, f)
    }
}

/// Without the keys.
impl fmt::Debug for QueryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
