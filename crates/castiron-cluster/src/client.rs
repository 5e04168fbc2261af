//! `castiron-cluster sql`.

use std::path::PathBuf;
use std::sync::Arc;

use castiron_datafusion::SessionStateBuilderExt as _;
use clap::{Args, ValueEnum};

use datafusion::execution::SessionStateBuilder;
use datafusion::physical_plan::{displayable, execute_stream};
use datafusion::prelude::SessionContext;
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};
use datafusion_distributed::{DistributedExt, SessionStateBuilderExt as _, display_plan_ascii};
use url::Url;

use crate::network::{Channels, Workers};
use crate::{Error, output, s3, tables, zone};

#[derive(Args)]
pub struct Query {
    /// The query. Statements such as SET may come before it, each ending in a semicolon
    sql: String,
    /// The workers' addresses. Without any, the query runs in this process
    #[arg(long, value_name = "URL,URL", value_delimiter = ',', value_parser = worker_url)]
    workers: Vec<Url>,
    /// A Parquet file, or a folder of them: in s3://, or at a path where every worker sees it
    #[arg(long = "table", value_name = "NAME=PATH", value_parser = name_and_path)]
    tables: Vec<(String, PathBuf)>,
    /// Write the result to this Parquet file or s3:// object instead of printing it
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the output if it exists
    #[arg(long, requires = "output")]
    overwrite: bool,
    /// What becomes of a value that CAST cannot convert
    #[arg(long, default_value = "non-strict")]
    mode: Mode,
    /// The session time zone, such as Europe/Paris or +08:00
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    time_zone: Option<String>,
    /// The date that a TIME is added to [default: today, in the time zone]
    #[arg(long, value_name = "YYYY-MM-DD")]
    today: Option<String>,
    /// Print the plan, with the stages that go to workers, instead of running it
    #[arg(long, conflicts_with = "output")]
    explain: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Mode {
    /// It is an error
    Strict,
    /// It becomes NULL, as in Doris by default
    NonStrict,
}

fn worker_url(text: &str) -> Result<Url, String> {
    let url =
        Url::parse(&if text.contains("://") { text.to_owned() } else { format!("http://{text}") });
    url.ok()
        .filter(|url| url.scheme() == "http")
        .ok_or_else(|| "write a worker as http://HOST:PORT".to_owned())
}

fn name_and_path(text: &str) -> Result<(String, PathBuf), String> {
    let (name, path) = text.split_once('=').ok_or("write a table as NAME=PATH")?;
    Ok((name.to_owned(), path.into()))
}

pub async fn run(query: Query) -> Result<(), Error> {
    let mut paths = query.tables.iter().map(|(_, path)| path).chain(&query.output);
    paths.try_for_each(|path| s3::check_path(path))?;
    let channels = Channels::default();
    channels.check(&query.workers).await?;
    let ctx = session(&query, &channels)?;
    for (name, path) in &query.tables {
        tables::register(&ctx, name, path)
            .await
            .map_err(|cause| format!("cannot read table {name} at {}: {cause}", path.display()))?;
    }
    let Err(error) = execute(&ctx, &query).await else { return Ok(()) };
    // A broken connection does not say whose it was.
    Err(channels.check(&query.workers).await.map_or_else(
        |dead| format!("{dead}, so the query failed: {error}").into(),
        |()| error.to_string().into(),
    ))
}

fn session(query: &Query, channels: &Channels) -> Result<SessionContext, Error> {
    let mut builder = SessionStateBuilder::new()
        .with_default_features()
        .with_runtime_env(s3::runtime()?)
        .with_castiron();
    if !query.workers.is_empty() {
        // Whoever names workers wants them used, however small the input.
        builder = builder
            .with_distributed_worker_resolver(Workers(query.workers.clone()))
            .with_distributed_channel_resolver(channels.clone())
            .with_distributed_planner()
            .with_distributed_file_scan_config_bytes_per_partition(1)?;
    }
    let mut state = builder.build();
    zone::repair_functions(&mut state)?;
    let options = state.config_mut().options_mut();
    options.set("doris.enable_strict_cast", &(query.mode == Mode::Strict).to_string())?;
    options.set("doris.today", query.today.as_deref().unwrap_or_default())?;
    if let Some(name) = &query.time_zone {
        zone::set(&mut state, name)?;
    }
    Ok(state.into())
}

/// The statements of a text. Splitting by tokens keeps a semicolon in a string or comment whole.
fn statements(sql: &str) -> Result<Vec<String>, Error> {
    let tokens = Tokenizer::new(&GenericDialect, sql).with_unescape(false).tokenize()?;
    let pieces = tokens
        .split(|token| *token == Token::SemiColon)
        .filter(|piece| piece.iter().any(|token| !matches!(token, Token::Whitespace(_))));
    Ok(pieces.map(|piece| piece.iter().map(Token::to_string).collect()).collect())
}

async fn execute(ctx: &SessionContext, query: &Query) -> Result<(), Error> {
    let statements = statements(&query.sql)?;
    let (last, earlier) = statements.split_last().ok_or("the SQL holds no statement")?;
    for statement in earlier {
        zone::send(&mut ctx.state_ref().write())?;
        castiron_datafusion::sql(ctx, statement).await?.collect().await?;
    }
    zone::send(&mut ctx.state_ref().write())?;
    // With a hint, the statement has a state of its own.
    let (mut state, plan) = castiron_datafusion::sql(ctx, last).await?.into_parts();
    zone::send(&mut state)?;
    let plan = state.create_physical_plan(&plan).await?;
    if query.explain {
        return output::print(&if query.workers.is_empty() {
            displayable(&*plan).indent(false).to_string()
        } else {
            display_plan_ascii(&*plan, false)
        });
    }
    let schema = plan.schema();
    let batches = execute_stream(Arc::clone(&plan), state.task_ctx())?;
    match &query.output {
        Some(path) => output::write_parquet(&schema, batches, path, query.overwrite).await,
        None => output::print_table(&schema, batches, state.config_options()).await,
    }
}
