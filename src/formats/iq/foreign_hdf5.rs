//! IQ in an HDF5 file that another program wrote: h5py, MATLAB, or a receiver that follows ITU-R SM.2117.

use std::collections::HashMap;

use anyhow::{Result, ensure};
use hdf5::{Container, Dataset, File, Group, LocationType};
use jiff::{SignedDuration, Timestamp};

use super::capture::{Capture, Hints, choose};
use super::dataset::{IqDataset, PART_NAMES};
use crate::formats::h5::attributes::{number_in, text_in};

/// Also what ends the search in a file whose links run in a circle.
const MAX_OBJECTS: usize = 10_000;
const MAX_DEPTH: usize = 8;

/// What each fact may be called, in lower case and with nothing but letters, less any `hz` at the end.
const RATE: [&str; 9] = [
    "samplerate",
    "samplingrate",
    "samplingfrequency",
    "samprate",
    "coresamplerate",
    "samplefrequency",
    "fs",
    "sr",
    "rate",
];
const CENTER: [&str; 12] = [
    "centerfrequency",
    "centrefrequency",
    "centerfreq",
    "centrefreq",
    "rfcarrierfrequency",
    "carrierfrequency",
    "corefrequency",
    "fc",
    "center",
    "centre",
    "frequency",
    "freq",
];
const START: [&str; 6] = ["timestampcoarses", "starttime", "coredatetime", "datetime", "timestamp", "start"];

pub fn open(file: &File, hints: &Hints) -> Result<Capture> {
    let mut datasets = Vec::new();
    // A dataset that is asked for by name is found even in a file too large to search.
    let named = hints.dataset.as_ref().and_then(|name| file.dataset(name).ok());
    let mut found = named.as_ref().map(IqDataset::all_in).unwrap_or_default();
    if found.is_empty() {
        list_datasets(file, 0, &mut 0, &mut datasets)?;
        found = iq_in(&datasets, hints);
    }
    if found.is_empty() {
        let names: Vec<_> =
            datasets.iter().take(10).map(|d| format!("{} {:?}", d.name(), d.shape())).collect();
        anyhow::bail!(
            "it is HDF5 with no IQ in it (datasets: {}): store IQ as a complex dataset, a real one of shape \
             (n, 2), or datasets I and Q; for a flat list of I and Q in turn, give --sample-format",
            if names.is_empty() { "none".to_owned() } else { names.join(", ") }
        );
    }
    let names: Vec<_> = found.iter().map(|iq| iq.name.clone()).collect();
    let iq = found.swap_remove(choose(&names, hints, "IQ datasets")?).checked(hints.precision)?;
    let facts = Facts::around(iq.dataset(), file);
    // SM.2117 writes zero for a carrier frequency that is not known.
    let center_hz = facts.find(&CENTER, number_in).filter(|&hz| hz != 0.0);
    Ok(Capture {
        rate_hz: facts.find(&RATE, number_in),
        start: facts.start(),
        gain_db: facts.find(&["gain", "gaindb"], number_in),
        ..Capture::new(iq, center_hz)
    })
}

fn list_datasets(group: &Group, depth: usize, visited: &mut usize, found: &mut Vec<Dataset>) -> Result<()> {
    *visited = visited.saturating_add(group.len() as usize);
    ensure!(*visited <= MAX_OBJECTS, "it holds over {MAX_OBJECTS} objects: name the IQ with --dataset");
    for name in group.member_names()? {
        match group.loc_type_by_name(&name) {
            Ok(LocationType::Dataset) => found.push(group.dataset(&name)?),
            Ok(LocationType::Group) if depth < MAX_DEPTH => {
                list_datasets(&group.group(&name)?, depth + 1, visited, found)?;
            }
            _ => {}
        }
    }
    Ok(())
}

fn iq_in(datasets: &[Dataset], hints: &Hints) -> Vec<IqDataset> {
    let mut found: Vec<_> = datasets.iter().flat_map(IqDataset::all_in).collect();
    let by_name: HashMap<_, _> =
        datasets.iter().map(|dataset| (dataset.name().to_lowercase(), dataset)).collect();
    found.extend(datasets.iter().filter_map(|i| {
        let name = i.name().to_lowercase();
        let (group, own) = name.rsplit_once('/')?;
        let (_, q) = PART_NAMES.iter().find(|(i, _)| *i == own)?;
        IqDataset::of_parts(i, by_name.get(&format!("{group}/{q}"))?)
    }));
    if let Some(format) = hints.format.filter(|_| found.is_empty()) {
        found.extend(datasets.iter().filter_map(|dataset| IqDataset::alternating(dataset, format)));
    }
    found
}

/// The attributes of a dataset, then the attributes and datasets of each group above it.
struct Facts(Vec<HashMap<String, Container>>);

impl Facts {
    fn around(dataset: &Dataset, file: &File) -> Self {
        let attributes = |location: &hdf5::Location| {
            let names = location.attr_names().unwrap_or_default();
            let open = |name: &String| Some((plain(name), location.attr(name).ok()?.as_container().ok()?));
            names.iter().filter_map(open).collect::<HashMap<_, _>>()
        };
        let mut levels = vec![attributes(dataset)];
        let path = dataset.name();
        for group in path.rmatch_indices('/').filter_map(|(at, _)| file.group(&path[..=at]).ok()) {
            levels.push(attributes(&group));
            let names = if group.len() <= MAX_OBJECTS as u64 { group.member_names().ok() } else { None };
            let open = |name: &String| Some((plain(name), group.dataset(name).ok()?.as_container().ok()?));
            levels.push(names.unwrap_or_default().iter().filter_map(open).collect());
        }
        Self(levels)
    }

    fn find<T>(&self, names: &[&str], read: impl Fn(&Container) -> Option<T>) -> Option<T> {
        self.0.iter().find_map(|level| names.iter().find_map(|&name| read(level.get(name)?)))
    }

    fn start(&self) -> Option<Timestamp> {
        let time = self.find(&START, |container| match number_in(container) {
            Some(unix_s) if (1e8..1e10).contains(&unix_s) => {
                Timestamp::from_microsecond((unix_s * 1e6) as i64).ok()
            }
            _ => text_in(container)?.parse().ok(),
        })?;
        let fine_ns = self.find(&["timestampfinens"], number_in).unwrap_or(0.0);
        time.checked_add(SignedDuration::from_nanos(fine_ns as i64)).ok()
    }
}

/// `Sampling frequency (Hz)` becomes `samplingfrequency`.
fn plain(name: &str) -> String {
    let letters = name.to_ascii_lowercase().replace(|c: char| !c.is_ascii_alphanumeric(), "");
    letters.strip_suffix("hz").unwrap_or(&letters).to_owned()
}
