//! The talk between `ogo test` and the runners that Cargo starts for it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::process::{Child, ExitStatus};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The variable that tells a runner where to call.
pub(super) const ADDRESS_VARIABLE: &str = "OGO_TEST_SOCKET";

/// What Cargo or rustdoc wants to have run.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) program: OsString,
    pub(super) arguments: Vec<OsString>,
    pub(super) folder: OsString,
    pub(super) variables: Vec<(OsString, OsString)>,
}

/// Has `ogo test` run a program, and says whether that succeeded.
pub(crate) fn hand_over(program: &OsString, arguments: &[OsString]) -> Result<bool> {
    let address =
        std::env::var_os(ADDRESS_VARIABLE).ok_or_else(|| Error::usage("only `ogo test` runs this command"))?;
    let ask = || {
        let (program, arguments, variables) = (program.clone(), arguments.to_vec(), std::env::vars_os().collect());
        let request = Request { program, arguments, folder: std::env::current_dir()?.into(), variables };
        let mut stream = UnixStream::connect(&address)?;
        writeln!(stream, "{}", serde_json::to_string(&request)?)?;
        let mut has_passed = [0];
        stream.read_exact(&mut has_passed).map(|()| has_passed == [1])
    };
    ask().map_err(|cause: io::Error| Error::source(format!("`ogo test` has stopped: {cause}")))
}

/// A socket in a folder that only this user can enter.
pub(super) struct Listener {
    socket: UnixListener,
    /// It leads through `/proc`, since the path of a socket must be short and that of the folder may not be.
    pub(super) address: String,
    _folder: (File, tempfile::TempDir),
}

impl Listener {
    pub(super) fn new() -> Result<Self> {
        let open = || {
            let folder =
                tempfile::Builder::new().prefix("ogo-test").permissions(PermissionsExt::from_mode(0o700)).tempdir()?;
            let handle = File::open(folder.path())?;
            let address = format!("/proc/{}/fd/{}/socket", std::process::id(), handle.as_raw_fd());
            Ok(Self { socket: UnixListener::bind(&address)?, address, _folder: (handle, folder) })
        };
        open().map_err(|cause: io::Error| Error::file("make a socket in", &std::env::temp_dir(), cause))
    }

    /// Answers each request, in turn, until Cargo ends. After an error the rest are refused.
    pub(super) fn serve(
        &self,
        mut cargo: Child,
        mut answer: impl FnMut(&Request) -> Result<bool>,
    ) -> Result<ExitStatus> {
        let lost = |cause: io::Error| Error::source(format!("cannot follow `cargo test`: {cause}"));
        let address = self.address.clone();
        // A call without a request says that Cargo has ended.
        let waiter = std::thread::spawn(move || (cargo.wait(), UnixStream::connect(address)).0);
        let mut result = Ok(());
        loop {
            let (mut stream, mut line) = (self.socket.accept().map_err(lost)?.0, String::new());
            if BufReader::new(&stream).read_line(&mut line).map_err(lost)? == 0 {
                break;
            }
            let mut has_passed = false;
            result = result.and_then(|()| {
                let request = serde_json::from_str(&line).map_err(|cause| lost(cause.into()))?;
                answer(&request).map(|answer| has_passed = answer)
            });
            let _ = stream.write_all(&[has_passed.into()]);
        }
        let status = waiter.join().unwrap_or_else(|_| Err(io::ErrorKind::Other.into())).map_err(lost)?;
        result.map(|()| status)
    }
}
