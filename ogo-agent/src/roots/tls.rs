//! Thread-local storage, as glibc lays it out.

use std::ops::Range;

use super::Variable;
use super::evaluate::Context;
use super::statics::Found;
use crate::arch::{Arch, DTV_ENTRY};
use crate::debuginfo::{Binary, Program, Static, TlsAnchor};
use crate::target::{Memory, Registers};

const UNALLOCATED: u64 = u64::MAX;
const MAX_MODULES: u64 = 1 << 16;

#[derive(Default)]
pub(super) struct ThreadStorage {
    pub variables: Vec<Variable>,
    pub untyped: Vec<Range<u64>>,
    /// The lowest address of the blocks that lie just below the thread pointer.
    pub lowest: Option<u64>,
    pub is_complete: bool,
}

enum Block {
    At(u64),
    /// The thread has not used the library's thread-locals.
    Unallocated,
}

pub(super) fn locate(
    program: &Program,
    memory: &mut Memory,
    registers: &Registers,
    thread_locals: &[Static],
) -> ThreadStorage {
    let arch = program.arch();
    let Some(pointer) = registers.thread_pointer().filter(|&pointer| arch.is_thread_pointer(memory, pointer)) else {
        return ThreadStorage::default();
    };
    let (mut found, mut areas, mut is_complete) = (Found::default(), Vec::new(), true);
    for (module, binary) in program.binaries().iter().enumerate() {
        let Some((template, align)) = binary.tls_template() else { continue };
        let own = thread_locals.iter().filter(|item| item.module == module);
        let block = if module == 0 {
            arch.executable_thread_locals(pointer, &template, align).map(Block::At)
        } else {
            library_block(arch, memory, pointer, binary)
        };
        match block {
            Some(Block::At(start)) => {
                areas.push(start..start.saturating_add(template.end - template.start));
                for item in own {
                    found.add(
                        program,
                        memory,
                        &Context { tls: Some((start, item.tls_offsets)), ..Context::default() },
                        item,
                    );
                }
            }
            Some(Block::Unallocated) => {}
            None => is_complete &= own.count() == 0,
        }
    }
    let beside_pointer = |start: &u64| *start < pointer && memory.region(*start) == memory.region(pointer);
    let lowest = areas.iter().map(|area| area.start).filter(beside_pointer).min();
    areas.push(arch.thread_descriptor().extent(pointer));
    areas.extend(vector(arch, memory, pointer));
    let untyped = areas.into_iter().flat_map(|area| found.described.outside(area)).collect();
    ThreadStorage { variables: found.variables, untyped, lowest, is_complete }
}

fn library_block(arch: &dyn Arch, memory: &Memory, pointer: u64, binary: &Binary) -> Option<Block> {
    match binary.tls_anchor()? {
        TlsAnchor::Distance { address, offset } => {
            Some(Block::At(pointer.wrapping_add(memory.word(address)?).wrapping_sub(offset)))
        }
        TlsAnchor::Index { address } => {
            let vector = vector(arch, memory, pointer)?;
            // The vector's length and generation come before entry 1.
            let entry = vector.start.checked_add(memory.word(address)?.checked_add(1)?.checked_mul(DTV_ENTRY)?)?;
            if !vector.contains(&entry) {
                return Some(Block::Unallocated);
            }
            Some(match memory.word(entry)? {
                0 | UNALLOCATED => Block::Unallocated,
                start => Block::At(start),
            })
        }
    }
}

fn vector(arch: &dyn Arch, memory: &Memory, pointer: u64) -> Option<Range<u64>> {
    let start = memory.word(arch.thread_descriptor().dtv(pointer))?.checked_sub(DTV_ENTRY)?;
    let len = memory.word(start).filter(|&len| len <= MAX_MODULES)?;
    Some(start..start + (len + 2) * DTV_ENTRY)
}
