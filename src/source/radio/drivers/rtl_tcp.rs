//! An RTL-SDR behind an rtl_tcp server.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::{Buffering, Delivery, Driver, STALE_BURSTS};
use crate::model::samples::SampleFormat;
use crate::model::usage::usage;
use crate::source::radio::abilities::Abilities;
use crate::source::radio::gain::{Amplifiers, Gain, GainSetting, Stage};
use crate::source::radio::known::gains::GainRule;
use crate::source::radio::known::tuners::{BLOG_V4_TUNING_HZ, CRYSTAL_HZ, Tuner, samples_directly};
use crate::source::radio::known::{Profile, RTL_SDR};
use crate::source::radio::settings::Settings;

const TIMEOUT: Duration = Duration::from_secs(2);
/// The server sends 256 KiB at a time.
const BURST: usize = 131_072;
/// The server names only the tuner, so the user has to say that the dongle is a Blog V4.
const BLOG_V4: &str = "blog_v4";
const MAYBE_BLOG_V4: &str = "if this is an RTL-SDR Blog V4, the server needs librtlsdr 2.0.1 or later, or it \
     is mistuned without a word; once it has that, give --driver-setting blog_v4=true, which also opens up \
     the frequencies below 24 MHz";

#[derive(Clone, Copy)]
enum Command {
    Frequency = 0x01,
    SampleRate = 0x02,
    ManualGain = 0x03,
    GainTenths = 0x04,
    Ppm = 0x05,
    DigitalAgc = 0x08,
    DirectSampling = 0x09,
    OffsetTuning = 0x0a,
    BiasTee = 0x0e,
}

pub struct RtlTcp {
    socket: TcpStream,
    abilities: Abilities,
    bias_tee: Option<bool>,
    /// The I of a sample whose Q has yet to come.
    half_sample: Option<u8>,
}

impl RtlTcp {
    pub fn open(server: &str, settings: &Settings) -> Result<Self> {
        let name = format!("rtl_tcp-{server}");
        let mut socket = connect(server).map_err(|error| {
            anyhow!("cannot reach rtl_tcp at {server} ({error}): check that it runs there, with -a to listen")
        })?;
        let tuner = Tuner::numbered(read_greeting(&mut socket, server)?);
        let abilities = abilities(name.clone(), tuner, settings);
        let mut radio = Self { socket, abilities, bias_tee: settings.bias_tee, half_sample: None };
        radio.set_up(tuner, settings).context(name)?;
        Ok(radio)
    }

    fn set_up(&mut self, tuner: &Tuner, settings: &Settings) -> Result<()> {
        if settings.antenna.is_some() {
            return Err(usage("it has one antenna port: leave out --antenna"));
        }
        tuner.refuse_offset_tuning(&settings.driver_settings)?;
        for (key, value) in settings.driver_settings.iter() {
            if let Some((command, value)) = driver_setting(key, value)? {
                self.send(command, value)?;
            }
        }
        self.abilities.gain_db = self.set_gain(&settings.gain)?;
        // Without a correction of ours, the one that the server was started with stands.
        if settings.ppm != 0.0 {
            self.send(Command::Ppm, (settings.ppm.round() as i32).cast_unsigned())?;
        }
        Ok(())
    }

    fn send(&mut self, command: Command, value: u32) -> Result<()> {
        let [a, b, c, d] = value.to_be_bytes();
        self.socket.write_all(&[command as u8, a, b, c, d]).context("the connection broke")
    }

    fn set_patience(&self, timeout: Duration) -> io::Result<()> {
        self.socket.set_nonblocking(timeout.is_zero())?;
        if timeout.is_zero() { Ok(()) } else { self.socket.set_read_timeout(Some(timeout)) }
    }
}

impl Driver for RtlTcp {
    fn abilities(&self) -> &Abilities {
        &self.abilities
    }

    fn set_gain(&mut self, gain: &Gain) -> Result<Option<f64>> {
        let setting = self.abilities.amplifiers.setting_for(gain)?;
        self.send(Command::ManualGain, u32::from(setting != GainSetting::Auto))?;
        let GainSetting::Stages(_, Some(db)) = setting else { return Ok(None) };
        self.send(Command::GainTenths, ((db * 10.0).round() as i32).cast_unsigned())?;
        Ok(Some(db))
    }

