//! The files that a survey is written to.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::tables;
use crate::formats::files::create::{self, Output, check_distinct, check_output};
use crate::formats::files::path::folder_of;

/// Where the survey goes.
#[derive(Clone, Debug, Default)]
pub struct Files {
    pub page: PathBuf,
    pub png: Option<PathBuf>,
    pub csv_folder: Option<PathBuf>,
    pub sigmf: Option<PathBuf>,
    pub overwrite: bool,
    /// These are never overwritten.
    pub inputs: Vec<PathBuf>,
}

impl Files {
    /// Refuses now what would otherwise be refused after all the work.
    pub fn check(&self) -> Result<()> {
        let named = [Some(&self.page), self.png.as_ref(), self.sigmf.as_ref()].into_iter().flatten().cloned();
        let tables = self.csv_folder.iter().flat_map(|folder| tables::NAMES.map(|name| folder.join(name)));
        let paths: Vec<_> = named.chain(tables).collect();
        check_distinct(&paths)?;
        for path in &paths {
            // The tables' folder is made on the way, and until then holds nothing to lose.
            if !self.csv_folder.as_ref().is_some_and(|folder| folder == folder_of(path) && !folder.exists()) {
                check_output(path, self.overwrite, &self.inputs)?;
            }
        }
        Ok(())
    }

    pub(super) fn create(&self, path: &Path) -> Result<Output> {
        Output::create(path, self.overwrite, &self.inputs)
    }

    pub(super) fn save(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        create::save(path, self.overwrite, &self.inputs, write)
    }
}
