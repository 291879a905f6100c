//! A program on a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::libc;
use nix::pty::{Winsize, openpty};

/// How long the program may take to show something.
const PATIENCE: Duration = Duration::from_secs(60);

/// A program whose three streams are a pseudo-terminal. It is killed on drop.
pub struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<u8>,
}

impl Terminal {
    /// Starts `command` on a terminal of the given width.
    pub fn start(mut command: Command, columns: u16) -> Self {
        let size = Winsize { ws_row: 40, ws_col: columns, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = openpty(&size, None).expect("a pseudo-terminal");
        for end in [&pty.master, &pty.slave] {
            fcntl(end, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC)).expect("the descriptor is open");
        }
        let slave = || pty.slave.try_clone().expect("a free descriptor");
        command.stdin(slave()).stdout(slave()).stderr(slave()).env("TERM", "xterm");
        // SAFETY: both calls are async-signal-safe, and TIOCSCTTY takes no pointer.
        unsafe {
            // As its controlling terminal, this turns Ctrl-C into a signal.
            command.pre_exec(|| match (libc::setsid(), libc::ioctl(0, libc::TIOCSCTTY, 0)) {
                (0.., 0) => Ok(()),
                _ => Err(std::io::Error::last_os_error()),
            });
        }
        let child = command.spawn().expect("the program starts");
        let keyboard = File::from(pty.master);
        let output = std::io::BufReader::new(keyboard.try_clone().expect("a free descriptor"));
        let (sender, screen) = mpsc::channel();
        std::thread::spawn(move || output.bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte)));
        Self { child, keyboard, screen }
    }

    /// The process id.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Types `keys`.
    pub fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).expect("the terminal is open");
    }

    /// Waits for `text`, and returns all that was shown up to its end since the last wait.
    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        let (mut shown, deadline) = (Vec::new(), Instant::now() + PATIENCE);
        while !shown.ends_with(text.as_bytes()) {
            match self.screen.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(byte) => shown.push(byte),
                Err(_) => panic!("{text:?} did not show after {:?}", String::from_utf8_lossy(&shown)),
            }
        }
        String::from_utf8_lossy(&shown).into()
    }

    /// Waits for the program's exit code.
    pub fn exit_code(&mut self) -> Option<i32> {
        self.child.wait().expect("the child is ours").code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        // It may have exited already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
