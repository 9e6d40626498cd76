//! Problem files: someone else's filters and reports in HDF5, read a frame at a time.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, File, Hyperslab, SliceOrIndex};
use ndarray::IxDyn;

use crate::formats::files::input::Input;
use crate::formats::h5;
use crate::formats::h5::attributes;
use crate::model::version::check_version;
use crate::recovery::{Filters, Observation};

const VERSION: f64 = 1.0;
const MAX_FRAMES: usize = 10_000_000;
const MAX_NODES: usize = 4096;
const MAX_FILTERS: usize = 2048;
const MAX_CHANNELS: usize = 65_536;
/// Nodes x filters x channels: one frame's coefficients are held in memory.
const MAX_COEFFICIENTS: usize = 50_000_000;

/// A dataset of real numbers.
struct Numbers {
    name: &'static str,
    dataset: Dataset,
    shape: Vec<usize>,
    /// How many bytes each has, if they are floats.
    float_bytes: Option<usize>,
}

impl Numbers {
    fn open(file: &File, name: &'static str) -> Result<Self> {
        let dataset = file.dataset(name).map_err(|_| {
            let mut members = file.member_names().unwrap_or_default();
            members.truncate(10);
            anyhow!(
                "it has no dataset '{name}', only {members:?}: a problem file needs 'filters' and 'reports'"
            )
        })?;
        let kind = dataset.dtype()?;
        let float_bytes = match kind.to_descriptor() {
            Ok(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_)) => None,
            // Half and extended precision have no descriptor, but the library converts them.
            Ok(TypeDescriptor::Float(_)) | Err(_) => Some(kind.size()),
            Ok(_) => bail!("dataset '{name}' does not hold real numbers: store it as floats"),
        };
        Ok(Self { name, shape: dataset.shape(), dataset, float_bytes })
    }

    /// All the numbers, or those of one frame.
    fn read(&self, frame: Option<usize>) -> Result<Vec<f64>> {
        let numbers = match frame {
            None => self.dataset.read_raw(),
            Some(frame) => {
                let mut slices = vec![SliceOrIndex::from(..); self.shape.len()];
                slices[0] = frame.into();
                let array = self.dataset.read_slice::<f64, _, IxDyn>(Hyperslab::from(slices));
                array.map(|array| array.into_raw_vec_and_offset().0)
            }
        };
        let name = self.name;
        let numbers = numbers.with_context(|| format!("cannot read dataset '{name}' as floats"))?;
        ensure!(
            !numbers.iter().any(|number| number.is_infinite()),
            "dataset '{name}' holds an infinity: all numbers must be finite, and a lost report is NaN"
        );
        Ok(numbers)
    }

    fn wrong_shape(&self, allowed: &str) -> anyhow::Error {
        let sizes: Vec<_> = self.shape.iter().map(usize::to_string).collect();
        anyhow!("dataset '{}' has shape ({}), but must be {allowed}", self.name, sizes.join(", "))
    }
}

pub struct Problem {
    pub frames: usize,
    pub channels: usize,
    /// Filters for each node.
    rows: usize,
    filters: Numbers,
    reports: Numbers,
    noise: Option<Numbers>,
    /// The latest frame's filters, and each bank in them once a node has used it whole.
    coefficients: Vec<f64>,
    whole_banks: Vec<Option<Filters>>,
}

