//! An `[[alert]]` table of the config.

use std::ops::RangeInclusive;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::model::band::Band;
use crate::model::typed::{Hz, Seconds, Typed};
use crate::model::units::{format_hz, parse_db, parse_hz_range};

const DEFAULT_HOLD_OFF_S: f64 = 60.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// Any of the channels is busy.
    Busy,
    /// All of the channels are known to be free.
    Free,
    /// A node is lost.
    Lost,
}

impl When {
    pub fn name(self) -> &'static str {
        match self {
            Self::Busy => "busy",
            Self::Free => "free",
            Self::Lost => "lost",
        }
    }
}

/// What a rule looks at.
#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Everything,
    Numbered(usize),
    Named(String),
    Hertz(RangeInclusive<f64>),
    Node(String),
}

impl Target {
    pub fn covers(&self, band: &Band, channel: usize) -> bool {
        let edges = band.edges_hz(channel);
        match self {
            Self::Everything => true,
            Self::Numbered(number) => *number == channel,
            Self::Named(name) => band.name(channel).is_some_and(|own| own.eq_ignore_ascii_case(name)),
            Self::Hertz(hz) if hz.start() == hz.end() => edges.contains(hz.start()),
            Self::Hertz(hz) => edges.start < *hz.end() && *hz.start() < edges.end,
            Self::Node(_) => false,
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::Everything => "every channel".into(),
            Self::Numbered(number) => format!("channel {number}"),
            Self::Named(name) => format!("channel {name}"),
            Self::Hertz(hz) if hz.start() == hz.end() => format_hz(*hz.start()),
            Self::Hertz(hz) => format!("{} to {}", format_hz(*hz.start()), format_hz(*hz.end())),
            Self::Node(name) => format!("node {name}"),
        }
    }
}

/// When to raise an alert, and what to run then.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "Table")]
pub struct AlertRule {
    pub(super) name: String,
    pub(super) when: When,
    pub(super) target: Target,
    pub(super) min_snr_db: f32,
    pub(super) for_s: f64,
    pub(super) hold_off_s: f64,
    pub(super) command: Arc<[String]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    name: Option<String>,
    when: String,
    channel: Option<Typed>,
    frequency: Option<Hz>,
    range: Option<String>,
    node: Option<String>,
    #[serde(rename = "min-snr", alias = "min_snr")]
    min_snr: Option<Typed>,
    #[serde(rename = "for")]
    lasting: Option<Seconds>,
    #[serde(rename = "hold-off", alias = "hold_off")]
    hold_off: Option<Seconds>,
    command: Option<Command>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "no shell runs the command: write it as a list, such as [\"logger\", \"hello\"]"
)]
enum Command {
    Words(Vec<String>),
}

impl Table {
    fn when(&self) -> Result<When> {
        let named = |when: &When| when.name().eq_ignore_ascii_case(self.when.trim());
        let when = [When::Busy, When::Free, When::Lost].into_iter().find(named);
        when.with_context(|| format!("`when` is \"busy\", \"free\" or \"lost\", not {:?}", self.when))
    }

    fn target(&self) -> Result<Target> {
        Ok(match (&self.channel, &self.frequency, &self.range, &self.node) {
            (None, None, None, None) => Target::Everything,
            (Some(Typed::Text(name)), None, None, None) => Target::Named(name.clone()),
            (Some(Typed::Number(number)), None, None, None) => {
                ensure!(
                    *number >= 0.0 && number.fract() == 0.0,
                    "{number} is no channel number: use `frequency`"
                );
                Target::Numbered(*number as usize)
            }
            (None, &Some(Hz(hz)), None, None) => Target::Hertz(hz..=hz),
            (None, None, Some(range), None) => {
                parse_hz_range(range).map(|hz| Target::Hertz(hz.start..=hz.end))?
            }
            (None, None, None, Some(node)) => Target::Node(node.clone()),
            _ => bail!("an alert takes only one of `channel`, `frequency`, `range` and `node`"),
        })
    }
}

impl TryFrom<Table> for AlertRule {
    type Error = anyhow::Error;

    fn try_from(table: Table) -> Result<Self> {
        let (when, target) = (table.when()?, table.target()?);
        let min_snr_db =
            table.min_snr.as_ref().map(|typed| parse_db(&typed.text()).map_or(f32::NAN, |db| db as f32));
        ensure!(
            target == Target::Everything || (when == When::Lost) == matches!(target, Target::Node(_)),
            "`node` goes with when = \"lost\"; `channel`, `frequency` and `range` with \"busy\" or \"free\""
        );
        ensure!(
            min_snr_db.is_none_or(|db| when == When::Busy && db.is_finite()),
            "`min-snr` is a number of dB, and goes with when = \"busy\""
        );
        Ok(Self {
            name: table.name.unwrap_or_else(|| when.name().to_owned()),
            when,
            target,
            min_snr_db: min_snr_db.unwrap_or(f32::NEG_INFINITY),
            for_s: table.lasting.unwrap_or_default().0,
            hold_off_s: table.hold_off.map_or(DEFAULT_HOLD_OFF_S, |Seconds(seconds)| seconds),
            command: table.command.map(|Command::Words(words)| words).unwrap_or_default().into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mistakes_are_refused_with_their_remedy() {
        for (table, remedy) in [
            ("when = 'busy'\nfrequncy = '433M'", "unknown field `frequncy`"),
            ("when = 'busy'\ncommand = 'echo $HOME'", "write it as a list"),
            ("when = 'busy'\nchannel = 433.92", "use `frequency`"),
            ("when = 'busy'\nchannel = 1\nrange = '1M:2M'", "only one of"),
            ("when = 'free'\nrange = '2M:1M'", "write LOW:HIGH"),
            ("when = 'free'\nnode = 'roof'", "`node` goes with"),
            ("when = 'free'\nmin-snr = 3", "`min-snr`"),
            ("when = 'Busy'\nmin-snr = 'loud'", "`min-snr`"),
            ("when = 'on'", "`when` is"),
            ("when = 'lost'\nfor = 'soon'", "not a duration"),
        ] {
            let error = toml::from_str::<AlertRule>(table).unwrap_err().to_string();
            assert!(error.contains(remedy), "{table}: {error}");
        }
    }
}
