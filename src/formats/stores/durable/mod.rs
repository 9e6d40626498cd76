//! HDF5 files that grow for weeks, and are whole after a kill or a power cut at any instant.
//!
//! libhdf5 rewrites its structures in place, so it never writes these files. Instead nothing in use is
//! overwritten: full chunks are sealed, and all that still changes is written anew as a *head*, which takes
//! over by one write to the first sector (shadow paging; Lorie, 1977). Between such *checkpoints*, new rows
//! go to a checksummed journal behind the head. `docs/storage.md` has the layout and the guarantees.

mod block;
mod catalog;
mod disk;
mod encode;
mod head;
mod index;
mod journal;
mod library;
mod schedule;
mod seal;
mod shape;
mod snapshot;
mod table;
#[cfg(test)]
mod tests;
mod writer;

pub use catalog::{Constant, Value};
pub use shape::{Element, Shape};
pub use snapshot::{Group, Snapshot};
pub use table::{Damaged, Table};
pub use writer::{Store, TableId};
