//! Between frequencies at the antenna and those that a radio is asked for.

#[derive(Clone, Copy, Debug)]
pub struct Dial {
    pub converter_hz: f64,
    /// How fast the crystal runs, beyond what the radio corrects.
    pub ppm: f64,
}

impl Dial {
    pub fn reading_for(self, antenna_hz: f64) -> f64 {
        ((antenna_hz + self.converter_hz) / (1.0 + self.ppm * 1e-6)).round()
    }

    pub fn at_antenna(self, dial_hz: f64) -> f64 {
        (dial_hz * (1.0 + self.ppm * 1e-6) - self.converter_hz).round()
    }
}
