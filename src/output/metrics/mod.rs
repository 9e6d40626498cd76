//! Serves `/metrics` to Prometheus.

mod page;
mod totals;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};
use tiny_http::{Header, Response, Server};

use self::page::page;
use self::totals::Totals;
use super::{Message, Sink};
use crate::link::hub::Traffic;

/// Keeps the figures that a [`MetricsServer`] shows.
pub struct MetricsSink {
    totals: Arc<Mutex<Totals>>,
    server: Arc<Server>,
}

pub struct MetricsServer {
    totals: Arc<Mutex<Totals>>,
    server: Arc<Server>,
    traffic: Option<Arc<Traffic>>,
}

fn lock(totals: &Mutex<Totals>) -> MutexGuard<'_, Totals> {
    totals.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the port. The server must be run on a thread of its own, and ends with the sink.
pub fn listen(address: SocketAddr, traffic: Option<Arc<Traffic>>) -> Result<(MetricsSink, MetricsServer)> {
    let server = Server::http(address).map_err(|error| {
        anyhow!("cannot serve metrics on {address} ({error}): give --metrics another port")
    })?;
    let (server, totals) = (Arc::new(server), Arc::<Mutex<Totals>>::default());
    Ok((
        MetricsSink { totals: totals.clone(), server: server.clone() },
        MetricsServer { totals, server, traffic },
    ))
}

impl Sink for MetricsSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        lock(&self.totals).add(message);
        Ok(())
    }
}

impl Drop for MetricsSink {
    fn drop(&mut self) {
        self.server.unblock();
    }
}

impl MetricsServer {
    pub fn url(&self) -> String {
        format!("http://{}/metrics", self.server.server_addr())
    }

    pub fn run(self) {
        let kind: Header =
            "Content-Type: text/plain; version=0.0.4; charset=utf-8".parse().expect("it is a header");
        for request in self.server.incoming_requests() {
            let response = match request.url().split('?').next() {
                Some("/metrics") => {
                    let totals = lock(&self.totals).clone();
                    Response::from_string(page(&totals, self.traffic.as_deref()))
                }
                _ => Response::from_string("see /metrics\n").with_status_code(404),
            };
            // A client that hangs up concerns nobody else.
            request.respond(response.with_header(kind.clone())).ok();
        }
    }
}
