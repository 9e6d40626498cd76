//! The frequency managers of SDR# (XML) and SDR++ (JSON).

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use serde::Deserialize;

use super::widths::Entry;
use super::xml;
use crate::model::units::parse_hz;

/// SDR++ stores a mode as its place in this list.
const SDRPP_MODES: [&str; 7] = ["NFM", "WFM", "AM", "DSB", "USB", "CW", "LSB"];

/// Both programs store zero for no width.
fn finished(entry: Entry) -> Result<Entry> {
    Entry { width_hz: entry.width_hz.filter(|&width_hz| width_hz != 0.0), ..entry }
        .centred_on_sideband()
        .checked()
}

/// SDR#'s `frequencies.xml`.
pub fn of_sdrsharp(text: &str) -> Result<Vec<Entry>> {
    let (mut entries, mut entry, mut frequency_hz) = (Vec::new(), Entry::default(), None);
    xml::walk(text, |element| {
        match (element.parent, element.name) {
            ("MemoryEntry", "Name") => entry.name = element.text.to_owned(),
            ("MemoryEntry", "DetectorType") => entry.mode = element.text.trim().to_owned(),
            ("MemoryEntry", "Frequency") => frequency_hz = Some(parse_hz(element.text)?),
            ("MemoryEntry", "FilterBandwidth") => entry.width_hz = Some(parse_hz(element.text)?),
            (_, "MemoryEntry") => {
                let frequency_hz =
                    frequency_hz.take().context("the entry that ends here has no Frequency: add one")?;
                entries.push(finished(Entry { frequency_hz, ..std::mem::take(&mut entry) })?);
            }
            ("", root) if root != "ArrayOfMemoryEntry" => {
                bail!("it is XML, but not SDR#'s frequencies.xml: save it as CSV")
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(entries)
}

/// The config holds named lists, and an export is one list.
#[derive(Deserialize)]
struct SdrppList {
    #[serde(default)]
    lists: BTreeMap<String, SdrppList>,
    bookmarks: Option<BTreeMap<String, SdrppBookmark>>,
}

#[derive(Deserialize)]
struct SdrppBookmark {
    frequency: f64,
    bandwidth: Option<f64>,
    mode: Option<usize>,
}

/// SDR++'s `frequency_manager_config.json` with all its lists, or an export from it.
pub fn of_sdrpp(text: &str) -> Result<Vec<Entry>> {
    let other = "it is not the JSON of SDR++'s frequency manager";
    let SdrppList { lists, bookmarks } = serde_json::from_str(text).context(other)?;
    anyhow::ensure!(
        bookmarks.is_some() || !lists.is_empty(),
        "{other}, which has \"lists\" or \"bookmarks\": save it as CSV"
    );
    let entry = |(name, bookmark): (String, SdrppBookmark)| {
        let mode = bookmark.mode.and_then(|mode| SDRPP_MODES.get(mode)).unwrap_or(&"").to_string();
        let entry = Entry {
            frequency_hz: bookmark.frequency,
            width_hz: bookmark.bandwidth,
            mode,
            name: name.clone(),
        };
        finished(entry).with_context(|| format!("the bookmark {name:?}"))
    };
    lists.into_values().map(|list| list.bookmarks).chain([bookmarks]).flatten().flatten().map(entry).collect()
}
