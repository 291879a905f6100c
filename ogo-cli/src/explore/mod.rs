//! `ogo explore`: a page in the browser, and the server that answers its questions.
//!
//! | | |
//! |---|---|
//! | [`capture`] | the graph that is being browsed |
//! | [`api`] | an answer in JSON for each of the page's questions |
//! | [`guard`], [`assets`], [`server`] | who may ask, the page's files, and HTTP |
//! | `web/` | the page: plain ES modules, a file for each view |

mod api;
mod assets;
mod capture;
mod guard;
mod server;

use std::process::{Command, Stdio};

pub(crate) use self::api::Explorer;
pub(crate) use self::capture::Capture;
pub(crate) use self::server::Server;
use crate::terminal::Diagnostic;

/// Shows an address in the user's browser, without waiting for that.
pub(crate) fn open_in_browser(address: &str) {
    // `BROWSER` may be a list of commands, each with `%s` for the address.
    let chosen = std::env::var("BROWSER").unwrap_or_default();
    let start = |line: &str| {
        let words = shlex::split(line)?;
        let (program, arguments) = words.split_first()?;
        let mut command = Command::new(program);
        command.args(arguments.iter().map(|word| word.replace("%s", address)));
        command.args((!line.contains("%s")).then_some(address));
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
    };
    let browser = chosen.split(':').chain(["xdg-open"]).find_map(start);
    std::thread::spawn(|| {
        if !browser.is_some_and(|mut browser| browser.wait().is_ok_and(|status| status.success())) {
            Diagnostic::new("no browser could be started").help("open the address above in one").warn();
        }
    });
}
