//! The roots, with their shapes, in the form that every pass starts from.

use std::ops::Range;

use ogo_query::NodeId;
use rustc_hash::FxHashMap;

use crate::graph::{Area, RootRecord, names_variable};
use crate::roots::{self, Frame, Roots, ThreadRoots, Variable};
use crate::shape::{Layout, Place, Record, ShapeId, Shapes, Slot, capture_name};
use crate::target::Module;

/// A value that the user names by its address.
#[derive(Clone, Debug)]
pub(crate) struct AddressRoot {
    pub name: String,
    pub address: u64,
    pub shape: ShapeId,
    /// The length of the slice that it ends in, if it does.
    pub len: u64,
}

#[derive(Default)]
pub(crate) struct Plan {
    pub(super) variables: Vec<PlannedVariable>,
    pub(super) values: Vec<(ShapeId, Place)>,
    /// The types prove that every pointer is good and every block has one owner, so no claim needs a record.
    pub(super) is_tree: bool,
    /// A crate whose memory is walked only to be left out. Its tables of plain numbers get no nodes.
    pub unwanted_crate: Option<&'static str>,
    /// Threads and frames, each after its parent.
    pub(super) containers: Vec<Container>,
    pub(super) untyped_statics: Vec<(String, Range<u64>)>,
    /// The closures and futures that some frame is running, by their types.
    pub(super) running: FxHashMap<ShapeId, Vec<Running>>,
    pub(super) areas: Vec<(Range<u64>, Area)>,
    /// The live part of each thread's stack.
    pub(super) stacks: Vec<Range<u64>>,
}

pub(super) struct PlannedVariable {
    /// Which of ogo's own labels its node has.
    pub kind: ShapeId,
    pub name: String,
    pub path: String,
    pub container: Option<usize>,
    pub shape: ShapeId,
    /// Absent when it is optimised out.
    pub address: Option<u64>,
    pub len: u64,
    /// The addresses of the bytes that are optimised out.
    pub missing: Vec<Range<u64>>,
    pub owned: Option<roots::Owned>,
    /// It is another name for a value that lives elsewhere, as a closure's capture by reference is.
    pub is_alias: bool,
    /// Some of it is optimised out.
    pub hides_something: bool,
    /// It lies in the frame of a future. Had it been moved from before the last `.await`, this poll never wrote it.
    pub may_be_unset: bool,
}

impl PlannedVariable {
    /// One that belongs to no thread, and is whole.
    pub fn at(kind: ShapeId, name: String, shape: ShapeId, address: u64) -> Self {
        let (container, len, missing, owned, is_alias, may_be_unset, hides_something) = Default::default();
        let (path, address) = (name.clone(), Some(address));
        Self {
            kind,
            name,
            path,
            container,
            shape,
            address,
            len,
            missing,
            owned,
            is_alias,
            may_be_unset,
            hides_something,
        }
    }
}

pub(super) struct Container {
    pub record: RootRecord,
    pub parent: Option<usize>,
    /// Memory to scan for pointers, less the variables in it.
    pub untyped: Vec<Range<u64>>,
    pub registers: Vec<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct Running {
    pub address: Option<u64>,
    pub by_value: bool,
}

impl Plan {
    /// Every root. Of two locals, the one that is likelier to hold a value that both claim comes later: that of the
    /// spawned thread, of the inner frame, declared last.
    pub fn new(roots: &Roots, shapes: &Shapes, modules: &[Module]) -> Self {
        let mut plan = Self::default();
        for variable in &roots.statics {
            plan.add_variable(ShapeId::STATIC, variable, variable.path.clone(), None, shapes);
        }
        for thread in &roots.threads {
            plan.add_thread(thread, shapes);
        }
        plan.untyped_statics = roots.untyped.iter().map(|data| (data.path.clone(), data.range.clone())).collect();
        plan.areas.extend(plan.stacks.iter().map(|stack| (stack.clone(), Area::Stack)));
        plan.areas.extend(modules.iter().map(|module| (module.range.clone(), Area::Static)));
        plan
    }

