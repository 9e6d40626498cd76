//! The inner loops. They are inlined so that each caller's choice of instruction set applies to them.

const LANES: usize = 8;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    // Separate sums, because the compiler may not reorder a single one into vector lanes.
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[inline(always)]
pub fn energy(vector: &[f64]) -> f64 {
    dot(vector, vector)
}

#[inline(always)]
pub fn add_scaled(sum: &mut [f64], scale: f64, vector: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(vector) {
        *sum += scale * value;
    }
}

/// The root mean square, without overflow or underflow at extreme scales.
pub fn rms(vector: &[f64]) -> f64 {
    let peak = vector.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    if peak == 0.0 {
        return 0.0;
    }
    peak * (vector.iter().map(|value| (value / peak).powi(2)).sum::<f64>() / vector.len() as f64).sqrt()
}

/// The positions of the scores that exceed `least`, the highest first.
pub fn ranked(scores: &[f64], least: f64) -> Vec<usize> {
    let mut positions: Vec<_> = (0..scores.len()).filter(|&position| scores[position] > least).collect();
    positions.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    positions
}

/// The positions to remove next among scores below `least`, the last position first.
///
/// Each removal raises the others' scores, so only the worst few go before they are scored again.
pub fn worst_few(scores: &[f64], least: f64) -> Vec<usize> {
    let mut positions = ranked(&scores.iter().map(|score| -score).collect::<Vec<_>>(), -least);
    positions.truncate(positions.len().div_ceil(4));
    positions.sort_unstable_by(|a, b| b.cmp(a));
    positions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_matches_the_closed_form_at_every_length() {
        for length in 0..40_u32 {
            let vector: Vec<_> = (1..=length).map(f64::from).collect();
            assert_eq!(energy(&vector), f64::from(length * (length + 1) * (2 * length + 1) / 6));
        }
    }

    #[test]
    fn rms_survives_extreme_scales() {
        assert_eq!([rms(&[1e300, -1e300]), rms(&[1e-300; 3]), rms(&[])], [1e300, 1e-300, 0.0]);
    }
}
