//! `s3://bucket/key`.

use std::path::Path;

use object_store::path::Path as Key;

use crate::remote::S3;

/// The key is taken as it is written, like the AWS command's: `%20` is no space.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Address {
    pub bucket: String,
    /// Without a slash at its end. Empty for the whole bucket.
    pub key: Key,
}

impl Address {
    pub fn parse(path: &Path) -> Result<Self, String> {
        let text = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
        let rest = text.strip_prefix(S3).unwrap_or(&text);
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-._".contains(letter);
        if !bucket.starts_with(|first: char| first.is_ascii_alphanumeric())
            || !bucket.chars().all(is_plain)
        {
            // It may hold keys, so it is not shown.
            return Err(format!(
                "write a path as {S3}BUCKET/KEY; keys and the endpoint come from the AWS_ variables"
            ));
        }
        let is_exact = path.to_str().is_some() && !key.starts_with('/');
        match Key::parse(key) {
            Ok(key) if is_exact => Ok(Self { bucket: bucket.to_owned(), key }),
            _ => Err(format!("{}: {UNUSABLE_KEY}", text.escape_debug())),
        }
    }

    pub(super) fn with_key(&self, key: Key) -> Self {
        Self { bucket: self.bucket.clone(), key }
    }

    /// The folder that it is in, and its name there.
    pub(super) fn split(&self) -> Option<(Self, &str)> {
        Some((self.with_key(self.key.parent()?), self.key.filename()?))
    }

    /// What the keys below it start with.
    pub(super) fn prefix(&self) -> String {
        if self.key.is_root() { String::new() } else { format!("{}/", self.key) }
    }
}

pub(super) const UNUSABLE_KEY: &str =
    "a key must be UTF-8, with no control character and no part that is empty, . or ..";