    /// Only these values, which are known to be alive.
    pub fn of_values(values: Vec<(ShapeId, Place)>, is_tree: bool, areas: Vec<(Range<u64>, Area)>) -> Self {
        Self { values, is_tree, areas, ..Self::default() }
    }

    /// Keeps only the variables with these names, which need not be compiled or walked otherwise.
    pub fn keep_named(&mut self, names: &[String]) {
        self.variables.retain(|variable| names.iter().any(|name| names_variable(name, &variable.path)));
    }

    pub fn add_address(&mut self, root: AddressRoot) {
        let variable = PlannedVariable::at(ShapeId::ROOT, root.name, root.shape, root.address);
        self.variables.push(PlannedVariable { len: root.len, ..variable });
    }

    /// Memory through which the C runtime holds blocks.
    pub fn add_untyped(&mut self, path: &str, ranges: &[Range<u64>]) {
        self.untyped_statics.extend(ranges.iter().map(|range| (path.to_owned(), range.clone())));
    }

    /// The first nodes are the variables, and the next the threads and frames.
    pub(super) fn container_node(&self, index: usize) -> NodeId {
        NodeId((self.variables.len() + index) as u32)
    }

    pub(super) fn has_locals(&self) -> bool {
        self.variables.iter().any(|variable| variable.kind == ShapeId::LOCAL)
    }

    /// The paths of the locals whose frames do not tell whether they were moved from.
    pub fn unchecked_locals(&self) -> impl Iterator<Item = &str> {
        let locals = self.variables.iter().filter(|it| it.kind == ShapeId::LOCAL && it.owned.is_none());
        locals.map(|variable| variable.path.as_str())
    }

    /// Whether the values are read where they lie, in a program that asks about itself. Its threads are not ours to use.
    pub(super) fn is_in_place(&self) -> bool {
        self.variables.is_empty() && self.containers.is_empty()
    }

    /// Whether a frame is running a closure of this type as an `FnOnce`.
    pub(super) fn is_being_consumed(&self, shapes: &Shapes, closure: ShapeId) -> bool {
        let frames = self.running.get(&closure).filter(|_| shapes[closure].record().is_some());
        frames.is_some_and(|frames| frames.iter().any(|frame| frame.by_value))
    }

    /// Whether a frame is polling the future that has this state at this address.
    pub(super) fn is_being_polled(&self, shapes: &Shapes, state: ShapeId, address: u64) -> bool {
        self.running.iter().any(|(&future, frames)| {
            frames.iter().any(|frame| frame.address == Some(address)) && shapes[future].name == shapes[state].name
        })
    }

    /// The statics of std's standard streams, which own their buffers.
    pub(super) fn std_streams(&self) -> impl Iterator<Item = Range<u64>> {
        self.untyped_statics.iter().filter(|(path, _)| path.starts_with("std::io::")).map(|(_, range)| range.clone())
    }

    /// The static and thread-local memory that has no type.
    pub(super) fn untyped_ranges(&self) -> impl Iterator<Item = Range<u64>> {
        let threads = self.containers.iter().filter(|container| container.parent.is_none());
        self.untyped_statics.iter().map(|(_, range)| range).chain(threads.flat_map(|thread| &thread.untyped)).cloned()
    }

    fn add_thread(&mut self, thread: &ThreadRoots, shapes: &Shapes) {
        let &ThreadRoots { id, current, signal, .. } = thread;
        let parent = Some(self.containers.len());
        self.containers.push(Container {
            record: RootRecord::Thread { id, name: thread.name.clone(), current, signal },
            parent: None,
            untyped: thread.untyped_tls.clone(),
            registers: thread.registers.clone(),
        });
        self.stacks.push(thread.stack.clone());
        for variable in &thread.thread_locals {
            let added = self.add_variable(ShapeId::THREAD_LOCAL, variable, variable.path.clone(), parent, shapes);
            let extent = added.address.map(|address| address..address.saturating_add(shapes[added.shape].size));
            self.areas.extend(extent.map(|extent| (extent, Area::Tls)));
        }
        let first_frame = self.containers.len();
        for (index, frame) in thread.frames.iter().enumerate() {
            let (function, file, line) = (frame.function.clone(), frame.file.clone(), frame.line);
            let record = RootRecord::Frame {
                index: index as u32,
                function,
                file,
                line,
                selected: thread.selected_frame == Some(index),
            };
            self.containers.push(Container {
                record,
                parent,
                untyped: vec![frame.extent.clone()],
                registers: Vec::new(),
            });
        }
        for (index, frame) in thread.frames.iter().enumerate().rev() {
            self.add_locals(frame, first_frame + index, shapes);
        }
    }

