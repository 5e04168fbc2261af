//! Errors as messages and exit statuses.

use std::io::Write;

use castiron_parquet::internal::printable;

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
    fn new(status: u8, message: String) -> Self {
        Self { status, message, hints: Vec::new() }
    }

    pub fn usage(message: String) -> Self {
        Self::new(USAGE, message)
    }

    pub fn file(message: String) -> Self {
        Self::new(FILE, message)
    }

    pub fn bug(message: String) -> Self {
        let hint = "no file was left half written; please report this".to_owned();
        Self::new(BUG, message).with_hints(vec![hint])
    }

    pub fn with_hints(self, hints: Vec<String>) -> Self {
        Self { hints, ..self }
    }

    pub fn report(self) -> u8 {
        let hints: String =
            self.hints.iter().map(|hint| format!("hint: {}\n", printable(hint))).collect();
        // With nowhere to write, the status still tells.
        _ = write!(std::io::stderr(), "error: {}\n{hints}", self.message);
        self.status
    }
}

/// A warning leaves the exit status alone, even if it cannot be written.
pub fn warn(warning: &str) {
    _ = writeln!(std::io::stderr(), "warning: {}", printable(warning));
}

fn status_of(error: &castiron::Error) -> u8 {
    use castiron::Error::*;
    match error {
        Value(_) | TooManyRejects(_) | TooLarge { .. } => VALUE,
        Refused { .. } | UnsupportedType { .. } => REFUSED,
        InvalidType(_) | InvalidOption(_) | InvalidFormat { .. } | InvalidSpec { .. } => USAGE,
        _ => FILE,
    }
}

impl From<castiron::Error> for Failure {
    fn from(error: castiron::Error) -> Self {
        Self::new(status_of(&error), error.to_string())
    }
}

impl From<castiron_parquet::Error> for Failure {
    fn from(error: castiron_parquet::Error) -> Self {
        use castiron_parquet::Error::*;
        let status = match &error {
            Cast { source, .. } => status_of(source),
            Usage(_) | Table { .. } | TableWithLog { .. } => USAGE,
            Stopped => INTERRUPTED,
            _ => FILE,
        };
        Self::new(status, error.to_string())
    }
}
