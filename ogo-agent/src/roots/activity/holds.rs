//! The locks that a thread holds.
//!
//! A frame holds what its landing pad would unlock. Where a call has no pad because it cannot unwind, the frame holds
//! what the rest of its function would unlock.

use std::ops::Range;

use super::code::{Code, is_program_code, raw_lock_of, runs_task};
use super::explore::{EXCEPTION, Explored, Explorer, Outcome, Release};
use super::{Hold, Stack};
use crate::arch::Processor;
use crate::roots::cleanup::LandingPads;
use crate::target::Memory;

pub(super) struct Search<'a, 'p> {
    pub code: &'a mut Code<'p>,
    pub memory: &'a Memory,
    pub stack: &'a Stack,
    pub unwinds: bool,
    /// The lock that the thread is blocked on.
    pub awaited: Option<u64>,
}

impl<'a> Search<'a, '_> {
    pub fn holds(&mut self) -> Vec<Hold> {
        let mut by_frame = self.unwind();
        let lacks_pad = |&frame: &usize| by_frame[frame].is_none() && self.may_hold_without_pad(frame, &by_frame);
        let unread: Vec<_> = (0..by_frame.len()).filter(lacks_pad).collect();
        let condvar = self.stack.condvar_frame();
        let continued = self.run_on(unread.last().copied().max(condvar).map_or(0, |last| last + 1));
        for frame in unread {
            by_frame[frame] = Some(continued[frame].released_first());
        }
        // `Condvar::wait` owns a guard whose mutex it has unlocked, and will lock again.
        let in_condvar = &continued[..condvar.map_or(0, |frame| frame + 1)];
        let is_let_go = |address: u64| {
            condvar.is_some() && self.awaited == Some(address)
                || in_condvar.iter().any(|it| it.wanted.contains(&address))
        };
        let releases = by_frame
            .into_iter()
            .enumerate()
            .flat_map(|(frame, all)| all.into_iter().flatten().map(move |it| (frame, it)));
        let releases: Vec<_> = releases.filter(|(_, release)| !is_let_go(release.address)).collect();
        releases.into_iter().map(|(frame, release)| self.hold(frame, &release)).collect()
    }

    /// What each frame would release in a panic, where its landing pad tells.
    fn unwind(&mut self) -> Vec<Option<Vec<Release>>> {
        let (mut before, frames) = (Outcome::default(), self.stack.frames.len());
        let released = |frame: usize| {
            let activation = &self.stack.frames[frame].0;
            (!activation.is_interrupted && !self.stack.frames[frame].1.sites.is_empty()).then_some(())?;
            let pad = LandingPads::of(self.code.program, self.memory, activation.instruction)?
                .of_call(activation.instruction)?;
            let mut processor = self.processor(frame, pad, &before);
            processor.pass_call(Some(EXCEPTION));
            let mut explored = self.explore(frame, processor, before.taken.clone());
            let released = explored.always_released();
            before = explored.finished.drain(..).next()?;
            Some(released)
        };
        (0..frames).map(released).collect()
    }

    fn may_hold_without_pad(&self, frame: usize, by_frame: &[Option<Vec<Release>>]) -> bool {
        let (activation, calls) = &self.stack.frames[frame];
        let has_caught = || {
            let pads = LandingPads::of(self.code.program, self.memory, activation.instruction);
            pads.is_some_and(|pads| pads.of_call(activation.instruction).is_some())
        };
        let calls_c = || self.stack.frames[frame - 1].1.sites.is_empty();
        // Link-time optimisation finds out that waiting for a lock never panics.
        let calls_lock = calls.is_optimized && self.awaited.is_some() && by_frame[..frame].iter().all(Option::is_none);

        let is_of_interest =
            calls.in_program().is_some() || calls.is_in_once() && self.stack.first_in_program() < frame;
        is_of_interest && (!self.unwinds || activation.is_interrupted || calls_c() || calls_lock || has_caught())
    }

    /// What each of the innermost frames would do once its call has returned.
    fn run_on(&mut self, frames: usize) -> Vec<Explored> {
        let mut before = Outcome { taken: self.awaited.into_iter().collect(), ..Outcome::default() };
        let continued = |frame: usize| {
            let (activation, calls) = &self.stack.frames[frame];
            // What follows a call that never returns is unrelated code.
            if calls.sites.is_empty() || !activation.is_interrupted && !self.can_return(frame - 1) {
                return Explored::default();
            }
            let next = activation.instruction + u64::from(!activation.is_interrupted);
            let mut processor = self.processor(frame, next, &before);
            processor.progress_mut().private =
                Some(self.stack.extent().start.saturating_sub(CALLEES)..self.stack.extent().end);
            // Unoptimised code gets each guard from a call, so it is never known to release the one that it waits for.
            let taken = if calls.is_optimized { before.taken.clone() } else { Vec::new() };
            let explored = self.explore(frame, processor, taken);
            if let Some(way) = explored.finished.first() {
                before.stores.clone_from(&way.stores);
            }
            let kept = explored.finished.iter().flat_map(|way| &way.taken);
            kept.for_each(|address| before.taken.extend((!before.taken.contains(address)).then_some(address)));
            explored
        };
        (0..frames).map(continued).collect()
    }

    fn can_return(&self, frame: usize) -> bool {
        let function = self.code.program.calls_at(self.stack.frames[frame].0.instruction).pop();
        function.is_none_or(|function| function.has_epilogue() || self.stack.frames[frame].0.is_interrupted)
    }

    fn processor(&self, frame: usize, next: u64, before: &Outcome) -> Processor<'a> {
        let mut processor = self.code.program.arch().emulator(
            self.memory,
            &self.stack.frames[frame].0.registers,
            self.stack.thread_pointer,
            next,
        );
        // What lies below the frame is of no more use, and a deep stack would pile it up.
        let used = self.stack.extent().start.saturating_sub(CALLEES)..self.stack.frames[frame].0.extent.start;
        processor.progress_mut().stores = before
            .stores
            .iter()
            .filter(|(address, _)| !used.contains(address))
            .map(|(&at, &byte)| (at, byte))
            .collect();
        processor
    }

    fn explore(&mut self, frame: usize, processor: Processor<'_>, taken: Vec<u64>) -> Explored {
        let function: Option<Range<u64>> = self.code.function_at(self.stack.frames[frame].0.instruction).code.clone();
        let drops_futures = !self.stack.frames[..=frame].iter().any(|(_, calls)| calls.polls_future);
        let mut explorer = Explorer { code: self.code, drops_futures, is_dropping: false };
        function.map_or_else(Explored::default, |function| explorer.explore(processor, function, taken))
    }

    fn hold(&mut self, frame: usize, release: &Release) -> Hold {
        let chain: Vec<_> = release.calls.iter().map(|&instruction| self.code.calls_at(instruction)).collect();
        let (frames, calls) = (&self.stack.frames, &self.stack.frames[frame].1);
        let inside_out = chain.iter().rev().flat_map(|calls| calls.functions());
        let raw = inside_out.take_while(|function| !is_program_code(function)).find_map(raw_lock_of);
        // Of the functions that are inlined here, the guard belongs to the one whose cleanup it is part of.
        let mut cleaning = chain[0].functions().filter(|function| is_program_code(function));
        let owner = cleaning.find_map(|function| calls.sites.iter().find(|site| site.function == function));
        // What a `Once` runs tells more than who called it.
        let runs = || frames[..frame].iter().rev().find_map(|(_, calls)| calls.in_program());
        let runs = raw.filter(|raw| raw.is_once()).and_then(|_| runs());
        let site = runs.or(owner).or_else(|| frames[frame..].iter().find_map(|(_, calls)| calls.in_program()));
        Hold {
            address: release.address,
            returns_permits: release.returns_permits,
            raw: raw.and_then(|raw| raw.at(self.memory, release.address)),
            site: site.cloned(),
            value: release.dropped.filter(|_| !calls.is_optimized),
            is_in_task: frames
                .iter()
                .position(|(_, calls)| calls.functions().any(runs_task))
                .is_some_and(|task| frame <= task),
        }
    }
}

/// How far below a thread's stack pointer the imagined calls of its innermost frame may reach.
const CALLEES: u64 = 64 << 10;
