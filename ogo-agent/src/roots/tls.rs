//! Thread-local storage, as glibc lays it out.

use std::ops::Range;

use super::Variable;
use super::evaluate::Context;
use super::statics::Found;
use crate::debuginfo::{Binary, Program, Static, TlsAnchor};
use crate::target::arch::descriptor::{self, DTV_ENTRY};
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
    let Some(pointer) = registers.thread_pointer().filter(|&pointer| memory.word(pointer) == Some(pointer)) else {
        return ThreadStorage::default();
    };
    let (mut found, mut areas, mut is_complete) = (Found::default(), Vec::new(), true);
    for (module, binary) in program.binaries().iter().enumerate() {
        let Some((template, align)) = binary.tls_template() else { continue };
        let own = thread_locals.iter().filter(|item| item.module == module);
        let block = if module == 0 {
            executable_block(pointer, &template, align)
        } else {
            library_block(memory, pointer, binary)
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
    areas.push(pointer..pointer + descriptor::SIZE);
    areas.extend(vector(memory, pointer));
    let untyped = areas.into_iter().flat_map(|area| found.described.outside(area)).collect();
    ThreadStorage { variables: found.variables, untyped, lowest, is_complete }
}

/// The executable's block ends at the thread pointer, less the padding that keeps the template's alignment.
fn executable_block(pointer: u64, template: &Range<u64>, align: u64) -> Option<Block> {
    Some(Block::At(pointer.checked_sub(template.end.checked_next_multiple_of(align)? - template.start)?))
}

fn library_block(memory: &Memory, pointer: u64, binary: &Binary) -> Option<Block> {
    match binary.tls_anchor()? {
        TlsAnchor::Distance { address, offset } => {
            Some(Block::At(pointer.wrapping_add(memory.word(address)?).wrapping_sub(offset)))
        }
        TlsAnchor::Index { address } => {
            let vector = vector(memory, pointer)?;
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

fn vector(memory: &Memory, pointer: u64) -> Option<Range<u64>> {
    let start = memory.word(pointer + descriptor::DTV)?.checked_sub(DTV_ENTRY)?;
    let len = memory.word(start).filter(|&len| len <= MAX_MODULES)?;
    Some(start..start + (len + 2) * DTV_ENTRY)
}