impl Problem {
    /// Opens a file and checks its shapes and sizes.
    pub fn open(path: &Path) -> Result<Self> {
        ensure!(path.metadata()?.is_file(), "it is not a plain file: name an HDF5 problem file");
        ensure!(
            h5::is_hdf5(Input::open_verbatim(path)?.head()),
            "it is not an HDF5 file: write one with h5py, as `sparsense decode --help` shows"
        );
        let file = h5::open(path)?;
        if let Ok(attribute) = file.attr("version") {
            let version =
                attributes::number_in(&attribute).context("its 'version' attribute is not a number")?;
            check_version("problem file", version, VERSION)?;
        }
        let (filters, reports) = (Numbers::open(&file, "filters")?, Numbers::open(&file, "reports")?);
        let noise =
            file.link_exists("noise_sigma").then(|| Numbers::open(&file, "noise_sigma")).transpose()?;

        let (t, m, p) = match reports.shape[..] {
            [m, p] => (1, m, p),
            [t, m, p] => (t, m, p),
            _ => return Err(reports.wrong_shape("(nodes, filters) or (frames, nodes, filters)")),
        };
        let channels = match filters.shape.split_last() {
            Some((&n, rest)) if !rest.is_empty() && [t, m, p].ends_with(rest) => n,
            _ => {
                let allowed = format!("({p}, n), ({m}, {p}, n) or ({t}, {m}, {p}, n) for n channels");
                return Err(filters.wrong_shape(&format!("{allowed}, to match dataset 'reports'")));
            }
        };
        if let Some(noise) =
            noise.as_ref().filter(|noise| noise.shape != [1] && ![t, m].ends_with(&noise.shape))
        {
            return Err(
                noise.wrong_shape(&format!("a scalar, ({m}) or ({t}, {m}), to match dataset 'reports'"))
            );
        }
        for (name, what, count, most) in [
            ("reports", "frames", t, MAX_FRAMES),
            ("reports", "nodes", m, MAX_NODES),
            ("filters", "filters a node", p, MAX_FILTERS),
            ("filters", "channels", channels, MAX_CHANNELS),
            (
                "filters",
                "nodes x filters x channels",
                m.saturating_mul(p).saturating_mul(channels),
                MAX_COEFFICIENTS,
            ),
        ] {
            ensure!(count > 0, "dataset '{name}' is empty: it has no {what}");
            ensure!(count <= most, "dataset '{name}' is too large, with {count} {what}: the limit is {most}");
        }
        let (coefficients, whole_banks) = (Vec::new(), Vec::new());
        Ok(Self { frames: t, rows: p, channels, filters, reports, noise, coefficients, whole_banks })
    }

    /// Each node's reports in one frame, without the lost ones.
    pub fn frame(&mut self, frame: usize) -> Result<Vec<Observation>> {
        let slab = |numbers: &Numbers, rank: usize| (numbers.shape.len() == rank).then_some(frame);
        if self.coefficients.is_empty() || slab(&self.filters, 4).is_some() {
            self.coefficients = self.filters.read(slab(&self.filters, 4))?;
            self.whole_banks = vec![None; self.coefficients.len() / (self.rows * self.channels)];
        }
        let reports = self.reports.read(slab(&self.reports, 3))?;
        let sigmas = self.noise.as_ref().map_or(Ok(vec![0.0]), |noise| noise.read(slab(noise, 2)))?;
        let rows = self.rows;
        let observe = |(node, reports): (usize, &[f64])| {
            let arrived: Vec<_> = (0..reports.len()).filter(|&row| !reports[row].is_nan()).collect();
            let values: Vec<_> = arrived.iter().map(|&row| reports[row]).collect();
            let sigma = if values.is_empty() { Some(&0.0) } else { sigmas.get(node).or(sigmas.first()) };
            let sigma = sigma.filter(|&&sigma| sigma >= 0.0).context(
                "dataset 'noise_sigma' is negative or NaN: give each report's standard deviation, or 0 for none",
            )?;
            let sigma = sigma.hypot(self.rounding(&values));
            let filters = self.filters_of(node, &arrived)?;
            Ok(Observation::new(node as u64, filters, values).with_noise_sigma(sigma).with_rows(arrived))
        };
        reports.chunks(rows).enumerate().map(observe).collect()
    }

    fn filters_of(&mut self, node: usize, arrived: &[usize]) -> Result<Filters> {
        let bank = node % self.whole_banks.len();
        let whole = arrived.len() == self.rows;
        if let Some(filters) = self.whole_banks[bank].as_ref().filter(|_| whole) {
            return Ok(filters.clone());
        }
        let row =
            |row: &usize| &self.coefficients[(bank * self.rows + row) * self.channels..][..self.channels];
        let filters = Filters::from_rows(self.channels, arrived.iter().map(row)).map_err(|_| {
            anyhow!("dataset 'filters' holds NaN: only a report may be NaN, to mark it as lost")
        })?;
        if whole {
            self.whole_banks[bank] = Some(filters.clone());
        }
        Ok(filters)
    }

    /// The error that narrow floats leave in one node's reports, even where the file declares no noise.
    fn rounding(&self, values: &[f64]) -> f64 {
        let peak = values.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
        match (self.reports.float_bytes, self.filters.float_bytes) {
            // Below 6e-5, half precision has a fixed step.
            (Some(2), _) => (2.5e-4 * peak).max(3e-8),
            (Some(4), _) | (_, Some(4)) => 5e-8 * peak,
            _ => 0.0,
        }
    }
}
