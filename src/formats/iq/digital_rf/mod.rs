//! Digital RF: a folder for each channel, with a small HDF5 file for each second or so.

mod channel;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use self::channel::{capture, subchannels};
use super::capture::{Capture, Hints, choose};
use crate::formats::files::path::file_name_of;

const PROPERTIES: &str = "drf_properties.h5";

/// Whether `path` is a folder, or is named like one of a channel's files.
pub fn is_part(path: &Path) -> bool {
    let name = name_of(path);
    let named =
        ["rf@", "metadata@", "drf_properties", "dmd_properties"].iter().any(|start| name.starts_with(start));
    path.is_dir() || (named && name.ends_with(".h5") && path.exists())
}

fn name_of(path: &Path) -> String {
    file_name_of(path).to_lowercase()
}

/// The entries of a folder, in order of name, which for Digital RF is the order of time.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// The files one level down. Those still being written start with `tmp.`, and so are left out.
fn files_below(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let wanted = |path: &PathBuf| name_of(path).starts_with(prefix) && name_of(path).ends_with(".h5");
    entries(folder).iter().flat_map(|subfolder| entries(subfolder)).filter(wanted).collect()
}

fn channels_below(folder: &Path, depth: usize) -> Vec<PathBuf> {
    match depth {
        _ if folder.join(PROPERTIES).exists() => vec![folder.to_owned()],
        0 => Vec::new(),
        _ => entries(folder)
            .iter()
            .filter(|path| path.is_dir())
            .flat_map(|path| channels_below(path, depth - 1))
            .collect(),
    }
}

/// The channels that `path` is, lies in or holds.
fn channels_at(path: &Path) -> Result<Vec<PathBuf>> {
    let path = path.canonicalize()?;
    Ok(match path.ancestors().take(4).find(|folder| folder.join(PROPERTIES).exists()) {
        Some(channel) => vec![channel.to_owned()],
        None if path.is_dir() => channels_below(&path, 3),
        // Each file describes itself, so one that was copied out can still be read.
        None => vec![path.clone()],
    })
}

fn sample_files(channel: &Path) -> Vec<PathBuf> {
    if channel.is_dir() { files_below(channel, "rf@") } else { vec![channel.to_owned()] }
}

fn metadata_files(channel: &Path) -> Vec<PathBuf> {
    files_below(&channel.join("metadata"), "metadata@")
}

/// The files of every channel that `path` stands for.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let files = |channel: &PathBuf| {
        [sample_files(channel), metadata_files(channel), vec![channel.join(PROPERTIES)]].concat()
    };
    channels_at(path).unwrap_or_default().iter().flat_map(files).collect()
}

/// Opens the whole channel that `path` is, lies in or holds, and gives the channel's name too.
pub fn open(path: &Path, hints: &Hints) -> Result<(String, Capture)> {
    let channels = channels_at(path)?;
    ensure!(!channels.is_empty(), "it is a folder with no Digital RF in it: name a file");
    let (mut names, mut choices) = (Vec::new(), Vec::new());
    for channel in &channels {
        let Some(first) = sample_files(channel).into_iter().next() else { continue };
        let subchannels = subchannels(&first)?.len();
        let name = file_name_of(channel);
        names.extend(
            (0..subchannels).map(|sub| if subchannels > 1 { format!("{name}:{sub}") } else { name.clone() }),
        );
        choices.extend((0..subchannels).map(|sub| (channel, sub)));
    }
    ensure!(!choices.is_empty(), "its Digital RF channel has no rf@ files: copy its dated folders too");
    let choice = choose(&names, hints, "channels")?;
    let (channel, subchannel) = choices[choice];
    Ok((names.swap_remove(choice), capture(channel, sample_files(channel), subchannel, hints.precision)?))
}
