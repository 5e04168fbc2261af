//! Reads the `AWS_` variables.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::client::{HttpClient, HttpConnector};
use object_store::{Certificate, ClientOptions, HeaderValue, RetryConfig};
use url::Url;

use super::transport::{Condition, Conditional, Connector};

const SECRETS: [&str; 6] = [
    "AWS_CONTAINER_AUTHORIZATION_TOKEN",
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

/// The regions whose hosts are not under amazonaws.com, by the start of their names.
const DOMAINS: [(&str, &str); 4] = [
    ("cn-", "amazonaws.com.cn"),
    ("eusc-", "amazonaws.eu"),
    ("us-iso-", "c2s.ic.gov"),
    ("us-isob-", "sc2s.sgov.gov"),
];

pub(super) const NO_KEYS: &str = "S3 needs keys: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
    or AWS_SKIP_SIGNATURE=true for a public bucket";

#[derive(Clone)]
pub struct Config {
    variables: BTreeMap<String, String>,
    /// Its scheme, host and port.
    pub endpoint: Option<String>,
    retry: RetryConfig,
    options: ClientOptions,
    connector: Connector,
}

#[derive(Clone)]
pub struct Bucket {
    pub plain: AmazonS3,
    http: HttpClient,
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
        let mut variables: BTreeMap<_, _> = variables
            .map(|(name, value)| (name, value.trim().to_owned()))
            .filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty())
            .collect();
        check_keys(&variables)?;
        let endpoint = endpoint(&variables)?;
        let is_http = endpoint.as_ref().is_some_and(|endpoint| endpoint.starts_with("http:"));
        let timeout = variables.remove("AWS_TIMEOUT").unwrap_or("30s".to_owned());
        let connector = Connector {
            timeout: humantime::parse_duration(&timeout)
                .map_err(|_| "AWS_TIMEOUT must be a time such as 30s")?,
            container: container_token(&mut variables),
        };
        let mut options = ClientOptions::new().with_allow_http(is_http).with_timeout_disabled();
        for (name, value) in &variables {
            if let Some(AmazonS3ConfigKey::Client(key)) = key_of(name) {
                options = options.with_config(key, value);
            }
        }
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
            // A try carries the signature of the first, which holds for 15 minutes.
            retry_timeout: Duration::from_secs(600),
            ..RetryConfig::default()
        };
        Ok(Self { variables, endpoint, retry, options, connector })
    }

    pub fn bucket(&self, name: &str) -> Result<Bucket, String> {
        let plain = self.builder(name)?.with_http_connector(self.connector.clone()).build();
        let http = self.connector.connect(&self.options);
        Ok(Bucket {
            plain: plain.map_err(|cause| self.wrong_variable(cause))?,
            http: http.map_err(|cause| self.wrong_variable(cause))?,
        })
    }

    /// The client for one upload. `defaults` count for variables, unless the first of them is set.
    pub(super) fn writer(
        &self,
        name: &str,
        bucket: &Bucket,
        condition: Option<Condition>,
        defaults: &[(&str, String)],
    ) -> Result<AmazonS3, String> {
        let mut builder = self
            .builder(name)?
            .with_credentials(Arc::clone(bucket.plain.credentials()))
            .with_http_connector(Conditional { http: bucket.http.clone(), condition });
        if defaults.first().is_some_and(|(name, _)| !self.variables.contains_key(*name)) {
            for (name, value) in defaults {
                builder = with_variable(builder, name, value);
            }
        }
        builder.build().map_err(|cause| self.wrong_variable(cause))
    }

    pub(super) fn has_conditional_writes(&self) -> bool {
        self.variables.get("AWS_CONDITIONAL_PUT").is_none_or(|value| value != "disabled")
    }

    fn builder(&self, bucket: &str) -> Result<AmazonS3Builder, String> {
        let mut builder = AmazonS3Builder::new().with_retry(self.retry.clone());
        let is_virtual = self.is_on("AWS_VIRTUAL_HOSTED_STYLE_REQUEST");
        let variable = |names: &[&str]| names.iter().find_map(|name| self.variables.get(*name));
        if let Some(region) = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"])
            && let Some((_, domain)) = DOMAINS.iter().find(|(start, _)| region.starts_with(start))
        {
            let host = if is_virtual { format!("{bucket}.s3") } else { "s3".to_owned() };
            builder =
                builder.with_endpoint(format!("https://{host}.{region}.{domain}")).with_config(
                    AmazonS3ConfigKey::StsEndpoint,
                    format!("https://sts.{region}.{domain}"),
                );
        }
        // The library then sends every request to the endpoint as it stands, whatever the bucket.
        if is_virtual
            && variable(&ENDPOINTS).is_some_and(|endpoint| !names_bucket(endpoint, bucket))
        {
            return Err(format!(
                "with AWS_VIRTUAL_HOSTED_STYLE_REQUEST the endpoint stands for one bucket, and it does not \
                 name {bucket}; unset that variable, and give the endpoint of the whole store"
            ));
        }
        for (name, value) in &self.variables {
            builder = with_variable(builder, name, value);
        }
        if let Some(endpoint) = variable(&ENDPOINTS) {
            builder = builder.with_endpoint(endpoint);
        }
        Ok(builder.with_client_options(self.options.clone()).with_bucket_name(bucket))
    }

    /// In any of the spellings that the library takes.
    fn is_on(&self, name: &str) -> bool {
        let value = self.variables.get(name).map(|value| value.to_ascii_lowercase());
        matches!(value.as_deref(), Some("1" | "true" | "on" | "yes" | "y"))
    }

    fn wrong_variable(&self, cause: object_store::Error) -> String {
        self.without_secrets(format!("an AWS_ variable is wrong: {cause}"))
    }

    /// A store may quote the request that it refuses.
    pub(super) fn without_secrets(&self, text: String) -> String {
        let secrets = SECRETS.iter().filter_map(|name| self.variables.get(*name));
        // A shorter one is a dummy, and hiding it would garble the words.
        secrets
            .filter(|secret| secret.len() >= 5)
            .fold(text, |text, secret| text.replace(secret, "***"))
    }
}

