//! One point of an experiment: a network, its reports and a decoder.

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::model::filter::FilterDesign;
use crate::model::typed::check_range;
use crate::recovery::{Method, UpdateMode};

const MAX_CHANNELS: usize = 8192;
const MAX_NODES: usize = 1000;
const MAX_FRAMES: usize = 100_000;
const MAX_TRIALS: usize = 1_000_000;
/// Channels x reports x nodes. Each thread holds one trial's filters.
const MAX_COEFFICIENTS: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fading {
    Awgn,
    Rayleigh,
    #[serde(alias = "log-normal")]
    Lognormal,
}

/// The settings of an experiment file, each with a single value. The defaults are the paper's large network.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Setup {
    pub trials: usize,
    pub seed: u64,
    pub channels: usize,
    pub nodes: usize,
    pub busy: usize,
    /// Sent by each node in each frame.
    pub reports: usize,
    /// The share of all reports that never arrives.
    pub loss: f64,
    pub fading: Fading,
    pub alpha: f64,
    pub shadowing_db: f64,
    pub snr_db: f64,
    pub filters: FilterDesign,
    /// When absent, shared only for the completion method, which needs it.
    pub shared_filters: Option<bool>,
    pub method: Method,
    pub update: UpdateMode,
    pub frames: usize,
    pub first_reports: Option<usize>,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            trials: 200,
            seed: 1,
            channels: 500,
            nodes: 10,
            busy: 15,
            reports: 31,
            loss: 0.0,
            fading: Fading::Rayleigh,
            alpha: 3.0,
            shadowing_db: 8.0,
            snr_db: f64::INFINITY,
            filters: FilterDesign::Gaussian,
            shared_filters: None,
            method: Method::Auto,
            update: UpdateMode::Dynamic,
            frames: 1,
            first_reports: None,
        }
    }
}

impl Setup {
    pub fn shares_filters(&self) -> bool {
        self.shared_filters.unwrap_or(self.method == Method::Completion)
    }

    pub fn reports_in(&self, frame: usize) -> usize {
        self.first_reports.filter(|_| frame == 0).unwrap_or(self.reports)
    }

    pub fn most_reports(&self) -> usize {
        self.reports.max(self.reports_in(0))
    }

    /// How many arrive when each node sends this many.
    pub fn arriving(&self, reports: usize) -> usize {
        ((reports * self.nodes) as f64 * (1.0 - self.loss)).round() as usize
    }

    /// The paper's two sampling rates: reports received over channels, and over channels times nodes.
    pub fn rate_of_n(&self) -> f64 {
        self.arriving(self.reports) as f64 / self.channels as f64
    }

    pub fn rate_of_nm(&self) -> f64 {
        self.arriving(self.reports) as f64 / (self.channels * self.nodes) as f64
    }

    /// Each setting by its key. No noise is a null SNR.
    pub fn settings(&self) -> Vec<(&'static str, Value)> {
        vec![
            ("method", json!(word(self.method))),
            ("channels", json!(self.channels)),
            ("nodes", json!(self.nodes)),
            ("busy", json!(self.busy)),
            ("fading", json!(word(self.fading))),
            ("alpha", json!(self.alpha)),
            ("shadowing_db", json!(self.shadowing_db)),
            ("snr_db", json!(self.snr_db)),
            ("filters", json!(word(self.filters))),
            ("shared_filters", json!(self.shares_filters())),
            ("reports", json!(self.reports)),
            ("loss", json!(self.loss)),
            ("frames", json!(self.frames)),
            ("first_reports", json!(self.first_reports)),
            ("update", json!(word(self.update))),
            ("trials", json!(self.trials)),
            ("seed", json!(self.seed)),
        ]
    }

    pub fn setting(&self, key: &str) -> Value {
        self.settings().into_iter().find(|(each, _)| *each == key).map_or(Value::Null, |(_, value)| value)
    }

    pub fn check(&self) -> Result<()> {
        let counts = [
            ("trials", self.trials, 1..=MAX_TRIALS),
            ("channels", self.channels, 1..=MAX_CHANNELS),
            ("nodes", self.nodes, 1..=MAX_NODES),
            ("busy", self.busy, 0..=self.channels),
            ("reports", self.reports, 1..=self.channels),
            ("first_reports", self.reports_in(0), 1..=self.channels),
            ("frames", self.frames, 1..=MAX_FRAMES),
        ];
        counts.into_iter().try_for_each(check_range)?;
        let amounts = [
            ("loss", self.loss, 0.0..=1.0),
            ("alpha", self.alpha, 0.0..=10.0),
            ("shadowing_db", self.shadowing_db, 0.0..=40.0),
            ("snr_db", self.snr_db, -100.0..=f64::INFINITY),
        ];
        amounts.into_iter().try_for_each(check_range)?;
        let coefficients = self.channels * self.most_reports() * self.nodes;
        ensure!(
            coefficients <= MAX_COEFFICIENTS,
            "channels x reports x nodes is {coefficients}; make it at most {MAX_COEFFICIENTS}"
        );
        ensure!(
            self.shares_filters() || self.method != Method::Completion,
            "the completion method needs one shared filter bank; remove shared_filters = false"
        );
        Ok(())
    }
}

/// The word for a choice in an experiment file.
pub fn word(choice: impl std::fmt::Debug) -> String {
    format!("{choice:?}").to_lowercase()
}

/// The keys of the settings that differ among these points.
pub fn varying(points: &[Setup]) -> Vec<&'static str> {
    let all: Vec<_> = points.iter().map(Setup::settings).collect();
    let differs = |index: &usize| all.iter().any(|settings| settings[*index] != all[0][*index]);
    (0..all.first().map_or(0, Vec::len)).filter(differs).map(|index| all[0][index].0).collect()
}
