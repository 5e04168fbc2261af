//! Stands between `object_store` and HTTP, for what that crate leaves out: timeouts that allow for
//! progress, the rest of AWS's retryable errors, and conditions on a multipart upload.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::StreamExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::{ClientOptions, HeaderMap, HeaderValue};

use super::fault::between;

/// AWS says to send the request again after these, which come with the status 400 or 409.
const RETRYABLE: [&str; 9] = [
    "RequestTimeout",
    "RequestTimeoutException",
    "PriorRequestNotComplete",
    "ConditionalRequestConflict",
    "OperationAborted",
    "Throttling",
    "ThrottlingException",
    "RequestThrottled",
    "BandwidthLimitExceeded",
];
/// The HTTP client does not tell how much of a request it has sent. So each of these in its body
/// gets one more timeout.
const BYTES_PER_TIMEOUT: usize = 512 << 10;

/// As an extension of a request, it gets the headers of the response.
#[derive(Clone, Default)]
pub(super) struct ResponseHeaders(pub Arc<OnceLock<HeaderMap>>);

/// Makes the clients for the store, and for the service that hands out keys.
#[derive(Clone, Debug)]
pub(super) struct Connector {
    /// The longest silence.
    pub timeout: Duration,
    /// The URL of a container's keys, and the token for it.
    pub container: Option<(String, HeaderValue)>,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let http = ReqwestConnector::default().connect(options)?;
        Ok(HttpClient::new(Transport { http, settings: self.clone() }))
    }
}

#[derive(Debug)]
struct Transport {
    http: HttpClient,
    settings: Connector,
}

/// Each request of ours is safe to send again, and the library always does so after this kind.
fn retryable(cause: impl std::error::Error + Send + Sync + 'static) -> HttpError {
    HttpError::new(HttpErrorKind::Request, cause)
}

async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Result<T, HttpError> {
    let silence = |_| std::io::Error::other(format!("nothing came for {limit:?}"));
    tokio::time::timeout(limit, work).await.map_err(silence).map_err(retryable)
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let Connector { timeout, container } = &self.settings;
        if let Some((url, token)) = container
            && request.uri() == url.as_str()
        {
            request.headers_mut().insert("authorization", token.clone());
        }
        let wanted_headers = request.extensions().get::<ResponseHeaders>().cloned();
        let timeouts = 1 + request.body().content_length() / BYTES_PER_TIMEOUT;
        let sent = within(timeout.saturating_mul(timeouts as u32), self.http.execute(request));
        let (mut head, body) = sent.await??.into_parts();

        // Only here does a body that is cut short lead to another try of every kind of request.
        let mut pieces = body.bytes_stream();
        let mut received = Vec::new();
        while let Some(piece) = within(*timeout, pieces.next()).await? {
            received.push(piece.map_err(retryable)?);
        }
        let body = received.concat();

        if head.status.is_client_error()
            && between(&String::from_utf8_lossy(&body), "<Code>", "</Code>")
                .is_some_and(|code| RETRYABLE.contains(&code))
        {
            head.status = 503.try_into().unwrap_or(head.status);
        }
        if let Some(wanted) = wanted_headers
            && head.status.is_success()
        {
            _ = wanted.0.set(head.headers.clone());
        }
        // The library refuses an object that has a header beyond ASCII.
        let odd = head.headers.iter().filter(|(_, value)| value.to_str().is_err());
        for name in odd.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            head.headers.remove(name);
        }
        Ok(HttpResponse::from_parts(head, body.into()))
    }
}

/// What must be at a key for a write to succeed.
#[derive(Clone, Debug)]
pub(super) struct Condition {
    /// `If-Match` or `If-None-Match`, with its value.
    pub header: (&'static str, HeaderValue),
    /// If not, the write is sent again without it to a store that does not know it.
    pub is_required: bool,
}

/// The client of one upload, which shares its connections with the others.
#[derive(Clone, Debug)]
pub(super) struct Conditional {
    pub http: HttpClient,
    pub condition: Option<Condition>,
}

impl HttpConnector for Conditional {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Conditional {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        const NOT_IMPLEMENTED: u16 = 501;
        let is_in_upload = request.uri().query().is_some_and(|query| query.contains("uploadId="));
        // PutObject and CompleteMultipartUpload. No other request takes the header.
        if matches!((request.method().as_str(), is_in_upload), ("PUT", false) | ("POST", true))
            && let Some(Condition { header: (name, value), is_required }) = &self.condition
        {
            let mut conditional = request.clone();
            conditional.headers_mut().insert(*name, value.clone());
            let response = self.http.execute(conditional).await?;
            if *is_required || response.status() != NOT_IMPLEMENTED {
                return Ok(response);
            }
        }
        self.http.execute(request).await
    }
}
