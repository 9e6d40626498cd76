//! How much misfit noise can account for.

/// Noise alone exceeds the accepted misfit with odds below e to the minus this.
const MISFIT_NATS: f64 = 10.0;

/// Whether noise can account for this misfit, in units of its variance, over this many equations.
///
/// This is Laurent and Massart's bound on the upper tail of a chi-squared variable.
pub fn within_noise(misfit: f64, equations: usize) -> bool {
    let expected = equations as f64;
    let spread = 2.0 * (expected * MISFIT_NATS).sqrt();
    let heavy_tail = 2.0 * MISFIT_NATS;
    misfit <= expected + spread + heavy_tail
}
