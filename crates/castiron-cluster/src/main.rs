//! SQL with castiron's casts, in one process or on workers of datafusion-distributed.

mod annotations;
mod client;
mod network;
mod output;
mod s3;
mod tables;
mod worker;
mod zone;

use std::io::Write;
use std::net::SocketAddr;
use std::process::ExitCode;

use clap::Parser;

type Error = Box<dyn std::error::Error + Send + Sync>;

const EXAMPLES: &str = "\
Examples:
  castiron-cluster worker --listen 127.0.0.1:7071
  castiron-cluster sql --workers http://127.0.0.1:7071,http://127.0.0.1:7072 --table orders=orders/ \\
      \"SELECT sum(CAST(price AS DECIMAL(12,2))) FROM orders\"

Workers have no authentication or encryption: keep them on a trusted network.";

/// SQL with Apache Doris's rules for CAST, on one machine or on many.
#[derive(Parser)]
#[command(name = "castiron-cluster", version, after_help = EXAMPLES)]
enum Command {
    /// Serve parts of queries. Whoever can connect can read any file or S3 object that this process can
    Worker {
        /// The address to listen on; port 0 picks a free one
        #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:7071")]
        listen: SocketAddr,
    },
    /// Run a query over Parquet files
    Sql(client::Query),
}

#[tokio::main]
async fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Worker { listen } => worker::serve(listen).await,
        Command::Sql(query) => client::run(query).await,
    };
    result.map_or_else(
        |error| {
            _ = writeln!(std::io::stderr(), "error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
