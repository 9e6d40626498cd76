//! The paper's matrix completion method: fills in the lost values, then runs joint detection on all of them.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::{fpca, joint};
use crate::recovery::observation::ScaledObservation;
use crate::recovery::shared::kernels::rms;
use crate::recovery::shared::progress::Progress;
use crate::recovery::{Error, Filters, Observation};

/// Coefficients that differ by less than this share of the largest are the same, up to single precision.
const SAME_COEFFICIENT: f64 = 1e-6;
/// Filled-in values are about this many times further off than the fit is from the values that it was given.
const FILLED_ERROR: f64 = 5.0;

/// The one bank that all nodes' filters are rows of.
pub struct SharedBank {
    rows: Vec<Vec<f64>>,
    /// For each node, the row behind each of its values.
    places: Vec<Vec<usize>>,
}

impl SharedBank {
    /// Lines up the nodes' filters by row number. A node may have zeros where the others have a column.
    pub fn gather(observations: &[Observation]) -> Result<Self, Error> {
        let mut bank = Self { rows: Vec::new(), places: Vec::new() };
        let mut numbered = BTreeMap::new();
        for observation in observations {
            let matrix = observation.filters.matrix();
            let mut places = Vec::new();
            for row in 0..matrix.rows {
                let number = observation.rows.as_ref().map_or(row, |rows| rows[row]);
                let place = *numbered.entry(number).or_insert(bank.rows.len());
                bank.rows.resize(numbered.len(), vec![0.0; matrix.channels()]);
                for (channel, shared) in bank.rows[place].iter_mut().enumerate() {
                    let own = matrix.at(row, channel) * matrix.unit;
                    if *shared == 0.0 {
                        *shared = own;
                    } else if matrix.norms[channel] > 0.0
                        && (own - *shared).abs() > SAME_COEFFICIENT * matrix.unit
                    {
                        return Err(Error::FiltersNotShared);
                    }
                }
                places.push(place);
            }
            bank.places.push(places);
        }
        Ok(bank)
    }

    pub fn recover(&self, progress: &mut Progress) -> Result<(), Error> {
        let pending = progress.pending();
        let nodes = progress.nodes_at(&pending);
        let Some(channels) = nodes.first().map(|node| node.matrix.channels()) else { return Ok(()) };
        // A row that none of these nodes received cannot be filled in.
        let mut rows: Vec<_> = pending.iter().flat_map(|&index| self.places[index].iter().copied()).collect();
        rows.sort_unstable();
        rows.dedup();

        // Each node's values are of size one already, so a node near a transmitter does not drown the others.
        let mut received = DMatrix::from_element(rows.len(), nodes.len(), None);
        for (column, &index) in pending.iter().enumerate() {
            for (place, &value) in self.places[index].iter().zip(&nodes[column].values) {
                received[(rows.partition_point(|row| row < place), column)] = Some(value);
            }
        }
        let noise = nodes.iter().map(|node| node.sigma).sum::<f64>() / nodes.len() as f64;
        let completed = fpca::complete(&received, noise, progress.out_of_time);

        let filters = Filters::from_rows(channels, rows.iter().map(|&row| &self.rows[row]))?;
        let fill = |(column, node): (usize, &&ScaledObservation)| {
            let entries = || received.column(column).into_iter().zip(completed.column(column));
            let misses: Vec<_> =
                entries().filter_map(|(received, guess)| Some((*received)? - guess)).collect();
            ScaledObservation {
                matrix: filters.matrix(),
                values: entries().map(|(received, guess)| received.unwrap_or(*guess)).collect(),
                sigma: node.sigma.max(FILLED_ERROR * rms(&misses)),
                ..**node
            }
        };
        let filled: Vec<_> = nodes.iter().enumerate().map(fill).collect();
        let detection =
            joint::detect(&filled.iter().collect::<Vec<_>>(), &progress.found, progress.out_of_time);
        joint::confirm(progress, detection);
        // A few live nodes that each send what they need make no low-rank matrix, and filling it in only harms.
        if nodes.iter().all(|node| node.active.is_some()) && progress.needs_pooling() {
            joint::recover(progress);
        }
        Ok(())
    }
}
