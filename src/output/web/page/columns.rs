//! Lays a band's channels over the equal columns of a picture.

use std::ops::Range;

use crate::model::band::Band;

/// A plan's narrowest channel gets this many columns, if there is room, so that its edges fall about right.
const COLUMNS_A_CHANNEL: f64 = 4.0;

/// Neighbouring channels form a group when there are more than a picture has room for. Values are kept by
/// group, and spread over the columns only to be drawn.
pub struct Columns {
    pub span_hz: Range<f64>,
    /// Each column is one group, as the channels are alike and side by side.
    pub regular: bool,
    pub groups: usize,
    /// A group has two to this power of channels, which spares a division for each channel in each frame.
    doublings: u32,
    /// The groups under each column; none in a plan's gaps.
    under: Vec<Range<usize>>,
}

impl Columns {
    pub fn new(band: &Band, most: usize) -> Self {
        let group_size = band.count().div_ceil(most).next_power_of_two();
        let (groups, doublings) = (band.count().div_ceil(group_size), group_size.ilog2());
        let (span_hz, channel_hz) = (band.span_hz(), band.narrowest_hz());
        let (low_hz, width_hz) = (span_hz.start, span_hz.end - span_hz.start);
        let is_in_step = |channel: usize| {
            let end_hz = low_hz + (channel + 1) as f64 * channel_hz;
            (band.edges_hz(channel).end - end_hz).abs() < channel_hz / 100.0
        };
        if (0..band.count()).all(is_in_step) {
            let span_hz = low_hz..low_hz + (groups * group_size) as f64 * channel_hz;
            let under = (0..groups).map(|group| group..group + 1).collect();
            return Self { span_hz, regular: true, groups, doublings, under };
        }

        let count = ((COLUMNS_A_CHANNEL * width_hz / channel_hz).round() as usize).min(most);
        let column_at = |hz: f64| ((hz - low_hz) / width_hz * count as f64).round() as usize;
        let mut under = vec![0..0; count];
        for channel in 0..band.count() {
            let (edges, group) = (band.edges_hz(channel), channel >> doublings);
            let left = column_at(edges.start).min(count - 1);
            for column in &mut under[left..column_at(edges.end).clamp(left + 1, count)] {
                *column = if Range::is_empty(column) { group } else { column.start }..group + 1;
            }
        }
        Self { span_hz, regular: false, groups, doublings, under }
    }

    pub fn count(&self) -> usize {
        self.under.len()
    }

    pub fn group_of(&self, channel: usize) -> usize {
        channel >> self.doublings
    }

    pub fn group_size(&self) -> usize {
        1 << self.doublings
    }

    /// One value a column from one a group. A column with nothing under it is `empty`.
    pub fn spread<T: Copy>(&self, by_group: &[T], merge: fn(T, T) -> T, empty: T) -> Vec<T> {
        let column = |groups: &Range<usize>| by_group[groups.clone()].iter().copied().reduce(merge);
        self.under.iter().map(|groups| column(groups).unwrap_or(empty)).collect()
    }

    /// One value a column from one a channel.
    pub fn gather<T: Copy>(&self, by_channel: &[T], merge: fn(T, T) -> T, empty: T) -> Vec<T> {
        let groups =
            by_channel.chunks(self.group_size()).filter_map(|group| group.iter().copied().reduce(merge));
        self.spread(&groups.collect::<Vec<_>>(), merge, empty)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::survey::synthetic::plan;

    #[test]
    fn many_channels_share_columns_and_stay_at_their_frequency() {
        let columns = Columns::new(&Band::even(100.0, 1.0, 10).unwrap(), 4);
        assert_eq!(columns.gather(&[0, 0, 0, 7, 0, 0, 0, 0, 0, 9], u8::max, 1), [7, 0, 9]);
        assert_eq!(columns.span_hz, 100.0..112.0);
    }

    #[test]
    fn the_gap_in_a_plan_is_empty() {
        let columns = Columns::new(&plan(), 8);
        assert_eq!(columns.gather(&[1, 2, 3, 4], u8::max, 0), [1, 2, 3, 0, 0, 0, 0, 4]);
    }
}
