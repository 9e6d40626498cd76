//! How many packets of what size get a report through a lossy link.

use std::collections::HashMap;
use std::str::FromStr;

use crate::link::control::Advice;
use crate::link::topics::{SLOTS, Shard};

/// Until a centre says otherwise, and so for ever on a one-way link.
const ASSUMED_LOSS: f64 = 0.3;
const ASSUMED_NODES: usize = 5;

/// Past this, more packets are likelier to choke a link than to get through it.
const MOST_LOSS: f64 = 0.6;

/// The share of frames in which some node's report of a segment may fail to get through.
const FAILURES: f64 = 0.002;

/// A shard that has been silent this long, while another spoke, is gone.
const ADVICE_MS: i64 = 15_000;

/// What MQTT adds to a packet: its own header, and a typical topic.
const ENVELOPE_BYTES: usize = 40;

/// How many ways of cutting a report are compared.
const CUTS: usize = 16;

/// The loss for which a node sends extra measurements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Margin {
    /// What the centre reports.
    #[default]
    Auto,
    Fixed(f64),
}

impl FromStr for Margin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let share = match text.trim().strip_suffix('%') {
            _ if text.trim().eq_ignore_ascii_case("auto") => return Ok(Self::Auto),
            Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
            None => text.trim().parse(),
        };
        (share.ok().filter(|share| (0.0..=MOST_LOSS).contains(share)).map(Self::Fixed))
            .ok_or("give auto, or the share of packets lost, from 0% to 60%")
    }
}

/// What the node believes of its link.
pub struct Outlook {
    margin: Margin,
    /// By shard: when it spoke, and its loss.
    advised: HashMap<String, (i64, f64)>,
    nodes: usize,
}

impl Outlook {
    pub fn new(margin: Margin) -> Self {
        Self { margin, advised: HashMap::new(), nodes: ASSUMED_NODES }
    }

    pub fn heed(&mut self, advice: Advice, now_ms: i64) {
        let Some(loss) = advice.loss.filter(|_| advice.shard.parse::<Shard>().is_ok()) else { return };
        self.advised.retain(|_, (at_ms, _)| now_ms.abs_diff(*at_ms) < ADVICE_MS as u64);
        if self.advised.len() <= SLOTS {
            self.advised.insert(advice.shard, (now_ms, loss.clamp(0.0, MOST_LOSS)));
        }
        self.nodes = advice.nodes.clamp(1, 1000);
    }

    pub fn risk(&self) -> Risk {
        let advised = || self.advised.values().map(|advice| advice.1).reduce(f64::max);
        let (loss, nodes) = match self.margin {
            Margin::Fixed(loss) => (loss, ASSUMED_NODES),
            Margin::Auto => (advised().unwrap_or(ASSUMED_LOSS), self.nodes),
        };
        Risk { loss, failure: FAILURES / nodes as f64 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Risk {
    /// The odds that a packet is lost.
    pub loss: f64,
    /// The odds that may be accepted of a report being lost.
    pub failure: f64,
}

/// So many packets of so many values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub packets: usize,
    pub values: usize,
}

/// The bytes that a packet may have, those that it takes beside its values, and the bits of a value.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub packet: usize,
    pub overhead: usize,
    pub value_bits: usize,
}

impl Sizes {
    /// How many values fit in a packet.
    pub fn room(self) -> usize {
        (8 * (self.packet - self.overhead) / self.value_bits).max(1)
    }
}

impl Risk {
    pub const NONE: Self = Self { loss: 0.0, failure: FAILURES };

    /// How many packets to send so that `enough` arrive: a quantile of the negative binomial distribution.
    pub fn packets(self, enough: usize) -> usize {
        // The chance that the last packet needed is the one to arrive after exactly `lost` losses.
        let mut term = (1.0 - self.loss).powi(enough as i32);
        let (mut success, mut lost) = (term, 0);
        while success < 1.0 - self.failure {
            lost += 1;
            term *= self.loss * (enough - 1 + lost) as f64 / lost as f64;
            success += term;
        }
        enough + lost
    }

    /// The cut of `values` values that takes the fewest bytes: small packets waste less on the margin, and
    /// more on headers. When there are several, `spare` more values must arrive as well.
    pub fn plan(self, values: usize, spare: usize, sizes: Sizes) -> Plan {
        let fewest = values.div_ceil(sizes.room());
        let cut = |parts: usize| {
            let each = values.div_ceil(parts);
            let spare = if parts > 1 && self.packets(parts) > parts { spare } else { 0 };
            Plan { packets: self.packets(values.div_ceil(each) + spare.div_ceil(each)), values: each }
        };
        let bytes = |plan: &Plan| {
            plan.packets * (ENVELOPE_BYTES + sizes.overhead + (sizes.value_bits * plan.values).div_ceil(8))
        };
        (fewest..fewest + CUTS).map(cut).min_by_key(bytes).expect("there are cuts to compare")
    }
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, DiscreteCDF};

    use super::*;

    #[test]
    fn the_packet_count_is_the_least_that_meets_the_odds() {
        for (loss, enough) in [(0.3, 1), (0.3, 12), (0.05, 3), (0.6, 80)] {
            let packets = Risk { loss, failure: 1e-3 }.packets(enough) as u64;
            let failure = |packets| Binomial::new(1.0 - loss, packets).unwrap().cdf(enough as u64 - 1);
            assert!(failure(packets) <= 1e-3 && failure(packets - 1) > 1e-3, "{loss} {enough}");
        }
        assert_eq!(
            Risk::NONE.plan(40, 8, Sizes { packet: 1200, overhead: 22, value_bits: 16 }),
            Plan { packets: 1, values: 40 }
        );
    }

    #[test]
    fn the_worst_shard_is_heeded_until_it_falls_silent() {
        let advice = |shard: &str, loss| Advice {
            version: 1,
            shard: shard.to_owned(),
            loss: Some(loss),
            nodes: 2,
            announce: false,
            packets: 2,
        };
        let mut outlook = Outlook::new(Margin::Auto);
        assert_eq!(outlook.risk().loss, ASSUMED_LOSS);
        outlook.heed(advice("1/2", 7.0), 0);
        outlook.heed(advice("2/2", 0.1), 1000);
        assert_eq!(outlook.risk().loss, MOST_LOSS);
        outlook.heed(advice("2/2", 0.1), 20_000);
        assert_eq!(outlook.risk().loss, 0.1);
    }
}
