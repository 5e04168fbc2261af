//! The formats of data files.

use std::io::Read;
use std::path::Path;

use castiron_store::{Error, InputFile};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Format {
    Parquet,
    ArrowFile,
    ArrowStream,
}

impl Format {
    pub fn of_name(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "parquet" | "parq" | "pq" => Some(Self::Parquet),
            "arrow" | "feather" | "ipc" => Some(Self::ArrowFile),
            "arrows" => Some(Self::ArrowStream),
            _ => None,
        }
    }

    pub fn of_content(path: &Path, file: &InputFile) -> Result<Option<Self>, Error> {
        let mut start = Vec::new();
        file.cursor(0)
            .take(6)
            .read_to_end(&mut start)
            .map_err(|cause| Error::Read(path.to_owned(), cause))?;
        Ok(match start[..] {
            [b'P', b'A', b'R', b'1' | b'E', ..] => Some(Self::Parquet),
            [b'A', b'R', b'R', b'O', b'W', b'1'] => Some(Self::ArrowFile),
            [0xff, 0xff, 0xff, 0xff, ..] => Some(Self::ArrowStream),
            _ => None,
        })
    }
}
