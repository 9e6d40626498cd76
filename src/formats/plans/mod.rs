//! Channel plans: the built-in ones, and users' own in TOML or CSV.

mod table;
#[cfg(test)]
mod tests;
mod typed;

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::files::path::extension_of;
use super::files::text::read_text;
use crate::model::band::{Band, Channel};
use crate::model::units::format_hz;
use crate::model::usage::usage;

const MAX_NAME_CHARS: usize = 200;

pub struct BuiltIn {
    pub name: String,
    pub description: String,
    pub band: Band,
}

/// In order of frequency.
pub fn built_in() -> Result<Vec<BuiltIn>> {
    let plans: HashMap<String, typed::Plan> = toml::from_str(include_str!("built_in.toml"))?;
    let build = |(name, plan): (String, typed::Plan)| {
        let band = band_of(&name, plan.channels()?)?;
        Ok(BuiltIn { name, description: plan.description, band })
    };
    let mut plans = plans.into_iter().map(build).collect::<Result<Vec<_>>>()?;
    plans.sort_by_key(|plan| ((plan.band.center_hz(0) / 1e7) as u64, plan.name.clone()));
    Ok(plans)
}

/// A built-in plan by its name, in any case and with any punctuation, or a TOML or CSV file.
pub fn load(name_or_path: &str) -> Result<Band> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' ', '.'], "");
    let mut plans = built_in()?;
    if let Some(index) = plans.iter().position(|plan| plain(&plan.name) == plain(name_or_path)) {
        return Ok(plans.swap_remove(index).band);
    }
    let path = Path::new(name_or_path);
    if !path.exists() {
        let names: Vec<_> = plans.iter().map(|plan| plan.name.as_str()).collect();
        let names = names.join(", ");
        return Err(usage(format!(
            "{name_or_path} is neither a file nor a built-in plan: choose from {names}"
        )));
    }
    let text = read_text(path)?;
    let is_toml = match &extension_of(path)[..] {
        "toml" => true,
        "csv" => false,
        _ => text.contains("[[") || text.contains("= ["),
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    parse(&text, is_toml, &name).with_context(|| format!("the plan {name_or_path}"))
}

fn parse(text: &str, is_toml: bool, file_name: &str) -> Result<Band> {
    if !is_toml {
        return band_of(file_name, table::channels(text)?);
    }
    let plan: typed::Plan = toml::from_str(text)?;
    band_of(plan.name.as_deref().unwrap_or(file_name), plan.channels()?)
}

/// Entries for the same slice of spectrum, as radios' memories often have, become one channel.
fn band_of(name: &str, entries: Vec<Channel>) -> Result<Band> {
    ensure!(!entries.is_empty(), "it has no channels: list at least one");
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
    Band::listed(name, channels)
}

/// Catches a number that was given in the wrong unit.
fn channel(center_hz: f64, width_hz: f64, name: &str) -> Result<Channel> {
    ensure!(
        width_hz >= 1.0 && (center_hz <= 0.0 || width_hz <= 2.0 * center_hz),
        "a channel at {} cannot be {} wide: write both with units, such as 446.1M and 12.5k",
        format_hz(center_hz),
        format_hz(width_hz)
    );
    let name = name.trim();
    ensure!(name.chars().count() <= MAX_NAME_CHARS, "a name is over {MAX_NAME_CHARS} characters: shorten it");
    Ok(Channel { center_hz, width_hz, name: (!name.is_empty()).then(|| name.to_owned()) })
}
