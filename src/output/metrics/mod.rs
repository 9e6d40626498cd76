//! Serves `/metrics` to Prometheus.

mod page;
mod totals;

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use hyper::StatusCode;

use self::page::page;
use self::totals::Totals;
use super::web::server::{Server, answer, lock, refusal};
use super::{Message, Sink};
use crate::link::hub::Traffic;

/// Keeps the figures, and serves them for as long as it lives.
pub struct MetricsSink {
    totals: Arc<Mutex<Totals>>,
    server: Server,
}

impl MetricsSink {
    pub fn listen(address: SocketAddr, traffic: Option<Arc<Traffic>>) -> io::Result<Self> {
        let totals = Arc::<Mutex<Totals>>::default();
        let shown = totals.clone();
        let server = Server::start(address, move |request| match request.uri.path() {
            "/metrics" => {
                let totals = lock(&shown).clone();
                answer("text/plain; version=0.0.4; charset=utf-8", page(&totals, traffic.as_deref()))
            }
            _ => refusal(StatusCode::NOT_FOUND, "see /metrics"),
        })?;
        Ok(Self { totals, server })
    }

    pub fn url(&self) -> String {
        format!("http://{}/metrics", self.server.address())
    }
}

impl Sink for MetricsSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        lock(&self.totals).add(message);
        Ok(())
    }
}
