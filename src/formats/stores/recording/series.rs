//! A recording that is rotated: `NAME.h5` stands for `NAME.000001.h5`, `NAME.000002.h5` and so on.

use std::fs;
use std::path::{Path, PathBuf};

use super::STAMP;
use crate::formats::files::path::{file_name_of, folder_of};

pub fn part_path(series: &Path, number: u64) -> PathBuf {
    series.with_extension(format!("{number:06}.{}", series.extension().unwrap_or_default().display()))
}

/// The files that are named like parts, with their numbers, oldest first.
pub fn numbered_files(series: &Path) -> Vec<(u64, PathBuf)> {
    let numbered = |entry: fs::DirEntry| {
        let name = entry.file_name();
        let number: u32 = Path::new(Path::new(&name).file_stem()?).extension()?.to_str()?.parse().ok()?;
        let path = part_path(series, number.into());
        (path.file_name() == Some(&name)).then_some((number.into(), path))
    };
    let mut files: Vec<_> =
        fs::read_dir(folder_of(series)).into_iter().flatten().flatten().filter_map(numbered).collect();
    files.sort();
    files
}

/// Whether the recorder wrote this very file as a part of the series. A name alone proves nothing.
pub fn is_part(series: &Path, path: &Path) -> bool {
    let series_of = || STAMP.open(path).ok()?.root().ok()?.text("series");
    path.symlink_metadata().is_ok_and(|metadata| metadata.is_file())
        && STAMP.is_at(path)
        && series_of() == Some(file_name_of(series))
}
