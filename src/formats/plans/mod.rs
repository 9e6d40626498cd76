//! Channel plans: the built-in ones, users' own, and other programs' frequency lists.

mod bookmarks;
mod columns;
mod table;
#[cfg(test)]
pub mod tests;
mod typed;
mod widths;
mod xlsx;
mod xml;

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::table::Table;
use self::widths::{Entry, MAX_NAME_CHARS};
use super::files::input::Input;
use super::files::path::extension_of;
use super::files::text::read_all;
use crate::model::band::{Band, Channel};
use crate::model::usage::usage;

const OLD_EXCEL: &[u8] = b"\xd0\xcf\x11\xe0";

#[derive(Debug)]
pub struct Plan {
    pub band: Band,
    /// For the user, if the file left something to be assumed.
    pub note: Option<String>,
}

pub struct BuiltIn {
    pub name: String,
    pub description: String,
    pub band: Band,
}

/// In order of frequency.
pub fn built_in() -> Result<Vec<BuiltIn>> {
    let plans: HashMap<String, typed::Plan> = toml::from_str(include_str!("built_in.toml"))?;
    let build = |(name, plan): (String, typed::Plan)| {
        let band = Plan::of(&name, plan.entries()?)?.band;
        Ok(BuiltIn { name, description: plan.description, band })
    };
    let mut plans = plans.into_iter().map(build).collect::<Result<Vec<_>>>()?;
    plans.sort_by_key(|plan| ((plan.band.center_hz(0) / 1e7) as u64, plan.name.clone()));
    Ok(plans)
}

/// A built-in plan by its name, in any case and with any punctuation, or a file.
pub fn load(name_or_path: &str) -> Result<Plan> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' ', '.'], "");
    let mut plans = built_in()?;
    if let Some(index) = plans.iter().position(|plan| plain(&plan.name) == plain(name_or_path)) {
        return Ok(Plan { band: plans.swap_remove(index).band, note: None });
    }
    let path = Path::new(name_or_path);
    if !path.exists() {
        let names: Vec<_> = plans.iter().map(|plan| plan.name.as_str()).collect();
        let names = names.join(", ");
        return Err(usage(format!(
            "{name_or_path} is neither a file nor a built-in plan: choose from {names}"
        )));
    }
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let Plan { band, note } = read(path, &name).with_context(|| format!("the plan {name_or_path}"))?;
    Ok(Plan { band, note: note.map(|note| format!("{name_or_path}: {note}")) })
}

pub fn read(path: &Path, file_name: &str) -> Result<Plan> {
    let input = Input::open(path)?;
    if xlsx::is_zip(input.head()) {
        return Plan::of(file_name, xlsx::entries(input)?);
    }
    ensure!(!input.head().starts_with(OLD_EXCEL), "it is an old Excel workbook: save it as .xlsx or CSV");
    let text = read_all(input)?;
    let is_toml = match &extension_of(path)[..] {
        "toml" => true,
        "csv" => false,
        _ => text.contains("[[") || text.contains("= ["),
    };
    parse(&text, is_toml, file_name)
}

fn parse(text: &str, is_toml: bool, file_name: &str) -> Result<Plan> {
    let entries = match text.trim_start().chars().next() {
        Some('<') => bookmarks::of_sdrsharp(text)?,
        Some('{') => bookmarks::of_sdrpp(text)?,
        _ if is_toml => {
            let plan: typed::Plan = toml::from_str(text)?;
            return Plan::of(plan.name.as_deref().unwrap_or(file_name), plan.entries()?);
        }
        _ => Table::find(text).context(table::NO_HEADER)?.entries()?,
    };
    Plan::of(file_name, entries)
}

impl Plan {
    fn of(name: &str, entries: Vec<Entry>) -> Result<Self> {
        ensure!(!entries.is_empty(), "it has no channels: list at least one");
        let (channels, note) = widths::channels(entries);
        Ok(Self { band: Band::listed(name, merged(channels))?, note })
    }
}

/// Entries for the same slice of spectrum, as radios' memories often have, become one channel.
fn merged(entries: Vec<Channel>) -> Vec<Channel> {
    let mut channels: Vec<Channel> = Vec::new();
    let mut index_of = HashMap::new();
    for entry in entries {
        let index =
            *index_of.entry([entry.center_hz, entry.width_hz].map(f64::to_bits)).or_insert(channels.len());
        match (channels.get_mut(index), entry.name) {
            (None, name) => channels.push(Channel { name, ..entry }),
            (Some(Channel { name: Some(name), .. }), Some(other)) => {
                if *name != other && name.len() < MAX_NAME_CHARS {
                    *name += &format!(" / {other}");
                }
            }
            (Some(channel), other) => channel.name = channel.name.take().or(other),
        }
    }
    channels
}
