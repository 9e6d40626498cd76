//! How an HDF5 file of ours says what it is.

use std::path::Path;

use anyhow::{Context, Result};

use super::durable::{Shape, Snapshot, Store, Value};
use crate::formats::files::create::Output;
use crate::formats::files::input::Input;
use crate::formats::h5::is_hdf5;
use crate::model::version::check_version;

pub struct Stamp {
    /// The `format` and `version` attributes of the root group.
    pub format: &'static str,
    pub version: u32,
    /// What messages call such a file.
    pub noun: &'static str,
}

impl Stamp {
    /// Starts a store of this format, with further attributes and tables in its root.
    pub fn create(
        &self,
        output: Output,
        mut attributes: Vec<(&str, Value)>,
        shapes: Vec<Shape>,
    ) -> Result<Store> {
        attributes.extend([("format", self.format.into()), ("version", Value::U32(self.version))]);
        Store::create(output, attributes, shapes)
    }

    /// Whether a file is of this format, in any version. Most others are turned away by their first bytes.
    pub fn is_at(&self, path: &Path) -> bool {
        path.is_file()
            && Input::open_verbatim(path).is_ok_and(|input| is_hdf5(input.head()))
            && Snapshot::format_at(path).as_deref() == Some(self.format)
    }

    /// Opens a file of this format, unless its version is too new.
    pub fn open(&self, path: &Path) -> Result<Snapshot> {
        let snapshot = Snapshot::open(path)?;
        check_version(self.noun, version_of(&snapshot)?, self.version)?;
        Ok(snapshot)
    }

    /// For a store that takes the place of one that it could not copy whole. Gives the warning.
    pub fn keep_older(&self, path: &Path, store: &mut Store) -> String {
        format!(
            "{} was damaged or changed: the {} goes on with all that is sound, and the file as it was is now {}",
            path.display(),
            self.noun,
            store.output.keep_older().display()
        )
    }

    /// A warning for a file that should have checksums and has none.
    pub fn doubt(&self, snapshot: &Snapshot) -> Option<String> {
        (!snapshot.is_checked() && version_of(snapshot).is_ok_and(|version| version > 1)).then(|| {
            format!(
                "the {} was changed by another program or is damaged, so it is read without its checksums",
                self.noun
            )
        })
    }
}

fn version_of(snapshot: &Snapshot) -> Result<u32> {
    snapshot.root()?.integer("version").context("its version is missing: copy it again")
}
