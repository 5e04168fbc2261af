//! S3, and stores that speak its protocol.

mod address;
mod catalog;
mod client;
mod config;
mod download;
mod fault;
mod inherited;
mod transport;
mod upload;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use object_store::ObjectStoreExt;

pub use self::address::Address;
use self::catalog::Catalog;
use self::client::{Client, Object};
pub use self::config::Config;
use self::download::Ranges;
pub use self::fault::Fault;
use self::upload::{Parts, receipt_in};
use crate::remote::{Download, Found, Remote, Upload};
use crate::{Error, Version};

struct S3 {
    client: Arc<Client>,
    catalog: Arc<Catalog>,
}

/// It makes no request yet.
pub(super) fn connect(
    paths: &[&Path],
    stop: Option<Arc<AtomicBool>>,
) -> Result<Arc<dyn Remote>, Error> {
    let addresses: Vec<_> = paths
        .iter()
        .map(|path| Address::parse(path))
        .collect::<Result<_, _>>()
        .map_err(Error::Usage)?;
    let config = Config::from_environment().map_err(Error::Usage)?;
    let mut buckets = HashMap::new();
    for Address { bucket: name, .. } in addresses {
        if let Entry::Vacant(free) = buckets.entry(name) {
            let bucket = config.bucket(free.key()).map_err(Error::Usage)?;
            free.insert(bucket);
        }
    }
    let client =
        Client::new(config, buckets, stop).map_err(|cause| Error::read(paths[0], cause))?;
    Ok(Arc::new(S3 { client: Arc::new(client), catalog: Arc::default() }))
}

impl S3 {
    /// `None` where it is forbidden to look. Any other fault sticks.
    fn unless_denied<T>(&self, path: &Path, answer: Result<T, Fault>) -> Option<T> {
        match answer {
            Err(Fault::Denied) => None,
            Err(fault) => {
                self.client.keep(path, fault);
                None
            }
            Ok(answer) => Some(answer),
        }
    }

    fn object(&self, path: &Path) -> Result<Object, Error> {
        self.client
            .object(Address::parse(path).map_err(Error::Usage)?)
            .ok_or_else(|| Error::read(path, Fault::Other("it is in another bucket".to_owned())))
    }
}

impl Remote for S3 {
    fn fault(&self) -> Option<Error> {
        self.client.fault()
    }

    fn look(&self, path: &Path) -> Found {
        let Ok(object) = self.object(path) else { return Found::default() };
        self.unless_denied(path, self.catalog.look(&object)).unwrap_or_default()
    }

    fn names_in(&self, folder: &Path) -> Result<Vec<(String, Found)>, Error> {
        let names = self.unless_denied(folder, self.catalog.names_in(&self.object(folder)?));
        names.ok_or_else(|| self.fault().unwrap_or_else(|| Error::read(folder, Fault::Denied)))
    }

    fn version_now(&self, path: &Path) -> Result<Option<Version>, Error> {
        let found = self.object(path)?.head().map_err(|fault| self.client.keep(path, fault))?;
        Ok(found.map(|(version, _)| version))
    }

    fn take_warnings(&self) -> Vec<String> {
        std::mem::take(&mut self.client.warnings())
    }

    fn receipt(&self, path: &Path) -> Option<String> {
        let (_, headers) = self.unless_denied(path, self.object(path).ok()?.head())??;
        receipt_in(&headers).map(str::to_owned)
    }

    fn open(&self, path: &Path) -> Result<(Arc<dyn Download>, u64), Error> {
        let object = self.object(path)?;
        let found = self.catalog.look(&object).map_err(|fault| self.client.keep(path, fault))?;
        let version = found.file.ok_or_else(|| Error::read(path, Fault::Missing))?;
        let size = version.size;
        Ok((Arc::new(Ranges::new(path, object, version)), size))
    }

    fn create(&self, path: &Path, overwrite: bool) -> Result<Arc<dyn Upload>, Error> {
        let object = self.object(path)?;
        let seen = self.unless_denied(path, self.catalog.look(&object));
        let parts = Parts::new(path, object, &self.catalog, overwrite, seen);
        Ok(Arc::new(parts.map_err(|fault| Error::write(path, fault))?))
    }

    fn remove(&self, path: &Path) -> Result<(), Error> {
        let object = self.object(path)?;
        self.catalog.forget(&object);
        let task = object.start(|bucket, key| async move { bucket.plain.delete(&key).await });
        self.client.finish(task).map_err(|fault| Error::write(path, fault))
    }
}