fn key_of(variable: &str) -> Option<AmazonS3ConfigKey> {
    variable.to_ascii_lowercase().parse().ok()
}

fn with_variable(builder: AmazonS3Builder, name: &str, value: &str) -> AmazonS3Builder {
    match key_of(name) {
        Some(key) => builder.with_config(key, value),
        None => builder,
    }
}

fn names_bucket(endpoint: &str, bucket: &str) -> bool {
    let Ok(url) = Url::parse(endpoint) else { return false };
    match url.path().trim_matches('/') {
        "" => format!("{}.", url.host_str().unwrap_or_default()).starts_with(&format!("{bucket}.")),
        path => path.rsplit('/').next() == Some(bucket),
    }
}

/// The library asks a container's full URI only if the token is in a file, and else takes the
/// instance's keys. So it is given an empty file, and the transport puts the token in.
fn container_token(variables: &mut BTreeMap<String, String>) -> Option<(String, HeaderValue)> {
    const FILE: &str = "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE";
    let url = variables.get("AWS_CONTAINER_CREDENTIALS_FULL_URI")?.clone();
    if variables.contains_key(FILE) {
        return None;
    }
    variables.insert(FILE.to_owned(), if cfg!(windows) { "NUL" } else { "/dev/null" }.to_owned());
    let mut token =
        HeaderValue::from_str(variables.get("AWS_CONTAINER_AUTHORIZATION_TOKEN")?).ok()?;
    token.set_sensitive(true);
    Some((url, token))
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
    let has = |name| variables.contains_key(name);
    if has("AWS_WEB_IDENTITY_TOKEN_FILE") && !has("AWS_ROLE_ARN") && !has("AWS_ACCESS_KEY_ID") {
        Err("AWS_WEB_IDENTITY_TOKEN_FILE needs AWS_ROLE_ARN".to_owned())
    } else if SOURCES_OF_KEYS.iter().any(|name| variables.contains_key(*name)) {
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

    fn setting(pairs: &[(&str, &str)], key: AmazonS3ConfigKey) -> Option<String> {
        config(pairs).unwrap().builder("lake").unwrap().get_config_value(&key)
    }

    #[test]
    fn a_containers_keys_are_asked_for_in_each_of_its_ways() {
        use AmazonS3ConfigKey::*;
        let relative = [("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "/keys")];
        assert_eq!(setting(&relative, ContainerCredentialsRelativeUri).unwrap(), "/keys");
        let full = ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "http://127.0.0.1:1/keys");
        let in_file = [full, ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", "token")];
        assert_eq!(setting(&in_file, ContainerAuthorizationTokenFile).unwrap(), "token");
        let inline = [full, ("AWS_CONTAINER_AUTHORIZATION_TOKEN", "secret")];
        for pairs in [&inline[..], &[full]] {
            assert_eq!(setting(pairs, ContainerCredentialsFullUri).unwrap(), full.1);
            assert!(setting(pairs, ContainerAuthorizationTokenFile).is_some());
        }
        assert_eq!(config(&inline).unwrap().connector.container.unwrap().1, "secret");
        assert!(problem(&[("AWS_WEB_IDENTITY_TOKEN_FILE", "token")]).contains("AWS_ROLE_ARN"));
    }

    #[test]
    fn regions_in_china_have_hosts_of_their_own() {
        use AmazonS3ConfigKey::{Endpoint, StsEndpoint};
        let china = ("AWS_REGION", "cn-north-1");
        let by_host = ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true");
        assert_eq!(setting(&[china], Endpoint).unwrap(), "https://s3.cn-north-1.amazonaws.com.cn");
        assert_eq!(
            setting(&[china], StsEndpoint).unwrap(),
            "https://sts.cn-north-1.amazonaws.com.cn"
        );
        assert_eq!(
            setting(&[china, by_host], Endpoint).unwrap(),
            "https://lake.s3.cn-north-1.amazonaws.com.cn"
        );
        assert_eq!(
            setting(&[china, ("AWS_ENDPOINT_URL", "http://127.0.0.1:1")], Endpoint).unwrap(),
            "http://127.0.0.1:1"
        );
        assert_eq!(setting(&[("AWS_REGION", "eu-west-1")], Endpoint), None);
    }

    #[test]
    fn an_endpoint_for_one_bucket_serves_no_other() {
        for endpoint in ["https://raw.s3.example.com", "http://127.0.0.1:1/raw/"] {
            let pairs = [("AWS_ENDPOINT_URL", endpoint), ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "1")];
            let config = config(&pairs).unwrap();
            assert!(config.builder("raw").is_ok());
            assert!(config.builder("ra").is_err() && config.builder("typed").is_err());
        }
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
