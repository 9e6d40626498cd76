//! Which names an output may take.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Result, anyhow};

use crate::formats::files::input::{file_behind, is_stream};
use crate::formats::files::path::folder_of;
use crate::model::usage::usage;

/// Refuses what [`super::Output::create`] would for the name's sake, so that a long job can fail before it starts.
pub fn check_output(path: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<()> {
    let name = path.display();
    if path.is_dir() {
        Err(usage(format!("{name} is a folder: name a file to write")))
    } else if is_stream(path) {
        Ok(())
    } else if !folder_of(path).is_dir() {
        Err(anyhow!("cannot create {name}: make its folder first"))
    } else if inputs.iter().any(|input| is_same_file(path, file_behind(input))) {
        Err(usage(format!("{name} is also being read: write to another file")))
    } else if !overwrite && path.symlink_metadata().is_ok() {
        Err(usage(format!("{name} already exists: choose another name, or give --overwrite")))
    } else {
        Ok(())
    }
}

/// Refuses outputs of one run that are the same file, however they are spelt.
pub fn check_distinct<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    let mut earlier: Vec<PathBuf> = Vec::new();
    for path in outputs.into_iter().filter(|path| !is_stream(path)) {
        let real = resolved(path);
        if earlier.iter().any(|other| *other == real || is_same_file(other, &real)) {
            return Err(usage(format!("{} is named twice: give each output its own file", path.display())));
        }
        earlier.push(real);
    }
    Ok(())
}

/// Also where the file, or the one that a link names, does not exist yet.
pub fn resolved(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| {
        let target = path.read_link().map_or(path.to_owned(), |target| folder_of(path).join(target));
        let folder = folder_of(&target).canonicalize();
        folder.ok().zip(target.file_name()).map_or(target.clone(), |(folder, name)| folder.join(name))
    })
}

pub fn identity(metadata: io::Result<fs::Metadata>) -> Option<(u64, u64)> {
    metadata.ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    identity(one.metadata()).is_some_and(|one| Some(one) == identity(other.metadata()))
}
