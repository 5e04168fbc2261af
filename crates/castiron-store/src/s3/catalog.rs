//! What a run knows of the keys. It asks many times about each file, and a listing answers for a
//! thousand at once.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};

use super::address::Address;
use super::client::{Object, version_of};
use super::fault::Fault;
use crate::Version;
use crate::remote::Found;

type Names = BTreeMap<String, Found>;

#[derive(Default)]
pub(super) struct Catalog(Mutex<Known>);

#[derive(Default)]
struct Known {
    /// With all their names.
    folders: HashMap<Address, Names>,
    /// Folders that are longer than a page, or may not be listed. Their keys are asked about one by one.
    unlisted: HashSet<Address>,
    /// The answers about those keys.
    single: HashMap<Address, Result<Found, Fault>>,
    /// The keys that the run has written to, for which no earlier answer holds.
    written: HashSet<Address>,
}

impl Known {
    /// What the listings say of a key, if they settle it.
    fn listed(&self, address: &Address) -> Option<Found> {
        let (folder, name) = address.split()?;
        match self.folders.get(&folder) {
            Some(names) => Some(names.get(name).cloned().unwrap_or_default()),
            None => self.listed(&folder).filter(|found| !found.is_folder).map(|_| Found::default()),
        }
    }
}

impl Catalog {
    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn forget(&self, object: &Object) {
        self.known().written.insert(object.address.clone());
    }

    pub fn look(&self, object: &Object) -> Result<Found, Fault> {
        let address = &object.address;
        let Some((folder, _)) = address.split() else {
            return Ok(Found { file: None, is_folder: true });
        };
        if self.known().written.contains(address) {
            return ask_about(object);
        }
        let known = self.known();
        if let Some(answer) = known.single.get(address).cloned().or(known.listed(address).map(Ok)) {
            return answer;
        }
        let is_unlisted = known.unlisted.contains(&folder);
        drop(known);
        if is_unlisted {
            let answer = ask_about(object);
            self.known().single.insert(address.clone(), answer.clone());
            return answer;
        }
        match first_page(&object.at(folder.clone()))? {
            Some(names) => _ = self.known().folders.entry(folder).or_insert(names),
            None => _ = self.known().unlisted.insert(folder),
        }
        self.look(object)
    }

    pub fn names_in(&self, folder: &Object) -> Result<Vec<(String, Found)>, Fault> {
        if !self.known().folders.contains_key(&folder.address) {
            let below = all_below(folder)?;
            self.known().folders.extend(below);
        }
        Ok(self.known().folders.get(&folder.address).cloned().into_iter().flatten().collect())
    }
}

fn list(folder: &Object, options: PaginatedListOptions) -> Result<PaginatedListResult, Fault> {
    let prefix = folder.address.prefix();
    folder.client.wait(folder.start(|bucket, _| async move {
        bucket.plain.list_paginated(Some(&prefix), options).await
    }))
}

/// Consoles and Hadoop mark a folder with an empty object, which the library names as the folder.
fn without_marker(found: Found) -> Found {
    Found { file: found.file.filter(|file| file.size > 0 || !found.is_folder), ..found }
}

fn add(names: &mut Names, name: &str, file: Option<Version>) {
    let found = names.entry(name.to_owned()).or_default();
    match file {
        // Of an object and a marker, the object counts.
        Some(file) if file.size == 0 && found.file.is_some() => {}
        Some(file) => found.file = Some(file),
        None => found.is_folder = true,
    }
    *found = without_marker(std::mem::take(found));
}

/// The names in a folder, if one request gives them all.
fn first_page(folder: &Object) -> Result<Option<Names>, Fault> {
    let options = PaginatedListOptions { delimiter: Some("/".into()), ..Default::default() };
    let page = match list(folder, options) {
        Ok(PaginatedListResult { result, page_token: None }) => result,
        // An odd key beside the one that is asked about does no harm.
        Ok(_) | Err(Fault::Denied | Fault::UnusableKey(_)) => return Ok(None),
        Err(fault) => return Err(fault),
    };
    let files =
        page.objects.into_iter().map(|file| (file.location.clone(), Some(version_of(file))));
    let folders = page.common_prefixes.into_iter().map(|key| (key, None));
    let prefix = folder.address.prefix();
    let mut names = Names::new();
    for (key, file) in files.chain(folders) {
        if let Some(name) = key.as_ref().strip_prefix(&prefix) {
            add(&mut names, name, file);
        }
    }
    Ok(Some(names))
}

/// The names in a folder, and in each folder below it.
fn all_below(root: &Object) -> Result<HashMap<Address, Names>, Fault> {
    let mut folders = HashMap::from([(root.address.clone(), Names::new())]);
    let mut page_token = None;
    loop {
        let page = list(root, PaginatedListOptions { page_token, ..Default::default() })?;
        for object in page.result.objects {
            let mut address = root.address.with_key(object.location.clone());
            let mut file = Some(version_of(object));
            while address != root.address
                && let Some((folder, name)) = address.split()
            {
                add(folders.entry(folder.clone()).or_default(), name, file.take());
                address = folder;
            }
        }
        page_token = page.page_token;
        if page_token.is_none() {
            return Ok(folders);
        }
    }
}

fn ask_about(object: &Object) -> Result<Found, Fault> {
    let file = object.head().map(|found| found.map(|(version, _)| version));
    if matches!(&file, Ok(Some(version)) if version.size > 0) {
        return Ok(Found { file: file?, is_folder: false });
    }
    // Rights are often given for the keys below a folder, and not for its own name.
    let is_folder =
        match list(object, PaginatedListOptions { max_keys: Some(1), ..Default::default() }) {
            Ok(page) => !page.result.objects.is_empty() || page.page_token.is_some(),
            Err(Fault::UnusableKey(_)) => true,
            Err(Fault::Denied) => false,
            Err(fault) => return Err(fault),
        };
    Ok(Found { file: if is_folder { None } else { file? }, is_folder })
}
