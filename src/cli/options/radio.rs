//! The flags that choose and set up live radios.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use clap::builder::BoolishValueParser;
use clap::{Arg, Args};

use crate::model::band::Band;
use crate::model::units::{parse_db, parse_hz, parse_seconds, parse_seconds_or_zero};
use crate::model::usage::usage;
use crate::pipeline::console::note;
use crate::source::Source;
use crate::source::radio;
use crate::source::radio::{Address, Gain, Pairs, Settings, Watch};

const HEADING: &str = "Radios (repeat --device for several; give a setting once for all, or once for each)";

const MOST_PPM: f64 = 1000.0;
const MOST_SETTLE_FLAG_S: f64 = 10.0;

// Which radios, and how they are wired.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = HEADING)]
pub struct DeviceArgs {
    /// A radio, as SoapySDR takes it (driver=rtlsdr,serial=00000001) or rtl_tcp://HOST:PORT [default: the one
    /// attached]
    #[arg(long, value_name = "ARGS")]
    device: Vec<Address>,

    /// How fast the radio's crystal runs, in parts per million, as rtl_test -p measures it
    #[arg(long, value_name = "PPM", allow_negative_numbers = true, value_parser = parse_ppm)]
    ppm: Vec<f64>,

    /// Power the antenna port, for an amplifier or active antenna [default: left as it is, which is off
    /// unless another program switched it on]
    #[arg(long, value_name = "on|off", num_args = 0..=1, default_missing_value = "on",
          value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    bias_tee: Vec<bool>,

    /// The antenna port, on a radio with several
    #[arg(long, value_name = "NAME")]
    antenna: Vec<String>,

    /// Settings of the driver's own, such as direct_samp=2,digital_agc=true
    #[arg(long, value_name = "KEY=VALUE,...")]
    driver_setting: Vec<Pairs>,

    /// What a converter adds to the antenna's frequencies: 125M for an upconverter, -9750M for an LNB
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = parse_hz)]
    pub converter_offset: Vec<f64>,
}

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = HEADING)]
pub struct RadioArgs {
    #[command(flatten)]
    pub devices: DeviceArgs,

    /// Gain in dB, `auto`, `default`, or by stage (LNA=24,VGA=20) [default: fixed and moderate]
    #[arg(long, value_name = "GAIN", allow_negative_numbers = true)]
    gain: Vec<Gain>,

    /// Decibels to add to the powers shown; decides nothing
    #[arg(long, value_name = "DB", allow_hyphen_values = true, value_parser = parse_db)]
    db_offset: Vec<f64>,

    /// In a sweep, a wait after each retune on top of flushing the driver; raise it if you see ghosts
    #[arg(long, value_name = "TIME", value_parser = parse_settle)]
    settle: Vec<f64>,

    /// In a sweep, listen this long at each hop: slower, but more sensitive [default: what the channels need]
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    dwell: Option<f64>,

    /// Share the bands out among the radios, instead of each watching all of them
    #[arg(long)]
    split: bool,
}

/// Takes what concerns several radios out of a command's help.
pub fn for_one_radio(arg: Arg) -> Arg {
    match arg.get_help_heading() {
        _ if arg.get_id() == "split" => arg.hide(true),
        Some(HEADING) => arg.help_heading("Radio"),
        _ => arg,
    }
}

impl RadioArgs {
    pub fn names_a_device(&self) -> bool {
        !self.devices.device.is_empty()
    }

    /// Opens the radios, and says on standard error what each is doing.
    pub fn open(
        &self,
        bands: &[Arc<Band>],
        center: Option<f64>,
        rate: Option<f64>,
    ) -> Result<Vec<Box<dyn Source>>> {
        let watch = Watch {
            bands: bands.to_vec(),
            center_hz: center,
            rate_hz: rate,
            dwell_s: self.dwell,
            split: self.split,
        };
        let radios = radio::open(self.settings()?, watch)?;
        let hint = if bands.is_empty() && center.is_none() {
            "; choose elsewhere with --band or --center"
        } else {
            ""
        };
        for radio in &radios {
            note(&format!("{}{hint}", radio.summary));
        }
        Ok(radios.into_iter().map(|radio| radio.source).collect())
    }

