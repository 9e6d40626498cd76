//! Low-rank matrix completion by fixed-point continuation with an approximate SVD (Ma, Goldfarb and Chen).

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand::seq::index::sample;
use rand_chacha::ChaCha8Rng;

use crate::recovery::OutOfTime;
use crate::recovery::shared::kernels::ranked;

/// Each stage's weight on the nuclear norm, relative to the one before, and the last stage's.
const CONTINUATION: f64 = 0.25;
const FINAL_TAU: f64 = 1e-7;
/// The paper's mtol: a stage ends when an iteration changes the matrix by less than this.
const TOLERANCE: f64 = 1e-6;
const STAGE_ITERATIONS: usize = 200;
/// The next iteration looks for one more singular value than there are above this share of the largest.
const STRONG: f64 = 1e-2;
/// An eigenvalue below this share of the largest is rounding error.
const ROUNDING_SHARE: f64 = 1e-14;

/// Fills the gaps of a matrix whose entries are of size one and carry this much noise.
pub fn complete(received: &DMatrix<Option<f64>>, noise: f64, out_of_time: OutOfTime) -> DMatrix<f64> {
    let with_received = |estimate: &DMatrix<f64>| received.zip_map(estimate, Option::unwrap_or);
    let (rows, columns) = received.shape();
    let mut estimate = DMatrix::zeros(rows, columns);
    let known = received.iter().flatten().count();
    if known == received.len() {
        return with_received(&estimate);
    }
    // A matrix of rank r has r (rows + columns - r) degrees of freedom, which the known entries must exceed.
    let determined = |rank: &usize| rank * (rows + columns - rank) <= known;
    let most = (1..=rows.min(columns)).take_while(determined).count().max(1);
    let samples = (2 * most - 2).max(most).min(columns);
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    // Noise alone has singular values near its size times the root of the longer side. Less shrinkage would fit it.
    let noise_tau = 0.5 * noise * (rows.max(columns) as f64).sqrt();
    let final_tau = FINAL_TAU.max(noise_tau);
    let mut tau = with_received(&estimate).norm();
    let mut rank = most;
    while tau > final_tau {
        tau = (tau * CONTINUATION).max(final_tau);
        for _ in 0..STAGE_ITERATIONS {
            if out_of_time() {
                return estimate;
            }
            // A gradient step of size one puts the received entries back.
            let stepped = with_received(&estimate);
            let chosen = sample(&mut rng, columns, samples).into_vec();
            let (next, singular) = shrink(&stepped, &chosen, rank, tau);
            let strong = singular.iter().filter(|&&value| value > STRONG * singular[0]).count();
            rank = (strong + 1).min(most);
            let change = (&next - &estimate).norm() / estimate.norm().max(1.0);
            estimate = next;
            if change < TOLERANCE {
                break;
            }
        }
    }
    estimate
}

/// Lowers the `rank` largest singular values by `tau` and drops the others. Returns the matrix and those values.
///
/// The left singular vectors come from the `chosen` columns only, as in Drineas, Kannan and Mahoney's method.
fn shrink(matrix: &DMatrix<f64>, chosen: &[usize], rank: usize, tau: f64) -> (DMatrix<f64>, Vec<f64>) {
    let sketch = matrix.select_columns(chosen);
    let eigen = sketch.tr_mul(&sketch).symmetric_eigen();
    let mut shrunk = DMatrix::zeros(matrix.nrows(), matrix.ncols());
    let mut singular = Vec::new();
    let floor = ROUNDING_SHARE * eigen.eigenvalues.max();
    for index in ranked(eigen.eigenvalues.as_slice(), floor).into_iter().take(rank) {
        let left = (&sketch * eigen.eigenvectors.column(index)).normalize();
        let right = matrix.tr_mul(&left);
        let value = right.norm();
        if value > tau {
            shrunk.ger(1.0 - tau / value, &left, &right, 1.0);
            singular.push(value - tau);
        }
    }
    (shrunk, singular)
}