    fn start(&mut self, rate_hz: f64, dial_hz: f64, _sweeping: bool) -> Result<Buffering> {
        self.send(Command::SampleRate, rate_hz.round() as u32)?;
        self.tune(dial_hz)?;
        if let Some(on) = self.bias_tee {
            self.send(Command::BiasTee, on.into())?;
        }
        // The server began at a rate and frequency of its own, and nothing marks the change.
        let mut stale = vec![0; 2 * BURST * STALE_BURSTS];
        self.socket
            .read_exact(&mut stale)
            .context("the server sends no samples: check its dongle, and start it again")?;
        Ok(Buffering { burst: BURST, settle_s: 0.0 })
    }

    fn tune(&mut self, dial_hz: f64) -> Result<()> {
        self.send(Command::Frequency, dial_hz.round() as u32)
    }

    fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> Result<Delivery> {
        self.set_patience(timeout)?;
        let kept = usize::from(self.half_sample.is_some());
        bytes[0] = self.half_sample.unwrap_or_default();
        let filled = match self.socket.read(&mut bytes[kept..]) {
            Ok(0) => bail!("the server closed the connection"),
            Ok(count) => kept + count,
            Err(error) if is_timeout(&error) => return Ok(Delivery::Nothing),
            Err(error) => return Err(error).context("the connection broke"),
        };
        self.half_sample = (filled % 2 == 1).then(|| bytes[filled - 1]);
        Ok(if filled < 2 { Delivery::Nothing } else { Delivery::Samples(filled / 2) })
    }
}

impl Drop for RtlTcp {
    fn drop(&mut self) {
        if self.bias_tee == Some(true) && self.send(Command::BiasTee, 0).is_ok() {
            // Closing with samples unread resets the connection, which could overtake the command.
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn connect(server: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for address in server.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, TIMEOUT));
    }
    let socket = outcome?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(TIMEOUT))?;
    socket.set_write_timeout(Some(TIMEOUT))?;
    Ok(socket)
}

/// Returns the tuner's type number.
fn read_greeting(socket: &mut TcpStream, server: &str) -> Result<u8> {
    let mut greeting = [0; 12];
    socket.read_exact(&mut greeting).map_err(|_| {
        anyhow!("{server} does not greet as rtl_tcp does: it serves one client at a time, so stop any other")
    })?;
    ensure!(greeting.starts_with(b"RTL0"), "{server} is not an rtl_tcp server: check the port");
    Ok(greeting[7])
}

/// The server never says that a command failed, so the limits have to be known here.
fn abilities(name: String, tuner: &Tuner, settings: &Settings) -> Abilities {
    let profile = Profile::of(RTL_SDR.driver);
    let may_be_v4 = tuner.name == "R828D";
    let said_to_be_v4 = settings.driver_settings.get(BLOG_V4);
    let tuning_hz = match said_to_be_v4 {
        _ if samples_directly(&settings.driver_settings) => vec![0.0..=CRYSTAL_HZ],
        Some("true") if may_be_v4 => BLOG_V4_TUNING_HZ.to_vec(),
        _ => tuner.tuning_hz.to_vec(),
    };
    let (rule, stage) = (GainRule::Tuner { steps_db: tuner.steps_db }, Stage::tuner(tuner.steps_db));
    Abilities {
        name,
        profile,
        tuning_hz,
        rates_hz: profile.rates_hz.unwrap_or_default().to_vec(),
        filters_hz: Vec::new(),
        format: SampleFormat::Cu8,
        full_scale: 1.0,
        amplifiers: Amplifiers::new(rule, vec![stage.clone()], stage.range, 0.0),
        gain_db: None,
        residual_ppm: settings.ppm - settings.ppm.round(),
        distant: true,
        clean_at_dc: tuner.low_if,
        warnings: (may_be_v4 && said_to_be_v4.is_none())
            .then(|| MAYBE_BLOG_V4.to_owned())
            .into_iter()
            .collect(),
        details: vec![("Driver", "rtl_tcp".to_owned()), ("Hardware", tuner.name.to_owned())],
    }
}

/// `None` for a setting that is not the server's business.
fn driver_setting(key: &str, value: &str) -> Result<Option<(Command, u32)>> {
    match (key, value) {
        ("direct_samp", "0" | "1" | "2") => Ok(Some((Command::DirectSampling, value.parse()?))),
        ("digital_agc", "true" | "false") => Ok(Some((Command::DigitalAgc, u32::from(value == "true")))),
        ("offset_tune", "true" | "false") => Ok(Some((Command::OffsetTuning, u32::from(value == "true")))),
        (BLOG_V4, "true" | "false") => Ok(None),
        _ => Err(usage(format!(
            "rtl_tcp has no setting {key}={value}: use direct_samp=0|1|2, or digital_agc, offset_tune or \
             {BLOG_V4}=true|false"
        ))),
    }
}