    fn add_locals(&mut self, frame: &Frame, container: usize, shapes: &Shapes) {
        let (mut captures, mut future) = (Vec::new(), None);
        if let Some(environment) = &frame.environment {
            let shape = shapes.of(environment.ty);
            let (first_state, is_future) = match &shapes[shape].layout {
                Layout::Enum(states) => (states.outcomes().next().copied().unwrap_or(shape), true),
                _ => (shape, false),
            };
            captures = shapes[first_state].record().map(|record: &Record| record.fields.clone()).unwrap_or_default();
            let start = environment.address.unwrap_or(0);
            future = is_future.then(|| start..start.saturating_add(shapes[shape].size));
            // The variables of a closure that is consumed, and of a future being polled, are the owners.
            if environment.by_value || is_future {
                captures.retain(|capture| capture.is_borrowed);
            }
            self.running
                .entry(shape)
                .or_default()
                .push(Running { address: environment.address, by_value: environment.by_value });
        }
        for variable in &frame.variables {
            let name = capture_name(&variable.name);
            // A later variable of the same name shadows the capture.
            let capture = captures.iter().position(|capture| **shapes.text(capture.name) == *name);
            let is_alias = !variable.is_argument && capture.map(|position| captures.swap_remove(position)).is_some();
            let path = format!("{}::{}", frame.function, variable.name);
            let added = self.add_variable(ShapeId::LOCAL, variable, path, Some(container), shapes);
            added.is_alias = is_alias;
            added.may_be_unset = future.as_ref().zip(added.address).is_some_and(|(saved, at)| !saved.contains(&at));
            added.hides_something &= frame.is_optimized;
        }
    }

    fn add_variable(
        &mut self,
        kind: ShapeId,
        variable: &Variable,
        path: String,
        container: Option<usize>,
        shapes: &Shapes,
    ) -> &mut PlannedVariable {
        let (address, missing): (_, Vec<_>) = match &variable.place {
            roots::Place::At(address) => (Some(*address), Vec::new()),
            roots::Place::Partial { address, missing } => {
                (Some(*address), missing.iter().map(|bytes| address + bytes.start..address + bytes.end).collect())
            }
            roots::Place::OptimizedOut => (None, Vec::new()),
        };
        let (name, shape, position) = (variable.name.clone(), shapes.of(variable.ty), self.variables.len());
        let hides_something =
            address.map_or(!shapes[shape].is_zero_sized(), |start| holds_data(shapes, shape, start, &missing));
        self.variables.push(PlannedVariable {
            kind,
            name,
            path,
            container,
            shape,
            address,
            len: 0,
            missing,
            owned: variable.owned.clone(),
            is_alias: false,
            may_be_unset: false,
            hides_something,
        });
        &mut self.variables[position]
    }
}

/// Whether any of `bytes` is part of the value at `address`, and not just padding.
fn holds_data(shapes: &Shapes, shape: ShapeId, address: u64, bytes: &[Range<u64>]) -> bool {
    let inside = |slot: Slot| holds_data(shapes, slot.shape, address.wrapping_add(slot.offset), bytes);
    let end = address.saturating_add(shapes[shape].size);
    bytes.iter().any(|range| range.start.max(address) < range.end.min(end))
        && match &shapes[shape].layout {
            Layout::Record(record) => record.fields.iter().any(|field| inside(field.slot)),
            Layout::Wrapper(wrapper) => inside(wrapper.inner),
            _ => true,
        }
}
