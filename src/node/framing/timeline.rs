//! Where a source lies on the run's time axis, and which stretch of that is wanted.

#[derive(Clone, Copy, Debug)]
pub struct Timeline {
    pub frame_s: f64,
    /// The run's offset at the source's position 0.
    pub shift_s: f64,
    pub from_s: f64,
    pub until_s: f64,
}

impl Timeline {
    /// All of a source that starts with the run.
    pub fn whole(frame_s: f64) -> Self {
        Self { frame_s, shift_s: 0.0, from_s: 0.0, until_s: f64::INFINITY }
    }
}
