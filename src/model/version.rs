//! Every stored or sent format carries a version, and a newer one is refused in the same words.

use std::fmt::Display;

use anyhow::{Result, ensure};

/// `what` names the format, as in "a version 2 report log".
pub fn check_version<T: PartialOrd + Display>(what: &str, found: T, known: T) -> Result<()> {
    ensure!(
        found <= known,
        "it is a version {found} {what}, and this sparsense reads up to {known}: upgrade sparsense"
    );
    Ok(())
}
