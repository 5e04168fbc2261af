//! The rejects of earlier runs, which are carried over and never written twice.

use std::collections::{HashMap, HashSet};
use std::iter::Peekable;
use std::ops::Range;
use std::path::{Path, PathBuf};

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;

use super::origins::name_of;
use super::writer::{RejectsWriter, fields};
use crate::Error;
use crate::read::ParquetSource;
use crate::work::{Lost, LostValues, Spool};

/// Those that belong to the inputs of this run.
pub(super) struct EarlierRejects {
    spool: Spool,
    /// For each input, the stretches of the spool that hold its rejects. In each, the rows ascend.
    stretches: HashMap<String, Vec<Range<u64>>>,
}

impl EarlierRejects {
    pub fn new(rejects: &Path, inputs: &[PathBuf]) -> Self {
        let stretches = inputs.iter().map(|input| (name_of(input), Vec::new())).collect();
        Self { spool: Spool::new(rejects), stretches }
    }

    /// Copies the `old` file, except for the `dropped` ranges of its rows, which are in order.
    pub fn carry_over(
        &mut self,
        old: &ParquetSource,
        dropped: &[Range<u64>],
        writer: &mut RejectsWriter,
    ) -> Result<(), Error> {
        let mut ahead = dropped.iter().peekable();
        let mut next_row = 0;
        let mut last_row = 0;
        // The same input may have been typed in another way.
        let mut typed = String::new();
        let mut input = String::new();
        for batch in old.read_all(0, fields().into_iter().collect()) {
            let batch = batch?;
            let rows = batch.column(1).as_primitive::<Int64Type>();
            let [files, texts @ ..] =
                [0, 2, 3, 4, 5].map(|column| batch.column(column).as_string_view());
            for (index, &row) in rows.values().iter().enumerate() {
                while ahead.next_if(|rows| rows.end <= next_row).is_some() {}
                if ahead.peek().is_none_or(|rows| !rows.contains(&next_row)) {
                    if typed != files.value(index) {
                        typed = files.value(index).to_owned();
                        input = name_of(Path::new(&typed));
                    }
                    let texts = texts.map(|column| column.value(index));
                    writer.push(&typed, row, texts)?;
                    self.remember(&input, row, texts, row >= last_row)?;
                    last_row = row;
                }
                next_row += 1;
            }
        }
        Ok(())
    }

    fn remember(
        &mut self,
        file: &str,
        row: i64,
        texts: [&str; 4],
        ascends: bool,
    ) -> Result<(), Error> {
        let Some(stretches) = self.stretches.get_mut(file) else { return Ok(()) };
        let start = self.spool.end();
        self.spool.push(row, texts)?;
        match stretches.last_mut() {
            Some(last) if last.end == start && ascends => last.end = self.spool.end(),
            _ => stretches.push(start..self.spool.end()),
        }
        Ok(())
    }

    pub fn of_file(&self, input: &Path) -> Seen<'_> {
        let stretches = self.stretches.get(&name_of(input)).into_iter().flatten();
        let stretches =
            stretches.map(|offsets| self.spool.read(offsets.clone()).peekable()).collect();
        Seen { stretches, row: None, in_row: HashSet::new() }
    }
}

/// The earlier rejects of one input, to be asked in the order of the rows.
pub(super) struct Seen<'a> {
    stretches: Vec<Peekable<LostValues<'a>>>,
    row: Option<i64>,
    in_row: HashSet<Lost>,
}

impl Seen<'_> {
    pub fn contains(&mut self, wanted: &Lost) -> Result<bool, Error> {
        if self.row != Some(wanted.row) {
            self.row = Some(wanted.row);
            self.in_row.clear();
            let is_later =
                |next: &Result<Lost, Error>| next.as_ref().is_ok_and(|next| next.row > wanted.row);
            for stretch in &mut self.stretches {
                while let Some(lost) = stretch.next_if(|next| !is_later(next)).transpose()? {
                    if lost.row == wanted.row {
                        self.in_row.insert(lost);
                    }
                }
            }
        }
        Ok(self.in_row.contains(wanted))
    }
}
