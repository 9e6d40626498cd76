//! What a user can ask of one radio.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, bail};

use super::gain::Gain;
use super::pairs::Pairs;
use crate::model::endpoint::host_and_port;

const RTL_TCP_PORT: u16 = 1234;

/// One radio's settings. The defaults power nothing.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// `None` stands for the one radio that is attached.
    pub address: Option<Address>,
    pub gain: Gain,
    /// How fast the radio's crystal runs, in parts per million.
    pub ppm: f64,
    /// `None` leaves it as it is.
    pub bias_tee: Option<bool>,
    pub antenna: Option<String>,
    pub driver_settings: Pairs,
    /// The radio is tuned this far above the frequency at the antenna.
    pub converter_hz: f64,
    pub offset_db: f64,
    /// The wait after a retune, on top of flushing the driver's buffers.
    pub settle_s: Option<f64>,
}

/// Where a radio is.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Soapy(Pairs),
    /// `host:port`
    RtlTcp(String),
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Soapy(args) => args.fmt(f),
            Self::RtlTcp(server) => write!(f, "rtl_tcp://{server}"),
        }
    }
}

impl FromStr for Address {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        if let Some(server) = text.strip_prefix("rtl_tcp:") {
            let Some((host, port)) = host_and_port(server.trim_matches('/'), RTL_TCP_PORT) else {
                bail!("write the server like rtl_tcp://host:{RTL_TCP_PORT}");
            };
            return Ok(Self::RtlTcp(format!("{host}:{port}")));
        }
        let is_driver_name = text.starts_with(|c: char| c.is_ascii_alphabetic())
            && text.chars().all(|c| c.is_ascii_alphanumeric());
        match if is_driver_name { format!("driver={text}").parse() } else { text.parse::<Pairs>() } {
            Ok(pairs) if !pairs.0.is_empty() => Ok(Self::Soapy(pairs)),
            _ => bail!(
                "write a radio like driver=rtlsdr,serial=00000001 or rtl_tcp://host:1234; \
                 `sparsense devices` lists those attached"
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn radios_are_addressed_as_other_tools_address_them() {
        let soapy = |text: &str| Address::Soapy(text.parse().unwrap());
        let server = |text: &str| Address::RtlTcp(text.to_owned());
        for (text, expected) in [
            ("driver=rtlsdr, serial=7,", soapy("driver=rtlsdr,serial=7")),
            ("hackrf", soapy("driver=hackrf")),
            ("rtl_tcp://attic:7373/", server("attic:7373")),
            ("rtl_tcp:attic", server("attic:1234")),
            ("rtl_tcp://[::1]", server("[::1]:1234")),
            ("rtl_tcp://[::1]:80", server("[::1]:80")),
        ] {
            assert_eq!(text.parse::<Address>().unwrap(), expected, "{text}");
        }
        for text in ["", "0", "=x", "driver=a\0", "driver=rtlsdr,7", "rtl_tcp://", "rtl_tcp://a:99999"] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