    fn settings(&self) -> Result<Vec<Settings>> {
        let wired = self.devices.settings()?;
        let count = wired.len();
        let one = |(index, wired): (usize, Settings)| {
            let radio = Nth { index, count };
            Ok(Settings {
                gain: radio.of("gain", &self.gain)?.unwrap_or_default(),
                offset_db: radio.of("db-offset", &self.db_offset)?.unwrap_or_default(),
                settle_s: radio.of("settle", &self.settle)?,
                ..wired
            })
        };
        wired.into_iter().enumerate().map(one).collect()
    }
}

impl DeviceArgs {
    pub fn settings(&self) -> Result<Vec<Settings>> {
        let count = self.device.len().max(1);
        let joined = [self.driver_setting.iter().flat_map(Pairs::iter).collect()];
        let driver_settings = if count == 1 { &joined[..] } else { &self.driver_setting };
        let one = |index: usize| {
            let radio = Nth { index, count };
            Ok(Settings {
                address: self.device.get(index).cloned(),
                ppm: radio.of("ppm", &self.ppm)?.unwrap_or_default(),
                bias_tee: radio.of("bias-tee", &self.bias_tee)?,
                antenna: radio.of("antenna", &self.antenna)?.filter(|name| !name.is_empty()),
                driver_settings: radio.of("driver-setting", driver_settings)?.unwrap_or_default(),
                converter_hz: radio.of("converter-offset", &self.converter_offset)?.unwrap_or_default(),
                ..Settings::default()
            })
        };
        (0..count).map(one).collect()
    }
}

/// One radio among several.
struct Nth {
    index: usize,
    count: usize,
}

impl Nth {
    /// Its value of a flag that is given once for all radios, or once for each.
    fn of<T: Clone>(&self, flag: &str, values: &[T]) -> Result<Option<T>> {
        match values.len() {
            0 | 1 => Ok(values.first().cloned()),
            given if given == self.count => Ok(Some(values[self.index].clone())),
            given => Err(usage(format!(
                "--{flag} is given {given} times for {} radio{}: give it once, or once for each --device",
                self.count,
                if self.count == 1 { "" } else { "s" }
            ))),
        }
    }
}

fn parse_ppm(text: &str) -> Result<f64> {
    let ppm = text.trim().parse::<f64>().ok().filter(|ppm| ppm.abs() <= MOST_PPM);
    ppm.ok_or_else(|| anyhow!("write a number from -{MOST_PPM} to {MOST_PPM}"))
}

fn parse_settle(text: &str) -> Result<f64> {
    let seconds = parse_seconds_or_zero(text)?;
    anyhow::ensure!(
        seconds <= MOST_SETTLE_FLAG_S,
        "write at most {MOST_SETTLE_FLAG_S}s, with a unit, like 5ms"
    );
    Ok(seconds)
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        radios: RadioArgs,
    }

    fn settings(flags: &str) -> Result<Vec<Settings>> {
        Command::try_parse_from(["test"].into_iter().chain(flags.split_whitespace()))?.radios.settings()
    }

    #[test]
    fn a_setting_is_for_all_radios_or_for_each() {
        let radios = settings(
            "--device rtlsdr --ppm -3.5 --bias-tee --converter-offset -9750M \
             --device hackrf --ppm 12 --bias-tee off --converter-offset 0 --gain 20",
        )
        .unwrap();
        let summary = |radio: &Settings| (radio.ppm, radio.bias_tee, radio.converter_hz, radio.gain.clone());
        assert_eq!(summary(&radios[0]), (-3.5, Some(true), -9750e6, Gain::Overall(20.0)));
        assert_eq!(summary(&radios[1]), (12.0, Some(false), 0.0, Gain::Overall(20.0)));
    }

    #[test]
    fn one_radio_takes_all_the_driver_settings() {
        let radios = settings("--driver-setting a=1 --driver-setting b=2,c=3").unwrap();
        assert_eq!(radios[0].driver_settings.to_string(), "a=1,b=2,c=3");
    }

    #[test]
    fn a_count_that_fits_no_rule_is_refused() {
        let error = settings("--device a --device b --device c --gain 1 --gain 2").unwrap_err();
        assert!(error.to_string().contains("--gain is given 2 times for 3 radios"));
    }
}
