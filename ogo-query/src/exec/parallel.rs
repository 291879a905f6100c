//! Sharing work between threads.

use std::ops::Range;
use std::sync::OnceLock;
use std::thread;

use super::pipeline::{Input, Start};
use super::{Frame, Runtime, was_stopped};
use crate::error::Result;
use crate::limits::with_stack;
use crate::plan::ops::{Op, OpKind, Source};

/// About the rows that are worth starting a thread for.
const ROWS_FOR_A_THREAD: usize = 1 << 15;

/// One of `parts` nearly equal ranges of `0..length`.
pub(super) fn part_of(length: usize, part: usize, parts: usize) -> Range<usize> {
    length * part / parts..length * (part + 1) / parts
}

/// Runs `work` for each part at once. The threads end with it, so none is left in a program that queries itself.
pub(super) fn in_parallel<T: Send>(parts: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    thread::scope(|scope| {
        let others: Vec<_> =
            (1..parts).map(|part| (part, thread::Builder::new().spawn_scoped(scope, move || work(part)))).collect();
        let first = work(0);
        let others = others.into_iter().map(|(part, spawned)| match spawned {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => work(part),
        });
        std::iter::once(first).chain(others).collect()
    })
}

impl Runtime<'_> {
    pub(super) fn threads_for(&self, rows: usize) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        match rows / ROWS_FOR_A_THREAD {
            // A method may be a closure over what is not `Sync`.
            _ if self.session.program.calls_methods => 1,
            _ if self.session.plan.statistics.tuning.eager => 3,
            0 | 1 => 1,
            wanted => wanted.min(*CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))),
        }
    }

    /// Adds every row of `input` to a state. There may be several, which then hold runs of the rows in order.
    pub(super) fn gather<S: Send>(
        &self,
        input: Input<'_>,
        frame: &mut Frame,
        new: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, &mut Frame) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let run = |input, frame: &mut Frame| {
            let mut state = new();
            was_stopped(self.produce(input, frame, &mut |frame| Ok(add(&mut state, frame)?))).map(|_| state)
        };
        let parts = if frame.is_worker { 1 } else { self.parts_of(input) };
        if parts == 1 {
            return Ok(vec![run(input, frame)?]);
        }
        let row = &frame.row;
        let states = in_parallel(parts, |part| {
            let mut frame = Frame { row: row.clone(), is_worker: true, ..Frame::new(self.session.program) };
            with_stack(self.session.stack_levels, || {
                run(Input { start: Start::Part(part, parts), ..input }, &mut frame)
            })
        });
        states.into_iter().collect()
    }

    fn parts_of(&self, input: Input<'_>) -> usize {
        let (Start::Once, [Op { kind: OpKind::Scan(scan), .. }, rest @ ..]) = (input.start, input.ops) else {
            return 1;
        };
        if !matches!(scan.source, Source::All) || scan.is_just_a_count() || !rest.iter().all(Op::is_stateless) {
            return 1;
        }
        let statistics = &self.session.plan.statistics;
        let nodes = scan.label.map_or(statistics.nodes, |label| statistics.label_counts[label]);
        self.threads_for(scan.work as usize).min(nodes.max(1))
    }
}
