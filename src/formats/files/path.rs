//! The parts of a path, as every format asks for them.

use std::path::{Path, PathBuf};

/// In lower case, and empty if there is none.
pub fn extension_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub fn file_name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The file beside `path` with another extension, in upper case if that is how it is spelt.
pub fn sibling(path: &Path, extension: &str) -> PathBuf {
    let (lower, upper) = (path.with_extension(extension), path.with_extension(extension.to_uppercase()));
    if !lower.exists() && upper.exists() { upper } else { lower }
}

/// Without the extension that packing added.
pub fn unpacked_name(path: &Path) -> PathBuf {
    if matches!(&extension_of(path)[..], "gz" | "zst") { path.with_extension("") } else { path.to_owned() }
}
