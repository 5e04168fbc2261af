//! Lost values on their way to the file of rejects. There may be more than fit in memory.

use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use castiron_store::{Scratch, scratch_folder};

use crate::Error;

/// A row of the file of rejects, apart from the name of its input.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lost {
    pub row: i64,
    /// The column, the value, the cause and the path.
    pub texts: [String; 4],
}

pub(crate) type LostValues<'a> = Box<dyn Iterator<Item = Result<Lost, Error>> + 'a>;

pub(crate) struct Spool {
    /// Each value as its row, and then the length and bytes of each text.
    bytes: Scratch,
    rejects: PathBuf,
}

impl Spool {
    /// `rejects` is the file that the values are meant for.
    pub fn new(rejects: &Path) -> Self {
        Self { bytes: Scratch::new(&scratch_folder(rejects)), rejects: rejects.to_owned() }
    }

    /// An empty one that shares its files with this.
    pub fn sibling(&self) -> Self {
        Self { bytes: self.bytes.sibling(), rejects: self.rejects.clone() }
    }

    /// The offset of the next value.
    pub fn end(&self) -> u64 {
        self.bytes.size()
    }

    pub fn push(&mut self, row: i64, texts: [&str; 4]) -> Result<(), Error> {
        let mut append = || {
            self.bytes.append(&row.to_le_bytes())?;
            texts.iter().try_for_each(|text| {
                self.bytes.append(&(text.len() as u64).to_le_bytes())?;
                self.bytes.append(text.as_bytes())
            })
        };
        append().map_err(|cause| Error::write(&self.rejects, cause))
    }

    /// The values between two offsets that [`Self::end`] gave.
    pub fn read(&self, offsets: Range<u64>) -> LostValues<'_> {
        let mut bytes = self.bytes.read(offsets.clone()).take(offsets.end - offsets.start);
        Box::new(std::iter::from_fn(move || {
            let lost = (bytes.limit() > 0).then(|| read_one(&mut bytes))?;
            Some(lost.map_err(|cause| Error::write(&self.rejects, cause)))
        }))
    }
}

fn read_word(bytes: &mut impl Read) -> io::Result<[u8; 8]> {
    let mut word = [0; 8];
    bytes.read_exact(&mut word).map(|()| word)
}

fn read_one(bytes: &mut impl Read) -> io::Result<Lost> {
    let mut lost = Lost { row: i64::from_le_bytes(read_word(bytes)?), texts: Default::default() };
    for text in &mut lost.texts {
        let mut encoded = vec![0; u64::from_le_bytes(read_word(bytes)?) as usize];
        bytes.read_exact(&mut encoded)?;
        *text = String::from_utf8(encoded).map_err(io::Error::other)?;
    }
    Ok(lost)
}
