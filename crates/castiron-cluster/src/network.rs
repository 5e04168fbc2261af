//! Connections to workers, which fail and never hang when a worker goes silent.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion_distributed::grpc::{BoxCloneSyncChannel, create_worker_client};
use datafusion_distributed::{
    ChannelResolver, GetWorkerInfoRequest, WorkerChannel, WorkerResolver,
};
use tonic::transport::Channel;
use url::Url;

pub const PING_INTERVAL: Duration = Duration::from_secs(2);
/// A worker that answers no ping for this long counts as dead.
pub const SILENCE: Duration = Duration::from_secs(15);

pub struct Workers(pub Vec<Url>);

impl WorkerResolver for Workers {
    fn get_urls(&self) -> Result<Vec<Url>> {
        Ok(self.0.clone())
    }
}

#[derive(Clone, Default)]
pub struct Channels(Arc<Mutex<HashMap<Url, Channel>>>);

#[async_trait]
impl ChannelResolver for Channels {
    async fn get_worker_client_for_url(&self, url: &Url) -> Result<Box<dyn WorkerChannel>> {
        let endpoint = Channel::from_shared(url.to_string())
            .map_err(|cause| exec_datafusion_err!("{url} is no worker address: {cause}"))?;
        let endpoint = endpoint
            .connect_timeout(SILENCE)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(SILENCE)
            .keep_alive_while_idle(true);
        let mut channels = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let channel = channels.entry(url.clone()).or_insert_with(|| endpoint.connect_lazy());
        Ok(create_worker_client(BoxCloneSyncChannel::new(channel.clone())))
    }
}

impl Channels {
    /// Fails with the addresses of the workers that do not answer.
    pub async fn check(&self, workers: &[Url]) -> Result<(), String> {
        let ask = async |url: &Url| {
            let answer = async {
                self.get_worker_client_for_url(url)
                    .await?
                    .get_worker_info(GetWorkerInfoRequest {})
                    .await
            };
            (!matches!(tokio::time::timeout(SILENCE, answer).await, Ok(Ok(_))))
                .then(|| url.origin().ascii_serialization())
        };
        let dead: Vec<_> = futures::future::join_all(workers.iter().map(ask))
            .await
            .into_iter()
            .flatten()
            .collect();
        if dead.is_empty() {
            Ok(())
        } else {
            Err(format!("cannot reach the worker at {}", dead.join(" or at ")))
        }
    }
}
