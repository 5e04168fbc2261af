//! Tables in S3. Each process takes its keys from its own environment.

mod store;

use std::path::Path;
use std::sync::Arc;

use castiron_store::is_remote;
use castiron_store::s3::{Address, Config, Fault};
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use object_store::{ObjectStore, ObjectStoreExt};
use url::Url;

use self::store::QueryStore;
use crate::Error;

/// Refuses a malformed path before any message shows it, since it may hold keys.
pub fn check_path(path: &Path) -> Result<(), String> {
    if is_remote(path) { Address::parse(path).map(drop) } else { Ok(()) }
}

/// For one query, so that nothing is remembered of an object that has changed since the last.
pub fn runtime() -> Result<Arc<RuntimeEnv>> {
    RuntimeEnvBuilder::new().with_object_store_registry(Arc::new(Buckets::default())).build_arc()
}

/// Opens each bucket when a plan first names it.
#[derive(Debug, Default)]
struct Buckets(DefaultObjectStoreRegistry);

impl ObjectStoreRegistry for Buckets {
    fn register_store(
        &self,
        url: &Url,
        store: Arc<dyn ObjectStore>,
    ) -> Option<Arc<dyn ObjectStore>> {
        self.0.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> Result<Arc<dyn ObjectStore>> {
        if url.scheme() == "s3" && self.0.get_store(url).is_err() {
            let store = QueryStore::open(url.host_str().unwrap_or_default());
            self.0.register_store(
                url,
                Arc::new(store.map_err(|cause| exec_datafusion_err!("{cause}"))?),
            );
        }
        self.0.get_store(url)
    }
}

/// The URL of an object, or of a folder if it ends in a slash.
pub async fn locate(path: &Path) -> Result<Url, Error> {
    let Address { bucket, key } = Address::parse(path)?;
    let config = Config::from_environment()?;
    let is_folder = key.is_root()
        || path.to_string_lossy().ends_with('/')
        || match config
            .bucket(&bucket)?
            .plain
            .head(&key)
            .await
            .map_err(|error| Fault::of(&error, &config))
        {
            Ok(object) => object.size == 0,
            // The listing tells more.
            Err(Fault::Missing | Fault::Denied) => true,
            Err(fault) => return Err(fault.to_string().into()),
        };
    let mut url = Url::parse(&format!("s3://{bucket}/"))?;
    let parts = key.as_ref().split_terminator('/').chain(is_folder.then_some(""));
    url.path_segments_mut().map_err(|()| "the path is no URL")?.pop_if_empty().extend(parts);
    Ok(url)
}
