//! Creates output files: one writer a file, and nothing destroyed unasked or for the sake of an unfinished file.

#[cfg(test)]
pub mod crash;
mod names;
#[cfg(test)]
mod tests;

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rustix::fs::OFlags;
use signal_hook::consts::SIGXFSZ;

pub use self::names::{check_distinct, check_output};
use self::names::{identity, resolved};
use super::input::is_stream;
use super::path::folder_of;
use crate::model::usage::usage;

/// Added to the name of a file that is not ready to take it, and of one that it has pushed aside.
const PART: &str = ".sparsense-part";
const OLD: &str = ".sparsense-old";

/// A child process shares its parent's locks until it has started, so a lock is tried for a moment.
const LOCK_TRIES: u32 = 20;
const LOCK_PAUSE: Duration = Duration::from_millis(10);

/// Writes a whole file at once. After a failure, things are as they were.
pub fn save(
    path: &Path,
    overwrite: bool,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut output = Output::create(path, overwrite, inputs)?;
    let mut out = BufWriter::new(output.file());
    write(&mut out)
        .and_then(|()| Ok(out.flush()?))
        .with_context(|| format!("cannot write {}", path.display()))?;
    drop(out);
    output.finish()
}

/// A file that this run alone writes. If it is dropped before it has its name, it is deleted.
pub struct Output {
    /// With links followed, so that a link stays one.
    path: PathBuf,
    file: File,
    has_name: bool,
    /// The file that had the name. It stays locked until it is replaced.
    older: Option<File>,
    keeps_older: bool,
}

impl Output {
    /// An empty file beside `path`. What is there is replaced only with `overwrite`, and never if it is an input.
    pub fn create(path: &Path, overwrite: bool, inputs: &[PathBuf]) -> Result<Self> {
        check_output(path, overwrite, inputs)?;
        if is_stream(path) {
            return Ok(Self::named(
                path.to_owned(),
                File::create(path).map_err(|error| cannot(path, &error))?,
            ));
        }
        let output = Self::beside(resolved(path), path)?;
        // Another run may have taken the name just before the lock was ours.
        check_output(path, overwrite, &[])?;
        let older = Self::reopen(path)?.map(|older| older.file.try_clone()).transpose()?;
        output.replacing(older)
    }

    /// The file that is at `path`, to be added to.
    pub fn reopen(path: &Path) -> Result<Option<Self>> {
        let real = resolved(path);
        Ok(open_locked(&real, false, path)?.map(|file| Self::named(real, file)))
    }

    /// An empty file that is to take this one's name.
    pub fn replacement(self) -> Result<Self> {
        Self::beside(self.path.clone(), &self.path)?.replacing(Some(self.file.try_clone()?))
    }

    fn named(path: PathBuf, file: File) -> Self {
        Self { path, file, has_name: true, older: None, keeps_older: false }
    }

    /// A part that nobody holds was left by a killed run, and is used again.
    fn beside(path: PathBuf, shown: &Path) -> Result<Self> {
        // Caught, this signal turns a write past `ulimit -f` into an error, and no longer ends the process.
        static CATCHING: Once = Once::new();
        CATCHING.call_once(|| _ = signal_hook::flag::register(SIGXFSZ, Arc::default()));
        let file = open_locked(&suffixed(&path, PART), true, shown)?.context("its folder has gone")?;
        file.set_len(0)?;
        Ok(Self { path, file, has_name: false, older: None, keeps_older: false })
    }

    fn replacing(mut self, older: Option<File>) -> Result<Self> {
        if let Some(older) = &older {
            // Not every file system has owners and permissions.
            let metadata = older.metadata()?;
            let _ = std::os::unix::fs::fchown(&self.file, Some(metadata.uid()), Some(metadata.gid()));
            let _ = self.file.set_permissions(metadata.permissions());
        }
        self.older = older;
        Ok(self)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn has_name(&self) -> bool {
        self.has_name
    }

    pub fn would_replace(&self) -> bool {
        !self.has_name && self.older.is_some()
    }

    /// Leaves the older file beside this one for good, and says where.
    pub fn keep_older(&mut self) -> PathBuf {
        self.keeps_older = true;
        suffixed(&self.path, OLD)
    }

    /// Takes the name while the file still grows. An older file waits beside it until [`Self::finish`].
    pub fn show(&mut self) -> Result<()> {
        if self.would_replace() {
            let aside = suffixed(&self.path, OLD);
            let _ = fs::remove_file(&aside);
            // With a link, the name is never without a file. FAT has none.
            let moved = fs::hard_link(&self.path, &aside).or_else(|_| fs::rename(&self.path, &aside));
            moved.map_err(|error| cannot(&aside, &error))?;
        }
        self.take_name()
    }

    pub fn finish(&mut self) -> Result<()> {
        let was_shown = self.has_name;
        if self.keeps_older { self.show() } else { self.take_name() }?;
        if self.older.take().is_some() && was_shown && !self.keeps_older {
            self.file.sync_data()?;
            let _ = fs::remove_file(suffixed(&self.path, OLD));
        }
        Ok(())
    }

    fn take_name(&mut self) -> Result<()> {
        if self.has_name {
            return Ok(());
        }
        if self.older.is_none() {
            check_output(&self.path, false, &[])?;
        }
        let renamed = sync(&self.file).and_then(|()| fs::rename(suffixed(&self.path, PART), &self.path));
        renamed.map_err(|error| cannot(&self.path, &error))?;
        self.has_name = true;
        // Some file systems cannot sync a folder, and keep names safe without.
        let _ = File::open(folder_of(&self.path)).and_then(|folder| sync(&folder));
        Ok(())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if !self.has_name {
            let _ = fs::remove_file(suffixed(&self.path, PART));
        }
    }
}

/// Waits until the disk has a file's data, or a folder's names.
pub fn sync(file: &File) -> io::Result<()> {
    #[cfg(test)]
    if crash::note(file, || crash::Step::Sync) {
        return Ok(());
    }
    file.sync_data()
}

/// Gives nothing if there is no such file. Messages call it `shown`.
fn open_locked(path: &Path, creates: bool, shown: &Path) -> Result<Option<File>> {
    let mut options = File::options();
    options.read(true).write(true).create(creates).custom_flags(OFlags::NOFOLLOW.bits() as i32);
    for _ in 0..LOCK_TRIES {
        let file = match options.open(path) {
            Err(_) if !creates && !path.exists() => return Ok(None),
            opened => opened.map_err(|error| cannot(shown, &error))?,
        };
        // A file system without locks does not fail the run. Once it is ours the lock is shared, which
        // still keeps writers out, and lets in the readers that take one, as h5py does.
        let is_held =
            matches!(file.try_lock().and_then(|()| file.try_lock_shared()), Err(TryLockError::WouldBlock));
        if !is_held && identity(file.metadata()) == identity(path.metadata()) {
            return Ok(Some(file));
        }
        std::thread::sleep(LOCK_PAUSE);
    }
    Err(usage(format!("{} is open in another program: close that, or choose another name", shown.display())))
}

fn cannot(path: &Path, error: &io::Error) -> anyhow::Error {
    anyhow!("cannot write {} ({error}): check its folder, its permissions and the disk", path.display())
}

fn suffixed(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
