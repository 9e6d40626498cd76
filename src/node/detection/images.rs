//! Finds mirror images. Where I and Q are not quite balanced, bin -k receives a trace of the conjugate of bin k.
//!
//! So the product of the two bins keeps its phase from one FFT to the next, which that of two transmitters does not.
//! Its coherence is the share of the weaker bin's power that is the image.

use crate::node::spectrum::MirrorProducts;
use crate::node::spectrum::window::LOBE_BINS;

/// No usable receiver has an image within this ratio of its signal. A pair that is closer is a real signal's two sidebands.
const LEAST_REJECTION: f32 = 50.0;

/// Unrelated bins reach a coherence of this, over the number of FFTs, once in three thousand times.
const CHANCE: f32 = 8.0;

/// With few FFTs, a coherence of this is taken for proof.
const PLAIN_COHERENCE: f32 = 0.85;
const FEWEST_FFTS: usize = 4;

/// The coherence is measured on a sample of the FFTs, so this much more than it shows is taken out.
const MARGIN: f32 = 1.3;

/// Takes the images out of `power`, down to the floor at most, and returns what was taken from each bin, if anything.
pub fn remove(power: &mut [f32], floor: &[f32], products: &MirrorProducts) -> Option<Vec<f32>> {
    let (middle, mut removed) = (power.len() / 2, None);
    let least_coherence = (CHANCE / products.ffts as f32).min(PLAIN_COHERENCE);
    // Nearer the centre than this, the window itself smears a signal onto its mirror.
    for offset in (LOBE_BINS..middle).filter(|_| products.ffts >= FEWEST_FFTS) {
        let (below, above) = (middle - offset, middle + offset);
        let (weak, strong) = if power[below] < power[above] { (below, above) } else { (above, below) };
        if power[strong] > LEAST_REJECTION * power[weak] && power[weak] > floor[weak] {
            let coherence = products.coherence(offset);
            if coherence > least_coherence {
                let image = (MARGIN * coherence * power[weak]).min(power[weak] - floor[weak]);
                power[weak] -= image;
                removed.get_or_insert_with(|| vec![0.0; 2 * middle])[weak] = image;
            }
        }
    }
    removed
}
