//! Who may ask. Any local user and any open web page can reach a port of 127.0.0.1, so each request must prove itself.

use std::io::{self, Read};

use hyper::header::{HOST, ORIGIN};
use hyper::http::request::Parts;

/// Far more than can be guessed.
const TOKEN_BYTES: usize = 16;

pub(super) struct Guard {
    port: u16,
    /// The first part of every path. A cookie would also go to every other port of this host.
    token: String,
}

impl Guard {
    pub(super) fn new(port: u16) -> io::Result<Self> {
        let mut random = [0; TOKEN_BYTES];
        std::fs::File::open("/dev/urandom")?.read_exact(&mut random)?;
        Ok(Self { port, token: random.iter().map(|byte| format!("{byte:02x}")).collect() })
    }

    pub(super) fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    /// The path after the token, unless the request is to get nothing.
    pub(super) fn admit<'a>(&self, request: &'a Parts) -> Option<&'a str> {
        let mut hosts = request.headers.get_all(HOST).iter();
        // Another name for this address is a page that has rebound its own domain.
        let host = hosts.next()?.to_str().ok().filter(|host| self.is_own(host) && hosts.next().is_none())?;
        let is_same = |origin: &[u8]| origin.strip_prefix(b"http://") == Some(host.as_bytes());
        let is_from_here = request.headers.get_all(ORIGIN).iter().all(|origin| is_same(origin.as_bytes()));
        let is_for_here = request.uri.authority().is_none_or(|authority| authority == host);
        let (token, rest) = request.uri.path().strip_prefix('/')?.split_at_checked(self.token.len())?;
        (is_from_here && is_for_here && self.is_token(token)).then_some(rest)
    }

    fn is_own(&self, host: &str) -> bool {
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost")) && port == self.port.to_string()
    }

    /// Takes as long however much of it is right.
    fn is_token(&self, given: &str) -> bool {
        let differences = given.bytes().zip(self.token.bytes()).map(|(given, own)| given ^ own);
        differences.fold(0, |any, difference| std::hint::black_box(any | difference)) == 0
    }
}
