//! Where a walk starts: statics, thread-locals and the variables of every frame.

pub(crate) mod activity;
mod assemble;
mod cleanup;
mod ending;
mod environment;
mod evaluate;
mod frames;
mod futures;
mod model;
mod statics;
mod tls;
mod unwind;

use std::ops::Range;

pub(crate) use self::cleanup::Holdings;
use self::frames::Sites;
pub(crate) use self::futures::place_futures;
pub(crate) use self::model::{Environment, Frame, Owned, Place, Roots, ThreadRoots, UntypedStatic, Variable};
use self::unwind::{Activation, Unwinder};
use crate::debuginfo::{Program, Static, calls_not_begun};
use crate::target::{Capture, Gap, Memory, RegionKind, Thread, arch};

/// Finds the roots, and gives synthetic addresses to the values that have none.
///
/// With `wanted`, the names of some roots, it leaves out most that have other names, and all untyped data.
pub(crate) fn collect(program: &Program, capture: &mut Capture, wanted: Option<&[String]>) -> Roots {
    let wanted = Wanted::new(wanted);
    let (statics, thread_locals) = program
        .statics(|name| wanted.accepts(name))
        .into_iter()
        .filter(|found| wanted.accepts(last_segment(&found.path).as_bytes()))
        .partition::<Vec<_>, _>(|found| found.tls_offsets.is_empty());
    let (statics, described) = statics::locate(program, &mut capture.memory, statics);
    let untyped = if wanted.is_everything() { statics::untyped(program, &described) } else { Vec::new() };
    // With `wanted`, the process may be waiting.
    let release_pages = || wanted.is_everything().then(|| program.release_pages());
    release_pages();
    let mut collector = Collector {
        program,
        unwinder: Unwinder::new(program),
        sites: Sites::new(program, &wanted),
        memory: &mut capture.memory,
        thread_locals,
        breakpoint: capture.breakpoint.as_deref(),
        ending_scope: capture.ending_scope,
        gaps: program.gaps().to_vec(),
    };
    let threads = capture.threads.iter().map(|thread| collector.thread(thread, capture.selected_frame)).collect();
    release_pages();
    Roots { statics, threads, untyped, gaps: collector.gaps }
}

/// The last segments of the wanted names, if only some roots are wanted.
struct Wanted<'a>(Option<Vec<&'a str>>);

impl<'a> Wanted<'a> {
    fn new(names: Option<&'a [String]>) -> Self {
        Self(names.map(|names| names.iter().map(|name| last_segment(name)).collect()))
    }

    fn is_everything(&self) -> bool {
        self.0.is_none()
    }

    fn accepts(&self, name: &[u8]) -> bool {
        self.0.as_ref().is_none_or(|names| names.iter().any(|wanted| wanted.as_bytes() == name))
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

struct Collector<'a> {
    program: &'a Program,
    memory: &'a mut Memory,
    unwinder: Unwinder<'a>,
    sites: Sites<'a>,
    thread_locals: Vec<Static<'a>>,
    breakpoint: Option<&'a str>,
    ending_scope: Option<u64>,
    gaps: Vec<Gap>,
}

impl Collector<'_> {
    fn thread(&mut self, thread: &Thread, selected_frame: usize) -> ThreadRoots {
        let (mut activations, is_unwound) = self.unwinder.unwind(self.memory, &thread.registers);
        if let Some((scope, top)) = self.ending_scope.filter(|_| thread.current).zip(activations.first_mut()) {
            (top.instruction, top.is_ending) = (scope, true);
        }
        let tls = tls::locate(self.program, self.memory, &thread.registers, &self.thread_locals);
        let stack = live_stack(self.memory, thread, &activations, tls.lowest);
        let mut frames = self.sites.frames(self.memory, &self.unwinder, &activations, &mut self.gaps);
        if let Some((place, top)) = self.breakpoint.filter(|_| thread.current).zip(activations.first()) {
            frames.drain(..calls_not_begun(self.program, top.instruction, place));
        }
        fit_to_stack(&mut frames, &stack);
        // A source that has no registers for a thread says so itself.
        let gap = |reason: &str, hides_roots: bool| Gap {
            partial: hides_roots && !frames.is_empty(),
            ..Gap::minor(reason, format!("thread {}", thread.id))
        };
        self.gaps.extend((!is_unwound).then(|| gap("stack not fully unwound", !frames.iter().any(starts_thread))));
        self.gaps.extend((!tls.is_complete).then(|| gap("thread-locals not found", !self.thread_locals.is_empty())));
        ThreadRoots {
            id: thread.id,
            name: thread.name.clone(),
            current: thread.current,
            signal: thread.signal,
            selected_frame: thread.current.then_some(selected_frame),
            thread_locals: tls.variables,
            untyped_tls: tls.untyped,
            registers: thread.registers.words().collect(),
            stack,
            frames,
        }
    }
}

/// Whether no code of the program's can lie beyond the frame.
fn starts_thread(frame: &Frame) -> bool {
    frame.function.starts_with("std::")
        && ["::lang_start", "::thread_start"].iter().any(|name| frame.function.contains(name))
}

/// The used part of the stack that the outermost frame lies on. A signal handler may be running on another.
fn live_stack(memory: &Memory, thread: &Thread, activations: &[Activation], tls: Option<u64>) -> Range<u64> {
    let Some(outermost) = activations.last() else { return 0..0 };
    let Some(region) = memory.region(outermost.extent.start) else { return 0..0 };
    // After an overflow the stack pointer lies below the region.
    let lowest = activations
        .iter()
        .rev()
        .take_while(|frame| region.range().contains(&frame.extent.end.saturating_sub(1)))
        .last();
    let start = lowest.unwrap_or(outermost).extent.start.max(region.start);
    // A spawned thread's TLS and descriptor lie at the top of its stack's mapping.
    let above =
        [tls, thread.registers.thread_pointer()].into_iter().flatten().filter(|top| (start..region.end).contains(top));
    let end = match above.min() {
        Some(top) => top,
        None if region.kind == RegionKind::Heap => outermost.extent.end,
        None => region.end.min(outermost.extent.end.saturating_add(MAX_UNREACHED)),
    };
    start..end
}

/// How much above the last frame counts as stack where nothing marks its top: all that Linux gives by default.
const MAX_UNREACHED: u64 = 2048 * arch::PAGE;

/// Gives the last frame what the unwinder did not reach, and takes from the frames what lies below the stack.
fn fit_to_stack(frames: &mut [Frame], stack: &Range<u64>) {
    if let Some(last) = frames.last_mut() {
        last.extent.end = last.extent.end.max(stack.end);
    }
    for frame in frames.iter_mut().filter(|frame| frame.extent.contains(&stack.start)) {
        frame.extent.start = stack.start;
    }
}
