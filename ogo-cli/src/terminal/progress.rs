//! A progress bar on the standard error, for work that passes a second on a terminal.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

/// Shows progress until it is dropped, and leaves nothing on the screen.
pub(crate) struct Progress {
    bar: ProgressBar,
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    /// Progress that stays hidden until its first phase is [reported](Self::reporter).
    pub(crate) fn new() -> Self {
        let bar = ProgressBar::hidden();
        let painter = std::io::stderr().is_terminal().then(|| {
            let (bar, (done, wait)) = (bar.clone(), mpsc::channel());
            let pause = move |time| wait.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            (done, std::thread::spawn(move || paint(&bar, pause)))
        });
        Self { bar, painter }
    }

    /// Progress of work whose size is unknown.
    pub(crate) fn of(phase: &str) -> Self {
        let progress = Self::new();
        progress.reporter()(phase, 0, 0);
        progress
    }

    /// Shows progress while `work` runs.
    pub(crate) fn during<T>(phase: &str, work: impl FnOnce() -> T) -> T {
        let _progress = Self::of(phase);
        work()
    }

    /// A callback for the phase, the work done and the total, which is 0 if it is unknown.
    pub(crate) fn reporter(&self) -> impl Fn(&str, u64, u64) + Send + Sync + use<> {
        let bar = self.bar.clone();
        move |phase, done, total| {
            bar.set_message(phase.to_owned());
            bar.set_length(total);
            bar.set_position(done);
        }
    }
}

/// Draws the bar for as long as `pause` returns true.
fn paint(bar: &ProgressBar, pause: impl Fn(Duration) -> bool) {
    let style = |template| ProgressStyle::with_template(template).expect("the template is valid");
    let (spinner, meter) = (style("{spinner} {msg} {elapsed}"), style("{spinner} {msg} {bar:30} {percent}% {elapsed}"));
    let mut delay = DELAY;
    while pause(delay) {
        delay = TICK;
        if !bar.message().is_empty() {
            bar.set_style(if bar.length() > Some(0) { meter.clone() } else { spinner.clone() });
            if bar.is_hidden() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.tick();
        }
    }
    bar.finish_and_clear();
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((done, thread)) = self.painter.take() {
            drop(done);
            let _ = thread.join();
        }
    }
}
