//! The files that `replay`, `report` and `node` take in place of radios.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Source;
use super::recording;
use super::recording::Hints;
use super::scene;
use super::scene::Scene;
use crate::formats::files::input::is_stdin;
use crate::formats::files::path::extension_of;
use crate::formats::files::text::read_text;
use crate::formats::stores::log;
use crate::formats::stores::report_log;
use crate::model::usage::usage;

pub fn read_scene(path: &Path) -> Result<Scene> {
    Scene::parse(&read_text(path)?).with_context(|| format!("{} is not a usable scene", path.display()))
}

fn is_scene(path: &Path) -> bool {
    extension_of(path) == "toml"
}

pub fn scenes_in(files: &[PathBuf]) -> Result<Vec<Scene>> {
    files.iter().filter(|path| is_scene(path)).map(|path| read_scene(path)).collect()
}

/// Every file that opening these reads, so that no output replaces one.
pub fn files_behind(files: &[PathBuf]) -> Vec<PathBuf> {
    files.iter().flat_map(|path| recording::files_of(path)).collect()
}

/// One source for each node in these files.
pub fn open_files(files: &[PathBuf], hints: &Hints) -> Result<Vec<Box<dyn Source>>> {
    if files.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(usage("standard input can be read only once: give - once"));
    }
    let mut sources = Vec::new();
    for path in files {
        let name = path.display();
        if log::STAMP.is_at(path) {
            return Err(usage(format!("{name} is a log of states: read it alone, with `sparsense report`")));
        } else if report_log::STAMP.is_at(path) {
            return Err(usage(format!(
                "{name} is a report log: give it alone to `sparsense replay`, whose --log can be surveyed"
            )));
        } else if is_scene(path) {
            let mut scene = read_scene(path)?;
            scene.retune(hints.center_hz, hints.rate_hz)?;
            sources.extend(recording::labelled(scene::open(&scene), path, hints, &["center", "rate"]));
        } else {
            sources.extend(recording::open(path, hints)?);
        }
    }
    Ok(sources)
}
