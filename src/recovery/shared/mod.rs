//! What every decoder is built from.

pub mod certificate;
pub mod dynamic;
pub mod fit;
pub mod group;
pub mod growing;
pub mod kernels;
pub mod moments;
pub mod noise;
pub mod prior;
pub mod progress;
pub mod pursuit;
