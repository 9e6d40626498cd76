//! Why a node leaves channels unknown although it has measured them.

/// In rising order of importance, so that a frame with several tells the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    MirrorImage,
    StopBand,
    UnevenFloor,
    Overload,
    AboveBaseline,
    FilterOrSignal,
    NoNoiseInView,
    Deaf,
    FloorJumped,
}

impl Doubt {
    /// The word that JSON uses.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// What was seen, as a clause.
    pub fn cause(self) -> &'static str {
        self.words().1
    }

    /// What the user can do about it, as a clause.
    pub fn remedy(self) -> &'static str {
        self.words().2
    }

    fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::MirrorImage => (
                "mirror_image",
                "the receiver mirrors a strong signal onto them",
                "move --center, or lower the gain",
            ),
            Self::StopBand => {
                ("stop_band", "a filter has cut them out of the IQ", "watch only the passband, with --band")
            }
            Self::UnevenFloor => (
                "uneven_floor",
                "a slight rise of the floor could be noise or a weak, wide signal",
                "watch a wider band, or use a better antenna",
            ),
            Self::Overload => {
                ("overload", "a strong signal has lifted the floor of its hop", "set a fixed, lower gain")
            }
            Self::AboveBaseline => (
                "above_baseline",
                "the floor is far above the baseline, so a signal may fill the band",
                "watch a wider band, or save a baseline with the antenna on while the band is quiet",
            ),
            Self::FilterOrSignal => (
                "filter_or_signal",
                "what fills the tuning could be a filter's passband or one wide signal",
                "raise --rate, sweep past it, or give a --baseline",
            ),
            Self::NoNoiseInView => (
                "no_noise_in_view",
                "no plain noise is in view to measure the floor on",
                "watch a wider band that has a quiet stretch, or give a --baseline",
            ),
            Self::Deaf => ("deaf", "the converter hardly moves", "raise the gain, and check the antenna"),
            Self::FloorJumped => (
                "floor_jumped",
                "the whole floor has jumped, as under a jammer or an overload",
                "if you changed the antenna or the gain, start again",
            ),
        }
    }
}
