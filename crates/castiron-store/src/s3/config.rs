//! Reads the `AWS_` variables.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::client::ReqwestConnector;
use object_store::{Certificate, ClientOptions, RetryConfig};
use url::Url;

use super::conditional::NeverReplacing;

const SECRETS: [&str; 5] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "AWS_TOKEN",
    "AWS_SSE_CUSTOMER_KEY_BASE64",
];
/// Without any of these, the keys are asked of the instance that the program runs on.
const SOURCES_OF_KEYS: [&str; 6] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_SKIP_SIGNATURE",
];
/// The first that is set counts.
const ENDPOINTS: [&str; 3] = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];

pub(super) const NO_KEYS: &str = "S3 needs keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
    or AWS_SKIP_SIGNATURE=true for a public bucket";

#[derive(Clone)]
pub struct Config {
    variables: BTreeMap<String, String>,
    /// Its scheme, host and port.
    pub endpoint: Option<String>,
    retry: RetryConfig,
    options: ClientOptions,
}

#[derive(Clone)]
pub struct Bucket {
    pub plain: AmazonS3,
    /// The store itself refuses its writes where an object exists. `None` if the user turned that off.
    pub never_replacing: Option<AmazonS3>,
}

impl Config {
    pub fn from_environment() -> Result<Self, String> {
        let texts = std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        });
        Self::new(texts)
    }

    fn new(variables: impl Iterator<Item = (String, String)>) -> Result<Self, String> {
        // Secrets that are read from files often end in a line break.
        let variables: BTreeMap<_, _> = variables
            .map(|(name, value)| (name, value.trim().to_owned()))
            .filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty())
            .collect();
        check_keys(&variables)?;
        let endpoint = endpoint(&variables)?;
        let is_http = endpoint.as_ref().is_some_and(|endpoint| endpoint.starts_with("http:"));
        let mut options = ClientOptions::new().with_allow_http(is_http);
        if !is_http && let Some(bundle) = variables.get("AWS_CA_BUNDLE") {
            let unreadable =
                |cause: &dyn std::fmt::Display| format!("AWS_CA_BUNDLE: {bundle}: {cause}");
            let text = std::fs::read(bundle).map_err(|cause| unreadable(&cause))?;
            let roots = Certificate::from_pem_bundle(&text).map_err(|cause| unreadable(&cause))?;
            options = roots.into_iter().fold(options, ClientOptions::with_root_certificate);
        }
        let attempts: usize = variables
            .get("AWS_MAX_ATTEMPTS")
            .map_or(Ok(10), |count| count.parse())
            .map_err(|_| "AWS_MAX_ATTEMPTS must be a number")?;
        let retry = RetryConfig {
            max_retries: attempts.saturating_sub(1),
            retry_timeout: Duration::from_secs(120),
            ..RetryConfig::default()
        };
        Ok(Self { variables, endpoint, retry, options })
    }

    pub fn bucket(&self, name: &str) -> Result<Bucket, String> {
        let builder = || {
            let known = self.variables.iter().filter_map(|(name, value)| {
                Some((name.to_ascii_lowercase().parse::<AmazonS3ConfigKey>().ok()?, value))
            });
            let start = AmazonS3Builder::new()
                .with_client_options(self.options.clone())
                .with_retry(self.retry.clone());
            known
                .fold(start, |builder, (key, value)| builder.with_config(key, value))
                .with_bucket_name(name)
        };
        let build = |builder: AmazonS3Builder| {
            builder.build().map_err(|cause| {
                self.without_secrets(format!("an AWS_ variable is wrong: {cause}"))
            })
        };
        let plain = build(builder())?;
        if self.variables.get("AWS_CONDITIONAL_PUT").is_some_and(|value| value == "disabled") {
            return Ok(Bucket { plain, never_replacing: None });
        }
        let conditional = builder()
            .with_http_connector(NeverReplacing(ReqwestConnector::default()))
            .with_credentials(Arc::clone(plain.credentials()));
        Ok(Bucket { plain, never_replacing: Some(build(conditional)?) })
    }

    /// A store may quote the request that it refuses.
    pub fn without_secrets(&self, text: String) -> String {
        let secrets = SECRETS.iter().filter_map(|name| self.variables.get(*name));
        // A shorter one is a dummy, and hiding it would garble the words.
        secrets
            .filter(|secret| secret.len() >= 5)
            .fold(text, |text, secret| text.replace(secret, "***"))
    }
}

fn check_keys(variables: &BTreeMap<String, String>) -> Result<(), String> {
    let is_damaged = |name: &&str| {
        variables
            .get(*name)
            .is_some_and(|value| !value.bytes().all(|byte| (b' '..=b'~').contains(&byte)))
    };
    if let Some(name) =
        SECRETS.into_iter().chain(["AWS_REGION", "AWS_DEFAULT_REGION"]).find(is_damaged)
    {
        return Err(format!(
            "{name} holds a line break or another character that a request cannot carry"
        ));
    }
    if SOURCES_OF_KEYS.iter().any(|name| variables.contains_key(*name)) {
        Ok(())
    } else if variables.contains_key("AWS_PROFILE") {
        // The instance's keys would be another identity than the one that was asked for.
        Err("AWS_PROFILE is not read: set its keys with `eval \"$(aws configure export-credentials --format env)\"`".to_owned())
    } else if variables
        .get("AWS_EC2_METADATA_DISABLED")
        .is_some_and(|value| value.eq_ignore_ascii_case("true"))
    {
        Err(NO_KEYS.to_owned())
    } else {
        Ok(())
    }
}

fn endpoint(variables: &BTreeMap<String, String>) -> Result<Option<String>, String> {
    let Some((name, text)) = ENDPOINTS.iter().find_map(|name| variables.get_key_value(*name))
    else {
        return Ok(None);
    };
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && !url.authority().contains('@')
            && url.query().is_none()
    };
    let url = Url::parse(text).ok().filter(is_plain);
    let url = url.ok_or(format!("{name} must be like https://HOST or http://HOST:PORT"))?;
    Ok(Some(url.origin().ascii_serialization()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(pairs: &[(&str, &str)]) -> Result<Config, String> {
        Config::new(pairs.iter().map(|(name, value)| (name.to_string(), value.to_string())))
    }

    fn problem(pairs: &[(&str, &str)]) -> String {
        config(pairs).err().unwrap()
    }

    #[test]
    fn the_instance_is_not_asked_for_keys_against_the_users_wish() {
        assert!(problem(&[("AWS_PROFILE", "work")]).contains("export-credentials"));
        assert_eq!(
            problem(&[("AWS_EC2_METADATA_DISABLED", "True"), ("AWS_ACCESS_KEY_ID", "")]),
            NO_KEYS
        );
        assert!(config(&[("AWS_PROFILE", "work"), ("AWS_ACCESS_KEY_ID", "id")]).is_ok());
    }

    #[test]
    fn the_endpoint_for_s3_comes_before_the_general_one() {
        let both = [
            ("AWS_ENDPOINT_URL", "http://127.0.0.1:1"),
            ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:2/"),
        ];
        assert_eq!(config(&both).unwrap().endpoint.unwrap(), "http://127.0.0.1:2");
    }
}
