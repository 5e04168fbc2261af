//! Has the store refuse a write where an object exists.
//!
//! `PutMode::Create` sends the same header, but not for a multipart upload.

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::{ClientOptions, HeaderValue};

#[derive(Debug)]
pub(super) struct NeverReplacing<T>(pub T);

impl HttpConnector for NeverReplacing<ReqwestConnector> {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(NeverReplacing(self.0.connect(options)?)))
    }
}

#[async_trait::async_trait]
impl HttpService for NeverReplacing<HttpClient> {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let is_in_upload = request.uri().query().is_some_and(|query| query.contains("uploadId="));
        // PutObject and CompleteMultipartUpload. No other request takes the header.
        if matches!((request.method().as_str(), is_in_upload), ("PUT", false) | ("POST", true)) {
            request.headers_mut().insert("if-none-match", HeaderValue::from_static("*"));
        }
        self.0.execute(request).await
    }
}
