//! What a frame's spectra add up to in each channel.

/// A channel is observed when about all of it was.
const WHOLE: f32 = 0.98;

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub power: f32,
    pub floor: f32,
    /// The independent values of noise behind `power`.
    pub values: f32,
    /// The shares of the channel that `power` and `floor` were summed over.
    pub share: f32,
    /// The same, counting only those watched for long enough to vouch for the frame.
    pub vouched: f32,
    /// The ratio to the floor at the peak of a burst, or zero.
    pub burst: f32,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        if !(other.power.is_finite() && other.floor.is_finite() && other.floor > 0.0) {
            return;
        }
        self.power += other.power;
        self.floor += other.floor;
        self.values += other.values;
        self.share += other.share;
        self.vouched += other.vouched;
        self.burst = self.burst.max(other.burst);
    }

    pub fn observed(&self) -> bool {
        self.vouched >= WHOLE
    }
}
