//! Tables and outputs in S3. Each process takes its keys from its own environment.

// The command's own reading of paths, variables and errors. Not all of it is needed here.
#[expect(dead_code)]
#[path = "../../../castiron-parquet/src/store/s3/address.rs"]
mod address;
#[path = "../../../castiron-parquet/src/store/s3/config.rs"]
mod config;
#[expect(dead_code)]
#[path = "../../../castiron-parquet/src/store/s3/fault.rs"]
mod fault;
mod store;
mod upload;

use std::path::Path;
use std::sync::Arc;

use datafusion::common::{Result, exec_datafusion_err};
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use object_store::{ObjectStore, ObjectStoreExt};
use url::Url;

use self::address::Address;
use self::config::Config;
use self::fault::Fault;
use self::store::QueryStore;
pub use self::upload::Target;
use crate::Error;

pub fn is_in_s3(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().starts_with(b"s3://")
}

/// Refuses a malformed path before any message shows it, since it may hold keys.
pub fn check_path(path: &Path) -> Result<(), String> {
    if is_in_s3(path) { Address::parse(path).map(drop) } else { Ok(()) }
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
