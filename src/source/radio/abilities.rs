//! What one open radio can do.

use super::gain::Amplifiers;
use super::known::Profile;
use super::ranges::{Ranges, nearest};
use crate::model::samples::SampleFormat;

#[derive(Clone, Debug)]
pub struct Abilities {
    pub name: String,
    pub profile: &'static Profile,
    /// Where its centre can be, before any converter.
    pub tuning_hz: Ranges,
    pub rates_hz: Ranges,
    /// The widths of its filter. Empty if that is not ours to set.
    pub filters_hz: Ranges,
    pub format: SampleFormat,
    pub full_scale: f32,
    pub amplifiers: Amplifiers,
    pub gain_db: Option<f64>,
    /// The part of the user's correction that the radio does not make itself.
    pub residual_ppm: f64,
    /// Across a network, samples that are late are waiting in a queue rather than lost.
    pub distant: bool,
    /// Once its offset is removed, the spectrum at DC is as good as any.
    pub clean_at_dc: bool,
    /// What the user should know, and we cannot mend.
    pub warnings: Vec<String>,
    /// What its driver says of it, each under a heading.
    pub details: Vec<(&'static str, String)>,
}

impl Abilities {
    /// The narrowest filter that passes the flat part, unless that is wider than the rate and so lets
    /// aliases in. Then the next one down.
    pub fn filter_hz(&self, rate_hz: f64) -> Option<f64> {
        let flat_hz = rate_hz * self.profile.flat_share;
        let wide_enough = self.filters_hz.iter().filter(|widths| *widths.end() >= flat_hz);
        let narrowest = wide_enough.map(|widths| widths.start().max(flat_hz)).min_by(f64::total_cmp);
        let narrower = self.filters_hz.iter().map(|widths| *widths.end()).filter(|width| *width < flat_hz);
        narrowest.filter(|width| *width <= rate_hz).or(narrower.max_by(f64::total_cmp)).or(narrowest)
    }

    /// The rates to try for one tuning, slowest first.
    pub fn steady_rates(&self) -> Vec<f64> {
        let mut rates: Vec<_> =
            self.profile.steady_rates.iter().filter_map(|rate| nearest(&self.rates_hz, *rate)).collect();
        rates.dedup();
        rates
    }

    /// A network is given no more to carry than it must.
    pub fn sweep_rate(&self) -> f64 {
        let wanted = if self.distant { self.profile.steady_rates[0] } else { self.profile.sweep_rate };
        nearest(&self.rates_hz, wanted).unwrap_or(wanted)
    }

    /// Every sample that it takes reaches us, or is reported as lost, also across a retune.
    pub fn keeps_queue(&self) -> bool {
        self.profile.keeps_queue || self.distant
    }
}

#[cfg(test)]
pub fn dongle() -> Abilities {
    let profile = Profile::of("rtlsdr");
    Abilities {
        name: "dongle".to_owned(),
        profile,
        tuning_hz: vec![24e6..=1764e6],
        rates_hz: profile.rates_hz.unwrap().to_vec(),
        filters_hz: Vec::new(),
        format: SampleFormat::Cf32,
        full_scale: 1.0,
        amplifiers: Amplifiers::new(profile.gain, Vec::new(), 0.0..=0.0, 0.0),
        gain_db: None,
        residual_ppm: 0.0,
        distant: false,
        clean_at_dc: true,
        warnings: Vec::new(),
        details: Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_is_never_wider_than_the_rate_if_there_is_a_narrower_one() {
        let radio = Abilities { filters_hz: [1.536e6, 5e6, 8e6].map(|hz| hz..=hz).into(), ..dongle() };
        let filters = [1e6, 2.4e6, 6e6, 20e6].map(|rate_hz| radio.filter_hz(rate_hz).unwrap());
        assert_eq!(filters, [1.536e6, 1.536e6, 5e6, 8e6]);
    }
}
