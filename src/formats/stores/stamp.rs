//! How an HDF5 file of ours says what it is.

use std::path::Path;

use anyhow::{Context, Result};
use hdf5::File;

use crate::formats::files::input::Input;
use crate::formats::h5::attributes::{put, put_text, text, value};
use crate::model::version::check_version;

pub struct Stamp {
    /// The `format` and `version` attributes of the root group.
    pub format: &'static str,
    pub version: u32,
    /// What messages call such a file.
    pub noun: &'static str,
}

impl Stamp {
    pub fn put(&self, file: &File) -> Result<()> {
        put_text(file, "format", self.format)?;
        Ok(put(file, "version", self.version)?)
    }

    /// Whether the file is of this format, in any version.
    pub fn is_on(&self, file: &File) -> bool {
        text(file, "format").as_deref() == Some(self.format)
    }

    /// The same for any path. Other kinds of file are turned away by their first bytes, which is far quicker.
    pub fn is_at(&self, path: &Path) -> bool {
        path.is_file()
            && Input::open_verbatim(path).is_ok_and(|input| crate::formats::h5::is_hdf5(input.head()))
            && crate::formats::h5::open(path).is_ok_and(|file| self.is_on(&file))
    }

    pub fn check_version(&self, file: &File) -> Result<()> {
        let found = value(file, "version").context("its version is missing: copy it again")?;
        check_version(self.noun, found, self.version)
    }
}
