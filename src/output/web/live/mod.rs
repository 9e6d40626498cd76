//! The live page. The sink keeps the latest news, and each viewer asks for it at a pace of its own.
//!
//! Nothing is queued for a viewer, so a slow one misses rows and costs the run neither time nor memory.

mod access;
mod board;
mod history;
mod tables;

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use hyper::StatusCode;
use hyper::http::request::Parts;

use self::access::Access;
pub use self::access::Token;
use self::board::{Board, Question};
use super::page::html::boxed;
use super::page::scope::{self, Chart, drawing};
use super::page::{Kind, cells, document};
use super::server::{Server, answer, lock, refusal};
use crate::output::scales::HOTTEST_DB;
use crate::output::{Message, Sink};

/// Serves the page for as long as it lives.
pub struct LiveSink {
    board: Arc<Mutex<Board>>,
    url: String,
    _server: Server,
}

impl LiveSink {
    /// `title` says what is being watched.
    pub fn listen(address: SocketAddr, token: Option<Token>, title: &str) -> io::Result<Self> {
        let (access, page) = (Access::new(address.ip(), token), page(title));
        let board = Arc::new(Mutex::new(Board::new(title)));
        let (query, shown) = (access.query(), board.clone());
        let server = Server::start(address, move |request| {
            access.refuse(request).unwrap_or_else(|| match request.uri.path() {
                "/" => answer("text/html; charset=utf-8", page.clone()),
                "/news" => answer("application/json", lock(&shown).news(&question(request))),
                _ => refusal(StatusCode::NOT_FOUND, "the page is at /"),
            })
        })?;
        Ok(Self { board, url: format!("http://{}/{query}", server.address()), _server: server })
    }

    pub fn url(&self) -> &str {
        &self.url
    }
}

impl Sink for LiveSink {
    fn write(&mut self, message: &Message) -> Result<()> {
        lock(&self.board).add(message);
        Ok(())
    }
}

/// None of our values needs escaping in an address, so none is unescaped.
fn parameter<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    request.uri.query()?.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn question(request: &Parts) -> Question {
    let number = |name| parameter(request, name).and_then(|text| text.parse::<u64>().ok());
    Question {
        band: number("band"),
        after: number("after").unwrap_or(0),
        most_rows: number("most").unwrap_or(1) as usize,
        with_tables: number("tables") == Some(1),
    }
}

/// The empty page, which `live.js` fills.
fn page(title: &str) -> String {
    let chart = Chart {
        trace: drawing("Spectrum", 1, r#"<path class="bar"/><path class="noise"/>"#),
        strip_name: "now",
        strip: drawing("Channel map", 1, r#"<path class="free"/><path class="busy"/>"#),
        ..Chart::default()
    };
    let palette = BASE64_STANDARD.encode(cells::palette(HOTTEST_DB).as_flattened());
    let figure = scope::figure(&palette, &scope::busy_key("", &format!("{HOTTEST_DB} dB")), &chart, "", "");
    let [signals, alerts, nodes] = ["signals", "alerts", "nodes"].map(|name| boxed(name, ""));
    let body = format!(
        r#"<noscript><p>The live page needs scripts. A page from <code>sparsense report</code> does not.</p></noscript>
<section class="live stale">{figure}<h3>Signals</h3>{signals}
<div class="pair"><div><h3>Alerts and warnings</h3>{alerts}</div><div><h3>Nodes</h3>{nodes}</div></div></section>"#
    );
    let controls =
        r#"<select aria-label="Band" hidden></select><span>Times in UTC</span><span role="status"></span>"#;
    document(Kind::Live, title, controls, &body)
}
