//! Quantities in a typed file, where each may be a bare number or text with a unit.

use std::fmt::Display;
use std::ops::RangeInclusive;

use serde::Deserialize;

use super::units::{parse_hz, parse_seconds_or_zero};

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or a quoted value, such as \"433.92M\" or \"10s\"")]
pub enum Typed {
    Number(f64),
    Text(String),
}

impl Typed {
    pub fn text(&self) -> String {
        match self {
            Self::Number(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "Typed")]
pub struct Hz(pub f64);

impl TryFrom<Typed> for Hz {
    type Error = anyhow::Error;

    fn try_from(typed: Typed) -> anyhow::Result<Self> {
        parse_hz(&typed.text()).map(Self)
    }
}

/// It may be zero.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "Typed")]
pub struct Seconds(pub f64);

impl TryFrom<Typed> for Seconds {
    type Error = anyhow::Error;

    fn try_from(typed: Typed) -> anyhow::Result<Self> {
        parse_seconds_or_zero(&typed.text()).map(Self)
    }
}

/// Takes a setting's key, its value and what it may be.
pub fn check_range<T: PartialOrd + Display>(
    (key, value, range): (&str, T, RangeInclusive<T>),
) -> anyhow::Result<()> {
    anyhow::ensure!(
        range.contains(&value),
        "{key} is {value}: choose from {} to {}",
        range.start(),
        range.end()
    );
    Ok(())
}
