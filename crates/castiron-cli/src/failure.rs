//! Errors as messages and exit statuses.

use std::io::Write;
use std::process::ExitCode;

use crate::report::printable;

const VALUE: u8 = 1;
const USAGE: u8 = 2;
const REFUSED: u8 = 3;
const FILE: u8 = 4;
/// What any Rust program ends with after a panic.
const BUG: u8 = 101;
/// What a shell reports for a command that Ctrl-C ended.
pub const INTERRUPTED: u8 = 130;

#[derive(Debug)]
pub struct Failure {
    status: u8,
    message: String,
    hints: Vec<String>,
}

impl Failure {
    pub fn usage(message: String) -> Self {
        Self { status: USAGE, message, hints: Vec::new() }
    }

    pub fn file(message: String) -> Self {
        Self { status: FILE, message, hints: Vec::new() }
    }

    pub fn bug(message: String) -> Self {
        Self {
            status: BUG,
            message,
            hints: vec!["no file was left half written; please report this".to_owned()],
        }
    }

    pub fn with_hints(self, hints: Vec<String>) -> Self {
        Self { hints, ..self }
    }

    pub fn report(self) -> ExitCode {
        let hints: String =
            self.hints.iter().map(|hint| format!("hint: {}\n", printable(hint))).collect();
        // With nowhere to write, the status still tells.
        _ = write!(std::io::stderr(), "error: {}\n{hints}", self.message);
        ExitCode::from(self.status)
    }
}

fn status_of(error: &castiron::Error) -> u8 {
    use castiron::Error::*;
    match error {
        Value(_) | TooLarge { .. } => VALUE,
        Refused { .. } | UnsupportedType { .. } => REFUSED,
        InvalidType(_) | InvalidOption(_) | InvalidFormat { .. } => USAGE,
        _ => FILE,
    }
}

impl From<castiron::Error> for Failure {
    fn from(error: castiron::Error) -> Self {
        Self { status: status_of(&error), message: error.to_string(), hints: Vec::new() }
    }
}

impl From<castiron_parquet::Error> for Failure {
    fn from(error: castiron_parquet::Error) -> Self {
        use castiron_parquet::Error::*;
        let status = match &error {
            Cast { source, .. } => status_of(source),
            Usage(_) => USAGE,
            Stopped => INTERRUPTED,
            _ => FILE,
        };
        Self { status, message: error.to_string(), hints: Vec::new() }
    }
}
