//! State kept for each band, while bands come and go.

use std::sync::Arc;

use crate::model::band::{Band, MAX_CHANNELS};

/// Past either limit the bands that have been away longest are forgotten.
const MOST_BANDS: usize = 4096;
const MOST_CHANNELS: usize = 2 * MAX_CHANNELS;

#[derive(Clone)]
struct Slot<T> {
    band: Arc<Band>,
    value: T,
    last_use: u64,
}

/// A value for each band, in order of first appearance.
#[derive(Clone)]
pub struct PerBand<T> {
    slots: Vec<Slot<T>>,
    /// Frames list their bands in the same order, so a search starts after the last hit.
    next: usize,
    uses: u64,
    channels: usize,
}

impl<T> Default for PerBand<T> {
    fn default() -> Self {
        Self { slots: Vec::new(), next: 0, uses: 0, channels: 0 }
    }
}

impl<T> PerBand<T> {
    /// The band's value, made by `create` if the band is new.
    pub fn entry(&mut self, band: &Arc<Band>, create: impl FnOnce(&Arc<Band>) -> T) -> &mut T {
        let known = self.slots.len();
        let found = (self.next..known).chain(0..self.next).find(|&index| self.slots[index].holds(band));
        if found.is_none() {
            self.channels += band.count();
            self.slots.push(Slot { band: Arc::clone(band), value: create(band), last_use: 0 });
        }
        let index = found.unwrap_or(known);
        (self.next, self.uses) = (index + 1, self.uses + 1);
        let slot = &mut self.slots[index];
        slot.last_use = self.uses;
        // Holding the newest pointer spares the next frame a comparison of every channel.
        if !Arc::ptr_eq(&slot.band, band) {
            slot.band = Arc::clone(band);
        }
        &mut slot.value
    }

    pub fn get(&self, band: &Arc<Band>) -> Option<&T> {
        self.slots.iter().find(|slot| slot.holds(band)).map(|slot| &slot.value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Arc<Band>, &T)> {
        self.slots.iter().map(|slot| (&slot.band, &slot.value))
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().map(|slot| &mut slot.value)
    }

    pub fn into_values(self) -> impl Iterator<Item = T> {
        self.slots.into_iter().map(|slot| slot.value)
    }

    /// Keeps memory bounded however many bands pass through.
    pub fn forget_oldest(&mut self) {
        while (self.slots.len() > MOST_BANDS || self.channels > MOST_CHANNELS)
            && let Some(oldest) = (0..self.slots.len()).min_by_key(|&index| self.slots[index].last_use)
        {
            self.channels -= self.slots.remove(oldest).band.count();
            self.next = 0;
        }
    }
}

impl<T> Slot<T> {
    fn holds(&self, band: &Arc<Band>) -> bool {
        Arc::ptr_eq(&self.band, band) || self.band == *band
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_are_told_apart_by_value_and_the_longest_absent_goes_first() {
        let band = |low: f64| Arc::new(Band::even(low, 1.0, MAX_CHANNELS).unwrap());
        let mut visits = PerBand::default();
        for low in [1.0, 2.0, 1.0, 3.0] {
            *visits.entry(&band(low), |_| 0) += 1;
            visits.forget_oldest();
        }
        let kept: Vec<_> = visits.iter().map(|(band, &count)| (band.span_hz().start, count)).collect();
        assert_eq!(kept, [(1.0, 2), (3.0, 1)]);
    }
}
