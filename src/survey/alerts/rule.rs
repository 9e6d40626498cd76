//! An `[[alert]]` table of the config.

use std::ops::RangeInclusive;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use crate::model::band::Band;
use crate::model::typed::{Hz, Seconds, Typed};
use crate::model::units::{format_hz, parse_db, parse_hz_range};
use crate::survey::Signal;

const DEFAULT_HOLD_OFF_S: f64 = 60.0;
/// Long enough to hear the sensors and meters that send every few minutes.
const DEFAULT_LEARN_S: f64 = 600.0;
/// A smaller number in `ignore` is a name.
const LOWEST_LISTED_HZ: f64 = 9e3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// Any of the channels is busy.
    Busy,
    /// All of the channels are known to be free.
    Free,
    /// A node is lost.
    Lost,
    /// A signal is heard that was not known.
    New,
    /// A node's whole floor has jumped, as under a jammer.
    FloorJump,
}

impl When {
    const ALL: [Self; 5] = [Self::Busy, Self::Free, Self::Lost, Self::New, Self::FloorJump];

    fn is_about_nodes(self) -> bool {
        matches!(self, Self::Lost | Self::FloorJump)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Busy => "busy",
            Self::Free => "free",
            Self::Lost => "lost",
            Self::New => "new",
            Self::FloorJump => "floor-jump",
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

    /// Whether a frequency or range touches the signal, or a channel is the one at its centre.
    pub fn covers_signal(&self, signal: &Signal) -> bool {
        match self {
            Self::Hertz(hz) => signal.span_hz().start <= *hz.end() && *hz.start() <= signal.span_hz().end,
            _ => self.covers(&signal.band, signal.channel),
        }
    }

    /// An item of `ignore`: a frequency, a range, or else a channel's name.
    fn listed(item: &Typed) -> Self {
        let text = item.text();
        // Plans name channels like "7" and "145.5". Nobody watches so few hertz.
        let hertz = parse_hz_range(&text).ok().filter(|hz| hz.end >= LOWEST_LISTED_HZ);
        hertz.map_or_else(|| Self::Named(text.to_string()), |hz| Self::Hertz(hz.start..=hz.end))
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
    pub(super) ignored: Vec<Target>,
    pub(super) learn_s: f64,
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
    #[serde(default)]
    ignore: Vec<Typed>,
    learn: Option<Seconds>,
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
        let names = || When::ALL.map(|when| format!("{:?}", when.name())).join(", ");
        let when = When::ALL.into_iter().find(named);
        when.with_context(|| format!("`when` is one of {}, not {:?}", names(), self.when))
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
            target == Target::Everything || when.is_about_nodes() == matches!(target, Target::Node(_)),
            "`node` goes with when = \"lost\" or \"floor-jump\"; `channel`, `frequency` and `range` with the others"
        );
        ensure!(
            min_snr_db.is_none_or(|db| matches!(when, When::Busy | When::New) && db.is_finite()),
            "`min-snr` is a number of dB, and goes with when = \"busy\" or \"new\""
        );
        ensure!(table.learn.is_none() || when == When::New, "`learn` goes with when = \"new\"");
        ensure!(
            table.ignore.is_empty() || !when.is_about_nodes(),
            "`ignore` lists signals, and cannot go with nodes"
        );
        // Each new signal is news of its own.
        let hold_off_s = if when == When::New { 0.0 } else { DEFAULT_HOLD_OFF_S };
        Ok(Self {
            ignored: table.ignore.iter().map(Target::listed).collect(),
            learn_s: table.learn.map_or(DEFAULT_LEARN_S, |Seconds(seconds)| seconds),
            name: table.name.unwrap_or_else(|| when.name().to_owned()),
            when,
            target,
            min_snr_db: min_snr_db.unwrap_or(f32::NEG_INFINITY),
            for_s: table.lasting.unwrap_or_default().0,
            hold_off_s: table.hold_off.map_or(hold_off_s, |Seconds(seconds)| seconds),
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
            ("when = 'busy'\nlearn = '1h'", "`learn` goes with"),
            ("when = 'lost'\nignore = ['433M']", "`ignore` lists signals"),
            ("when = 'on'", "`when` is"),
            ("when = 'lost'\nfor = 'soon'", "not a duration"),
        ] {
            let error = toml::from_str::<AlertRule>(table).unwrap_err().to_string();
            assert!(error.contains(remedy), "{table}: {error}");
        }
    }
}
