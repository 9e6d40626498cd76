//! What a browser is shown, and the server that it asks.

pub mod live;
pub mod page;
pub mod server;
