//! The paper's two decoders: joint detection, and matrix completion before it.

pub mod completion;
pub mod fpca;
pub mod joint;
pub mod truncated;
