//! HTTP. One thread serves all connections, and each question is worked out on a thread of its own.

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use super::api::{Explorer, Question};
use super::assets;
use super::guard::Guard;
use crate::error::{Error, Result};
use crate::terminal::interrupt::INTERRUPTED;

/// The most bytes of a request's headers, and of its body. docs/explore.md states both.
const LARGEST_HEAD: usize = 64 << 10;
const LARGEST_BODY: usize = 1 << 20;

/// How long a client may take over a request's headers, and over its body.
const PATIENCE: Duration = Duration::from_secs(30);

/// How often the server looks whether Ctrl-C was pressed.
const TICK: Duration = Duration::from_millis(100);

/// That of a main thread, on which `ogo query` runs the same statements.
const STACK: usize = 8 << 20;

/// The page may load only its own files and ask only this server, and no script may turn text into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

const HEADERS: [(&str, &str); 6] = [
    ("content-security-policy", POLICY),
    // The heap's data must not reach the browser's cache on disk.
    ("cache-control", "no-store"),
    // The address holds the token. With `no-referrer`, browsers would send the page's own `Origin` as `null`.
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cross-origin-opener-policy", "same-origin"),
];

type Response = hyper::Response<Full<Bytes>>;

/// A port that is listened on.
pub(crate) struct Server {
    listener: std::net::TcpListener,
    guard: Guard,
}

struct Site {
    guard: Guard,
    explorer: Explorer,
}

impl Server {
    /// Port 0 is any free one.
    pub(crate) fn bind(port: u16) -> Result<Self> {
        let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| {
            let cause = ogo_query::internal::without_errno(cause);
            Error::usage(format!("cannot listen on port {port}: {cause}")).help("leave out --port to get a free one")
        })?;
        let guard = listener.local_addr().and_then(|address| Guard::new(address.port())).map_err(cannot_serve)?;
        Ok(Self { listener, guard })
    }

    /// The page's, with the token.
    pub(crate) fn address(&self) -> String {
        self.guard.address()
    }

    /// Serves until Ctrl-C, which the caller must have caught.
    pub(crate) fn run(self, explorer: Explorer) -> Result<()> {
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().thread_stack_size(STACK).build().map_err(cannot_serve)?;
        let site = Arc::new(Site { guard: self.guard, explorer });
        let served = runtime.block_on(async {
            self.listener.set_nonblocking(true)?;
            let listener = TcpListener::from_std(self.listener)?;
            while !INTERRUPTED.load(Ordering::Relaxed) {
                match timeout(TICK, listener.accept()).await {
                    Ok(Ok((stream, _))) => _ = tokio::spawn(converse(site.clone(), stream)),
                    // There are no descriptors to spare until some connection ends.
                    Ok(Err(_)) => tokio::time::sleep(TICK).await,
                    Err(_elapsed) => {}
                }
            }
            Ok(())
        });
        runtime.shutdown_background();
        served.map_err(cannot_serve)
    }
}

fn cannot_serve(cause: std::io::Error) -> Error {
    Error::usage(format!("cannot serve the page: {}", ogo_query::internal::without_errno(cause)))
}

async fn converse(site: Arc<Site>, stream: TcpStream) {
    let _ = stream.set_nodelay(true);
    let service = hyper::service::service_fn(|request| {
        let site = site.clone();
        async move {
            let mut response = respond(site, request).await;
            let headers = HEADERS.map(|(name, value)| (HeaderName::from_static(name), HeaderValue::from_static(value)));
            response.headers_mut().extend(headers);
            Ok::<_, Infallible>(response)
        }
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LARGEST_HEAD);
    // A client that breaks off or talks nonsense loses its own connection, and nothing else.
    let _ = http.serve_connection(TokioIo::new(stream), service).await;
}

async fn respond(site: Arc<Site>, request: Request<Incoming>) -> Response {
    let (head, body) = request.into_parts();
    let Some(path) = site.guard.admit(&head) else { return empty(StatusCode::FORBIDDEN) };
    match (&head.method, path.strip_prefix("/api/")) {
        (&Method::POST, Some(name)) => match read_question(body).await {
            Ok(question) => answer(site.clone(), name.to_owned(), question).await,
            Err(status) => empty(status),
        },
        // The page's links are relative to the slash.
        (&Method::GET, None) if path.is_empty() => {
            let mut response = empty(StatusCode::TEMPORARY_REDIRECT);
            let location = HeaderValue::try_from(format!("{}/", head.uri.path()));
            response.headers_mut().extend(location.map(|location| (header::LOCATION, location)));
            response
        }
        (&Method::GET | &Method::HEAD, None) => {
            assets::find(path).map_or_else(|| empty(StatusCode::NOT_FOUND), |(kind, text)| content(kind, text))
        }
        _ => empty(StatusCode::METHOD_NOT_ALLOWED),
    }
}

async fn read_question(body: Incoming) -> Result<Question, StatusCode> {
    if body.size_hint().lower() > LARGEST_BODY as u64 {
        return Err(StatusCode::PAYLOAD_TOO_LARGE);
    }
    match timeout(PATIENCE, Limited::new(body, LARGEST_BODY).collect()).await {
        Ok(Ok(body)) => serde_json::from_slice(&body.to_bytes()).map_err(|_| StatusCode::BAD_REQUEST),
        Ok(Err(cause)) if cause.is::<LengthLimitError>() => Err(StatusCode::PAYLOAD_TOO_LARGE),
        Ok(Err(_)) => Err(StatusCode::BAD_REQUEST),
        Err(_elapsed) => Err(StatusCode::REQUEST_TIMEOUT),
    }
}

/// hyper drops a response's future when its client hangs up, which is how the page cancels a query.
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

async fn answer(site: Arc<Site>, name: String, question: Question) -> Response {
    let _cancel = CancelOnDrop(question.cancel.clone());
    let work = move || site.explorer.answer(&name, &question).map(|answer| answer.to_string());
    match tokio::task::spawn_blocking(work).await {
        Ok(Some(json)) => content("application/json", json),
        Ok(None) => empty(StatusCode::NOT_FOUND),
        Err(_panic) => empty(StatusCode::INTERNAL_SERVER_ERROR),
    }
}

fn content(kind: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    response
}

fn empty(status: StatusCode) -> Response {
    let mut response = Response::default();
    *response.status_mut() = status;
    response
}
