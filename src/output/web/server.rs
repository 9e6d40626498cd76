//! The small HTTP server behind the metrics port and the live page.
//!
//! It has one thread, which never waits for a client. Connections are limited in number and in time.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyper::header::{ALLOW, CACHE_CONTROL, CONTENT_TYPE, HeaderValue, X_CONTENT_TYPE_OPTIONS};
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

/// Room for dozens of viewers, and far below the usual limit of 1,024 open files, which the run needs too.
const MOST_CONNECTIONS: usize = 128;
/// The longest head of a request, in bytes. Other programs on the same host name may have set large cookies.
const LONGEST_HEAD: usize = 64 << 10;
/// How long a client may take to send a request, to go on sending more, and then to read its last answer.
const PATIENCE: Duration = Duration::from_secs(10);
/// The pause after a connection could not be accepted, as when the process is out of files.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

pub type Answer = Response<String>;

pub fn answer(content_type: &'static str, body: String) -> Answer {
    let mut answer = Response::new(body);
    let headers =
        [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    answer.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    answer
}

pub fn refusal(status: StatusCode, reason: &str) -> Answer {
    let mut refusal = answer("text/plain; charset=utf-8", format!("{reason}\n"));
    *refusal.status_mut() = status;
    refusal
}

/// For what a sink writes and a server reads. A panic on one side does not stop the other.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Serves until it is dropped.
pub struct Server {
    address: SocketAddr,
    _stop: oneshot::Sender<Infallible>,
}

impl Server {
    /// Takes the port. `respond` sees only requests that read, and must not wait for anything slow.
    pub fn start(
        address: SocketAddr,
        respond: impl Fn(&Parts) -> Answer + Send + Sync + 'static,
    ) -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(TcpListener::bind(address))?;
        let (address, (stop, stopped)) = (listener.local_addr()?, oneshot::channel());
        runtime.spawn(accept(listener, Arc::new(respond)));
        std::thread::Builder::new().name("http".into()).spawn(move || runtime.block_on(stopped).ok())?;
        Ok(Self { address, _stop: stop })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

type Respond = Arc<dyn Fn(&Parts) -> Answer + Send + Sync>;

async fn accept(listener: TcpListener, respond: Respond) {
    let mut open = VecDeque::<JoinHandle<()>>::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        open.retain(|connection| !connection.is_finished());
        // The oldest makes room. Were the newest refused, idle connections could lock everyone out.
        if open.len() >= MOST_CONNECTIONS
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        open.push_back(tokio::spawn(converse(stream, respond.clone())));
        // Lets it be read, and the oldest be closed, before the next in a burst is accepted.
        tokio::task::yield_now().await;
    }
}

/// A client that hangs up or talks nonsense concerns nobody else, so errors are dropped.
async fn converse(stream: TcpStream, respond: Respond) {
    stream.set_nodelay(true).ok();
    let service = service_fn(|request: Request<_>| {
        let (request, _) = request.into_parts();
        let answer = match request.method {
            Method::GET | Method::HEAD => respond(&request),
            _ => {
                let mut refusal = refusal(StatusCode::METHOD_NOT_ALLOWED, "this port is read-only");
                refusal.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD"));
                refusal
            }
        };
        std::future::ready(Ok::<_, Infallible>(answer))
    });
    let mut settings = http1::Builder::new();
    settings.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LONGEST_HEAD);
    // Some clients, such as `nc`, close their half as soon as they have asked.
    let mut connection = pin!(settings.half_close(true).serve_connection(TokioIo::new(stream), service));
    if timeout(PATIENCE, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        timeout(PATIENCE, connection).await.ok();
    }
}
