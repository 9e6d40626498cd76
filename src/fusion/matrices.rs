//! Rebuilds nodes' filters from their keys, and keeps those that recur.

use std::collections::HashMap;

use anyhow::Result;

use crate::model::filter::{FilterBanks, FilterKey};
use crate::recovery::Filters;

/// Matrices are dropped when they hold more coefficients than this: 16 MB.
const KEPT_COEFFICIENTS: usize = 4 << 20;

/// Even the shortest row takes the room of so many coefficients.
const LEAST_ROW_COST: usize = 64;

#[derive(Default)]
pub struct Matrices {
    banks: FilterBanks,
    kept: HashMap<(FilterKey, usize, usize), Filters>,
    kept_coefficients: usize,
}

impl Matrices {
    /// These rows of a bank, in rising order.
    pub fn rows(&mut self, key: FilterKey, channels: usize, rows: &[u16]) -> Result<Filters> {
        // Only a report that lost nothing is likely to come again.
        let whole = rows.last().is_some_and(|&last| usize::from(last) + 1 == rows.len());
        if let Some(filters) = self.kept.get(&(key, channels, rows.len())).filter(|_| whole) {
            return Ok(filters.clone());
        }
        let filters = Filters::from_rows(channels, self.banks.rows(key, channels, rows))?;
        if whole {
            let cost = rows.len() * channels.max(LEAST_ROW_COST);
            self.kept_coefficients += cost;
            if self.kept_coefficients > KEPT_COEFFICIENTS {
                self.kept.clear();
                self.kept_coefficients = cost;
            }
            self.kept.insert((key, channels, rows.len()), filters.clone());
        }
        Ok(filters)
    }

    /// The same, with the part of `values` that the `known` levels explain taken out, and their columns zeroed.
    pub fn without(
        &mut self,
        key: FilterKey,
        channels: usize,
        rows: &[u16],
        known: &[(usize, f32)],
        values: &mut [f64],
    ) -> Result<Filters> {
        let reduce = |(row, value): (&[f32], &mut f64)| {
            let mut row = row.to_vec();
            for &(channel, level) in known {
                *value -= f64::from(std::mem::take(&mut row[channel])) * f64::from(level);
            }
            row
        };
        Ok(Filters::from_rows(
            channels,
            self.banks.rows(key, channels, rows).into_iter().zip(values).map(reduce),
        )?)
    }
}
