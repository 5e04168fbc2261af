//! The `castiron` command, as a library for the entry point of the Python package. It is no part of the API, and may
//! change in any release.

mod arguments;
mod casts;
mod convert;
mod eval;
mod failure;
mod matrix;
mod panics;
mod progress;
mod schema;
mod spelling;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};

use castiron_parquet::{Settings, suggest};
use clap::{CommandFactory, Parser};

use crate::arguments::{Arguments, Command};
use crate::failure::Failure;

/// Returns what to print.
fn run(command: Command) -> Result<String, Failure> {
    match command {
        Command::Convert(arguments) => convert::run(*arguments),
        Command::Suggest { input, threads } => {
            let settings = threads.into_iter().fold(Settings::new(), Settings::with_threads);
            Ok(progress::shown(settings, |settings| suggest(&input, settings))?.to_string())
        }
        Command::Schema { file, json } => schema::run(&file, json),
        Command::Matrix { from: Some(from), to: Some(to), mode } => {
            Ok(matrix::explain_pair(from.sql_type(), to.sql_type(), mode))
        }
        Command::Matrix { mode, .. } => Ok(matrix::whole(mode)),
        Command::Eval(arguments) => eval::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "castiron", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
    }
}

/// Runs a command line, and returns the exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    if let Some(warning) = castiron::internal::level_warning() {
        failure::warn(&warning);
    }
    let command = Arguments::parse_from(arguments).command;
    let printed = panics::as_failure(|| run(command)).and_then(|text| {
        match std::io::stdout().write_all(text.as_bytes()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::file(format!("cannot print the result: {cause}")))
            }
            _ => Ok(()),
        }
    });
    printed.map_or_else(Failure::report, |()| 0)
}
