//! Experiment files: settings that may be lists, expanded into every combination.

use anyhow::{Context, Result, anyhow, ensure};
use serde::Deserialize;
use toml::{Table, Value};

use super::plot::PlotSettings;
use super::setup::{Setup, word};
use crate::model::version::check_version;
use crate::recovery::Method;

const VERSION: u32 = 1;
const MAX_POINTS: usize = 10_000;

/// The keys that are not settings of a point.
#[derive(Deserialize)]
struct Layout {
    #[serde(default)]
    title: String,
    #[serde(default)]
    plot: PlotSettings,
    /// Each is a set of points, with settings that replace the common ones.
    #[serde(default)]
    case: Vec<Table>,
    #[serde(flatten)]
    common: Table,
}

/// Settings from the command line, which replace the file's.
#[derive(Default)]
pub struct Overrides {
    pub trials: Option<u32>,
    pub seed: Option<u32>,
    pub method: Option<Method>,
}

impl Overrides {
    fn settings(&self) -> impl Iterator<Item = (String, Value)> {
        let method = self.method.map(|method| word(method).into());
        [("trials", self.trials.map(Value::from)), ("seed", self.seed.map(Value::from)), ("method", method)]
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value?)))
    }
}

pub struct Experiment {
    /// Users' text.
    pub title: String,
    pub points: Vec<Setup>,
    pub plot: PlotSettings,
}

impl Experiment {
    pub fn parse(text: &str, overrides: &Overrides) -> Result<Self> {
        let mut table: Table = text.parse()?;
        ensure!(!table.is_empty(), "it holds no settings: start from a file in configs/paper");
        let version = table.remove("version").map_or(Ok(VERSION), Value::try_into).context("in `version`")?;
        check_version("experiment", version, VERSION)?;
        let Layout { title, plot, case, common } = table.try_into().map_err(one_line)?;

        let mut points = Vec::new();
        for case in if case.is_empty() { vec![Table::new()] } else { case } {
            let mut settings = common.clone();
            settings.extend(case.into_iter().chain(overrides.settings()));
            for combination in combinations(&settings, MAX_POINTS - points.len())? {
                let setup: Setup = combination.try_into().map_err(one_line)?;
                setup.check()?;
                points.push(setup);
            }
        }
        Ok(Self { title, points, plot })
    }
}

fn one_line(error: toml::de::Error) -> anyhow::Error {
    anyhow!("{}", error.to_string().trim().replace('\n', " "))
}

fn combinations(settings: &Table, most: usize) -> Result<Vec<Table>> {
    let mut tables = vec![Table::new()];
    for (key, value) in settings {
        let choices = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        ensure!(!choices.is_empty(), "{key} is an empty list: give it a value");
        ensure!(tables.len() * choices.len() <= most, "it has over {MAX_POINTS} points: shorten its lists");
        let with = |table: &Table, choice: &Value| {
            let mut table = table.clone();
            table.insert(key.clone(), choice.clone());
            table
        };
        tables = tables.iter().flat_map(|table| choices.iter().map(|choice| with(table, choice))).collect();
    }
    Ok(tables)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_multiply_and_cases_and_flags_override() {
        let text = "busy = [1, 2]\nreports = [8, 9]\ntrials = 5\n[[case]]\n[[case]]\nbusy = 3\nsnr_db = 15";
        let points =
            Experiment::parse(text, &Overrides { trials: Some(7), ..Overrides::default() }).unwrap().points;
        let found: Vec<_> = points.iter().map(|setup| (setup.busy, setup.reports)).collect();
        assert_eq!(found, [(1, 8), (1, 9), (2, 8), (2, 9), (3, 8), (3, 9)]);
        assert_eq!((points[0].trials, points[0].snr_db, points[5].snr_db), (7, f64::INFINITY, 15.0));
    }

    #[test]
    fn mistakes_are_named() {
        let list = format!("{:?}", (1..30).collect::<Vec<_>>());
        for (text, expected) in [
            ("", "no settings"),
            ("chanels = 5", "unknown field `chanels`"),
            ("[[case]]\nnode = 5", "unknown field `node`"),
            ("[plot]\ny = 5", "unknown field `y`"),
            ("busy = \"many\"", "`busy`"),
            ("busy = 501", "busy is 501"),
            ("loss = nan", "loss is NaN"),
            ("reports = []", "empty list"),
            ("version = 2\nnew = 1", "upgrade"),
            ("method = \"completion\"\nshared_filters = false", "shared filter bank"),
            ("channels = 8000\nreports = 1000", "at most"),
            (&format!("busy = {list}\nnodes = {list}\nreports = {list}"), "over 10000 points"),
        ] {
            let error = Experiment::parse(text, &Overrides::default()).err().unwrap();
            assert!(format!("{error:#}").contains(expected), "{text}: {error:#}");
        }
    }

    #[test]
    fn every_shipped_experiment_is_valid() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/configs/paper")).unwrap();
        let texts: Vec<_> =
            folder.map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
        assert!(texts.len() > 10);
        for text in texts {
            assert!(Experiment::parse(&text, &Overrides::default()).unwrap().points.len() > 1, "{text}");
        }
    }
}
