//! Why a request failed, in a user's words.

use std::error::Error as _;
use std::{fmt, io};

use super::address::UNUSABLE_KEY;
use super::config::{Config, NO_KEYS};

#[derive(Clone, Debug)]
pub enum Fault {
    Missing,
    NoBucket,
    Denied,
    /// The object is not the one that the request was for.
    Changed,
    Stopped,
    /// A listing met a key that the library cannot address.
    UnusableKey(String),
    Other(String),
}

impl Fault {
    /// The library's message has the whole request and answer, so only parts of it are passed on.
    pub fn of(error: &object_store::Error, config: &Config) -> Self {
        let text = error.to_string();
        // The library keeps its type for failed requests private.
        let status = between(&text, "status code: ", ":");
        let code = between(&text, "<Code>", "</Code>");
        let store = config.endpoint.as_deref().unwrap_or("S3");
        let message = match (status.and_then(|status| status.get(..3)), code) {
            _ if text.contains("/latest/api/token") => NO_KEYS.to_owned(),
            (_, Some("NoSuchBucket")) => return Self::NoBucket,
            (Some("404"), None | Some("NoSuchKey" | "NoSuchUpload")) => return Self::Missing,
            (Some("403"), None | Some("AccessDenied")) => return Self::Denied,
            (Some("304" | "412"), _) => return Self::Changed,
            (_, Some(code)) => {
                let message = between(&text, "<Message>", "</Message>").unwrap_or("no reason");
                format!("{store} answers {code}: {message}")
            }
            (Some(_), None) => format!("{store} answers {}", status.unwrap_or_default()),
            _ if let object_store::Error::InvalidPath { source } = error => {
                return Self::UnusableKey(source.to_string());
            }
            _ if text.contains("redirect without LOCATION") => {
                "the bucket is in another region: set AWS_REGION".to_owned()
            }
            _ => {
                let causes = std::iter::successors(error.source(), |cause| (*cause).source());
                format!("no usable answer from {store}: {}", causes.last().unwrap_or(error))
            }
        };
        Self::Other(config.without_secrets(message))
    }
}

pub(super) fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Missing => "there is no such object or folder",
            Self::NoBucket => "there is no such bucket",
            Self::Denied => "access is denied",
            Self::Changed => crate::version::CHANGED,
            Self::Stopped => "the run was stopped",
            Self::UnusableKey(which) => return write!(f, "{UNUSABLE_KEY} ({which})"),
            Self::Other(text) => text,
        })
    }
}

impl From<Fault> for io::Error {
    fn from(fault: Fault) -> Self {
        let kind = match fault {
            Fault::Missing | Fault::NoBucket => io::ErrorKind::NotFound,
            Fault::Denied => io::ErrorKind::PermissionDenied,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, fault.to_string())
    }
}
