//! `castiron-cluster worker`.

use std::io::Write;
use std::net::SocketAddr;

use castiron_datafusion::SessionStateBuilderExt;
use datafusion_distributed::{DistributedExt, Worker, WorkerQueryContext};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::network::{Channels, PING_INTERVAL, SILENCE};
use crate::{Error, s3, zone};

pub async fn serve(address: SocketAddr) -> Result<(), Error> {
    let incoming = TcpIncoming::bind(address)
        .map_err(|cause| format!("cannot listen on {address}: {cause}"))?
        .with_nodelay(Some(true));
    if !address.ip().is_loopback() {
        _ = writeln!(
            std::io::stderr(),
            "warning: this worker has no authentication; whoever can reach {address} can read its files and buckets"
        );
    }
    _ = writeln!(std::io::stdout(), "listening on http://{}", incoming.local_addr()?);
    // A query's other settings arrive as arguments of its casts.
    let worker = Worker::from_session_builder(|query: WorkerQueryContext| async move {
        let mut state = query
            .builder
            .with_runtime_env(s3::runtime()?)
            .with_castiron()
            .with_distributed_channel_resolver(Channels::default())
            .build();
        zone::receive(&mut state, &query.headers)?;
        Ok(state)
    });
    let mut server = Server::builder()
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(6 * SILENCE));
    Ok(server.add_service(worker.into_worker_server()).serve_with_incoming(incoming).await?)
}
