//! Filter banks: random coefficients that follow from a seed, a node and a row number.
//!
//! Both ends of a link compute them, so they are part of the report format. They use only integer
//! mixing and `libm`, which give the same bits on every platform; the tests freeze them.

use std::collections::HashMap;
use std::f64::consts::{PI, SQRT_2, TAU};

/// How coefficients are drawn. All have a mean square of about one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum FilterDesign {
    /// Independent normal coefficients
    #[default]
    Gaussian,
    /// +1 or -1 with equal odds
    Sign,
    /// Rows of a discrete cosine transform, in random order
    Dct,
    /// Shifts of one normal vector, in random order
    Circulant,
}

/// Names one node's endless series of filters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct FilterKey {
    pub design: FilterDesign,
    pub seed: u64,
    /// Nodes that share a bank give the same number.
    pub node: u32,
}

/// SplitMix64's output function, applied to a state and a counter.
pub fn mix(state: u64, counter: u64) -> u64 {
    let mut z = state.wrapping_add(counter.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

fn normal(bits: u64) -> f64 {
    let uniform = |half: u64| (half as f64 + 0.5) / 4_294_967_296.0;
    libm::sqrt(-2.0 * libm::log(uniform(bits >> 32))) * libm::cos(TAU * uniform(bits & 0xffff_ffff))
}

fn sign(bits: u64) -> f64 {
    if bits >> 63 == 0 { 1.0 } else { -1.0 }
}

impl FilterKey {
    /// The same bank, as nodes that share it name it.
    pub fn shared(self) -> Self {
        Self { node: 0, ..self }
    }

    /// One filter's coefficients over `channels` channels.
    pub fn row(&self, row: usize, channels: usize) -> Vec<f32> {
        let bank = mix(mix(self.seed, 0), self.node.into());
        let own = mix(bank, row as u64);
        // A structured design has only n rows, so each further n come from a new draw.
        let round = mix(!bank, (row / channels) as u64);
        let pick = || {
            let mut order: Vec<_> = (0..channels).map(|index| (mix(!round, index as u64), index)).collect();
            order.select_nth_unstable(row % channels).1.1
        };
        let each =
            |coefficient: &dyn Fn(u64) -> f64| (0..channels as u64).map(|k| coefficient(k) as f32).collect();
        match self.design {
            FilterDesign::Gaussian => each(&|k| normal(mix(own, k))),
            FilterDesign::Sign => each(&|k| sign(mix(own, k))),
            FilterDesign::Dct => {
                let step = PI * pick() as f64 / channels as f64;
                let scale = if step == 0.0 { 1.0 } else { SQRT_2 };
                each(&|k| sign(mix(round, k)) * scale * libm::cos(step * (k as f64 + 0.5)))
            }
            FilterDesign::Circulant => {
                let shift = pick() as u64;
                each(&|k| normal(mix(round, (k + shift) % channels as u64)))
            }
        }
    }
}

/// Banks are dropped when they hold more coefficients than this, 128 MB, and those still in use are drawn again.
const KEPT_COEFFICIENTS: usize = 32 << 20;

/// A row's place in a bank takes the room of so many coefficients, whether it is drawn or not.
const PLACE_COST: usize = 16;

/// The rows of any banks, each computed when first asked for.
#[derive(Debug, Default)]
pub struct FilterBanks {
    /// By key and segment length.
    banks: HashMap<(FilterKey, usize), Vec<Vec<f32>>>,
    coefficients: usize,
}

impl FilterBanks {
    pub fn rows(&mut self, key: FilterKey, channels: usize, rows: &[u16]) -> Vec<&[f32]> {
        if self.coefficients > KEPT_COEFFICIENTS {
            *self = Self::default();
        }
        let bank = self.banks.entry((key, channels)).or_default();
        for row in rows.iter().map(|&row| usize::from(row)) {
            if bank.len() <= row {
                self.coefficients += PLACE_COST * (row + 1 - bank.len());
                bank.resize(row + 1, Vec::new());
            }
            if bank[row].is_empty() {
                self.coefficients += channels;
                bank[row] = key.row(row, channels);
            }
        }
        rows.iter().map(|&row| &bank[usize::from(row)][..]).collect()
    }
}

#[cfg(test)]
mod tests {
    use clap::ValueEnum;

    use super::*;

    #[test]
    fn coefficients_never_change() {
        let rows: String = FilterDesign::value_variants()
            .iter()
            .map(|&design| format!("{design:?} {:?}\n", FilterKey { design, seed: 7, node: 3 }.row(2, 6)))
            .collect();
        assert_eq!(rows, include_str!("../../tests/frozen/filters-v1.txt"));
    }

    #[test]
    fn every_design_has_unit_power_and_unrelated_rows() {
        for &design in FilterDesign::value_variants() {
            let key = FilterKey { design, seed: 1, node: 0 };
            let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>() / 500.0;
            let first = key.row(0, 500);
            assert!((dot(&first, &first) - 1.0).abs() < 0.2, "{design:?}");
            for other in [key.row(1, 500), key.row(500, 500), FilterKey { node: 1, ..key }.row(0, 500)] {
                assert!(dot(&first, &other).abs() < 0.2, "{design:?}");
            }
        }
    }
}
