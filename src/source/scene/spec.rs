//! A scene as its TOML file describes it.

use anyhow::{Result, ensure};
use serde::Deserialize;

use crate::model::samples::SampleFormat;
use crate::model::source::{MAX_LOCAL_NODES, MAX_RATE_HZ};
use crate::model::typed::{Hz, Seconds, check_range};
use crate::model::units::LEAST_RADIO_HZ;
use crate::model::version::check_version;

const VERSION: u32 = 1;

const MOST_TRANSMITTERS: usize = 10_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fading {
    #[default]
    None,
    Rayleigh,
    Shadowing,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", default)]
pub struct Scene {
    pub version: u32,
    pub center: Hz,
    pub rate: Hz,
    pub sample_format: SampleFormat,
    /// The channels to watch when the command names none.
    pub band: Option<String>,
    pub duration: Option<Seconds>,
    pub seed: u64,
    pub noise_dbfs: f64,
    pub dc_dbfs: f64,
    pub roll_off_db: f64,
    pub path_loss_exponent: f64,
    pub fading: Fading,
    pub shadowing_db: f64,
    /// How long a fade lasts. Absent, for ever.
    pub coherence: Option<Seconds>,
    #[serde(rename = "node")]
    pub nodes: Vec<ReceiverSpec>,
    #[serde(rename = "transmitter")]
    pub transmitters: Vec<Transmitter>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            version: VERSION,
            center: Hz(433.92e6),
            rate: Hz(2.4e6),
            sample_format: SampleFormat::Cu8,
            band: None,
            duration: None,
            seed: 1,
            noise_dbfs: -32.0,
            dc_dbfs: f64::NEG_INFINITY,
            roll_off_db: 0.0,
            path_loss_exponent: 3.0,
            fading: Fading::None,
            shadowing_db: 8.0,
            coherence: None,
            nodes: vec![ReceiverSpec { name: "scene".to_owned(), position: [0.0; 2] }],
            transmitters: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReceiverSpec {
    pub name: String,
    /// In metres.
    #[serde(default)]
    pub position: [f64; 2],
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Transmitter {
    pub frequency: Hz,
    pub width: Hz,
    /// Its power over that of the noise in `width`, at 100 m.
    pub snr_db: f64,
    /// All its power is in one tone, not spread over `width`.
    #[serde(default)]
    pub carrier: bool,
    /// Absent, it is 100 m from every node.
    pub position: Option<[f64; 2]>,
    #[serde(default)]
    pub start: Seconds,
    /// Absent, it stays on.
    pub on: Option<Seconds>,
    /// Absent, it comes on only once.
    pub off: Option<Seconds>,
    /// `on` and `off` are means, not exact.
    #[serde(default)]
    pub random: bool,
}

impl Scene {
    /// Moves its receivers to another tuning.
    pub fn retune(&mut self, center_hz: Option<f64>, rate_hz: Option<f64>) -> Result<()> {
        (self.center, self.rate) = (center_hz.map_or(self.center, Hz), rate_hz.map_or(self.rate, Hz));
        ensure!((1e3..=MAX_RATE_HZ).contains(&self.rate.0), "a scene's rate must be from 1k to 1G");
        Ok(())
    }

    pub fn parse(text: &str) -> Result<Self> {
        ensure!(
            text.parse::<toml::Table>()?.keys().any(|key| key != "version"),
            "it sets nothing: describe a receiver and its [[transmitter]] tables, as configs/demo-scene.toml does"
        );
        let mut scene: Self = toml::from_str(text)?;
        check_version("scene", scene.version, VERSION)?;
        scene.retune(None, None)?;
        ensure!(
            (1..=MAX_LOCAL_NODES).contains(&scene.nodes.len()),
            "give from 1 to {MAX_LOCAL_NODES} [[node]] tables"
        );
        ensure!(
            scene.transmitters.len() <= MOST_TRANSMITTERS,
            "give at most {MOST_TRANSMITTERS} [[transmitter]] tables"
        );
        for setting in [
            ("noise-dbfs", scene.noise_dbfs, -150.0..=20.0),
            ("dc-dbfs", scene.dc_dbfs, f64::NEG_INFINITY..=20.0),
            ("roll-off-db", scene.roll_off_db, 0.0..=100.0),
            ("path-loss-exponent", scene.path_loss_exponent, 0.0..=10.0),
            ("shadowing-db", scene.shadowing_db, 0.0..=40.0),
        ] {
            check_range(setting)?;
        }
        let positions = scene
            .nodes
            .iter()
            .map(|node| node.position)
            .chain(scene.transmitters.iter().filter_map(|tx| tx.position));
        ensure!(
            positions.flatten().all(f64::is_finite),
            "each position must be two finite numbers of metres"
        );
        for (number, tx) in (1..).zip(&scene.transmitters) {
            let Hz(hz) = tx.frequency;
            ensure!(
                hz.abs() >= LEAST_RADIO_HZ || (hz - scene.center.0).abs() <= scene.rate.0,
                "transmitter {number}: its frequency is read as hertz: for megahertz, write \"{hz}M\""
            );
            ensure!(tx.width.0 > 0.0, "transmitter {number}: width must be above zero");
            ensure!(tx.snr_db.abs() <= 150.0, "transmitter {number}: snr-db must be from -150 to 150");
            ensure!(
                tx.on.iter().chain(&tx.off).all(|time| time.0 >= 1e-4),
                "transmitter {number}: on and off must be at least 100us"
            );
            ensure!(tx.on.is_some() || tx.off.is_none(), "transmitter {number}: give `on` as well as `off`");
        }
        Ok(scene)
    }
}
