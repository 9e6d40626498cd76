//! Creates output files without destroying anything unasked.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use tempfile::TempPath;

use super::input::{file_behind, is_stream};
use super::path::{file_name_of, folder_of};
use crate::model::usage::usage;

/// Creates `path` empty. An existing file is replaced only with `overwrite`, and never if it is an input.
///
/// For HDF5, call this first and then let the library truncate the empty file.
pub fn create_file(path: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<File> {
    check_output(path, overwrite, inputs)?;
    let created = if overwrite || is_stream(path) { File::create(path) } else { File::create_new(path) };
    created.map_err(|error| cannot_create(path, &error))
}

fn cannot_create(path: &Path, error: &io::Error) -> anyhow::Error {
    anyhow!("cannot create {} ({error}): check its folder and permissions", path.display())
}

/// Refuses what [`create_file`] would, so that a long job can fail before it starts.
pub fn check_output(path: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<()> {
    let name = path.display();
    if path.is_dir() {
        Err(usage(format!("{name} is a folder: name a file to write")))
    } else if is_stream(path) {
        Ok(())
    } else if !folder_of(path).is_dir() {
        Err(anyhow!("cannot create {name}: make its folder first"))
    } else if inputs.iter().any(|input| is_same_file(path, input)) {
        Err(usage(format!("{name} is also being read: write to another file")))
    } else if !overwrite && path.symlink_metadata().is_ok() {
        Err(usage(format!("{name} already exists: choose another name, or give --overwrite")))
    } else {
        Ok(())
    }
}

/// An output that takes its name only once it is whole, so that a failure leaves things as they were.
pub struct Staged {
    path: PathBuf,
    /// Deleted when dropped. A stream is written directly, and has none.
    temporary: Option<TempPath>,
    file: File,
}

impl Staged {
    pub fn create(path: PathBuf, overwrite: bool, inputs: &[PathBuf]) -> Result<Self> {
        check_output(&path, overwrite, inputs)?;
        let created = if is_stream(&path) {
            File::create(&path).map(|file| (file, None))
        } else {
            let like_any_file = Permissions::from_mode(0o666);
            tempfile::Builder::new()
                .prefix(&(file_name_of(&path) + "."))
                .suffix(".part")
                .permissions(like_any_file)
                .tempfile_in(folder_of(&path))
                .map(|staged| staged.into_parts())
                .map(|(file, temporary)| (file, Some(temporary)))
        };
        let (file, temporary) = created.map_err(|error| cannot_create(&path, &error))?;
        Ok(Self { path, temporary, file })
    }

    pub fn temporary_path(&self) -> &Path {
        self.temporary.as_deref().unwrap_or(&self.path)
    }

    pub fn file(&self) -> Result<File> {
        Ok(self.file.try_clone()?)
    }

    pub fn keep(self) -> Result<()> {
        let kept = self.temporary.map_or(Ok(()), |temporary| temporary.persist(&self.path));
        kept.with_context(|| format!("cannot replace {}", self.path.display()))
    }
}

fn is_same_file(output: &Path, input: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(output).is_some_and(|output| Some(output) == identity(file_behind(input)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_replaced_only_when_asked_and_never_when_it_is_an_input() {
        let folder = tempfile::tempdir().unwrap();
        let (path, link) = (folder.path().join("a"), folder.path().join("link"));
        fs::write(&path, "precious").unwrap();
        fs::hard_link(&path, &link).unwrap();
        assert!(create_file(&path, false, &[]).unwrap_err().to_string().contains("--overwrite"));
        assert!(create_file(&path, true, &[link]).unwrap_err().to_string().contains("being read"));
        assert_eq!(fs::read(&path).unwrap(), b"precious");
        create_file(&path, true, &[]).unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"");
        let astray = check_output(&folder.path().join("no/such"), true, &[]).unwrap_err();
        assert!(astray.to_string().contains("make its folder"));
    }
}
