//! Runs DWARF expressions.

use gimli::{EvaluationResult as Needs, LittleEndian, Value};

use crate::debuginfo::Expression;
use crate::target::{Memory, Registers};

pub(super) type Reader<'a> = gimli::EndianSlice<'a, LittleEndian>;
pub(super) type Outcome<'a> = gimli::Location<Reader<'a>>;

/// Expressions can loop.
const MAX_OPERATIONS: u32 = 10_000;

/// What an expression may ask about. It fails if it asks for what is not known.
#[derive(Clone, Copy, Default)]
pub(super) struct Context<'a> {
    pub registers: Option<&'a Registers>,
    pub frame_base: Option<u64>,
    pub cfa: Option<u64>,
    /// Whether the function is in its prologue or epilogue, where nothing is at its usual place in the frame.
    pub lacks_frame: bool,
    /// The address of the thread's TLS block, and the offsets in it that are real.
    pub tls: Option<(u64, &'a [u64])>,
    /// The value that a register had on entry to the function.
    pub entry_value: Option<&'a EntryValue<'a>>,
}

pub(super) type EntryValue<'a> = dyn Fn(&Memory, u16) -> Option<u64> + 'a;

impl Context<'_> {
    /// Runs an expression that has no pieces.
    pub fn run<'p>(&self, memory: &Memory, expression: Expression<'p>) -> Option<Outcome<'p>> {
        self.finish(evaluation(expression.bytes, expression.encoding()), memory, Some(expression))
    }

    /// The number that an expression computes, or that the register it names holds.
    pub fn number(&self, memory: &Memory, expression: Expression) -> Option<u64> {
        self.as_number(self.run(memory, expression)?)
    }

    fn as_number(&self, outcome: Outcome) -> Option<u64> {
        match outcome {
            Outcome::Address { address } => Some(address),
            Outcome::Value { value } => value.to_u64(!0).ok(),
            Outcome::Register { register } => self.registers?.get(register.0),
            _ => None,
        }
    }

    /// `source` is what the operands refer to; an unwind table has none.
    fn finish<'p>(
        &self,
        mut evaluation: gimli::Evaluation<Reader<'p>>,
        memory: &Memory,
        source: Option<Expression>,
    ) -> Option<Outcome<'p>> {
        let typed =
            |bits, ty| bits_as(bits, source.map_or(Some(gimli::ValueType::Generic), |source| source.value_type(ty))?);
        let relocate = |address| source?.binary().relocate(address);
        let mut needs = evaluation.evaluate().ok()?;
        loop {
            let resumed = match needs {
                Needs::Complete => return evaluation.result().pop().map(|piece| piece.location),
                Needs::RequiresMemory { address, size, base_type, .. } => {
                    let bits = memory
                        .bytes(address, size.into())?
                        .iter()
                        .rev()
                        .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
                    evaluation.resume_with_memory(typed(bits, base_type)?)
                }
                Needs::RequiresRegister { register, .. }
                    if self.lacks_frame && self.registers?.roles.addresses_frame(register.0) =>
                {
                    return None;
                }
                Needs::RequiresRegister { register, base_type } => {
                    evaluation.resume_with_register(typed(self.registers?.get(register.0)?, base_type)?)
                }
                Needs::RequiresFrameBase => evaluation.resume_with_frame_base(self.frame_base?),
                Needs::RequiresCallFrameCfa => evaluation.resume_with_call_frame_cfa(self.cfa?),
                Needs::RequiresTls(offset) => {
                    let (block, _) = self.tls.filter(|(_, real)| real.contains(&offset))?;
                    evaluation.resume_with_tls(block.checked_add(offset)?)
                }
                Needs::RequiresRelocatedAddress(address) => {
                    evaluation.resume_with_relocated_address(relocate(address)?)
                }
                Needs::RequiresIndexedAddress { index, relocate: is_address } => {
                    let value = source?.indexed_address(index)?;
                    evaluation.resume_with_indexed_address(if is_address { relocate(value)? } else { value })
                }
                Needs::RequiresBaseType(offset) => evaluation.resume_with_base_type(source?.value_type(offset)?),
                Needs::RequiresEntryValue(inner) => {
                    let gimli::Operation::Register { register } =
                        inner.operations(source?.encoding()).next().ok()??
                    else {
                        return None;
                    };
                    evaluation.resume_with_entry_value(Value::Generic(self.entry_value?(memory, register.0)?))
                }
                Needs::RequiresAtLocation(_) | Needs::RequiresParameterRef(_) => return None,
            };
            needs = resumed.ok()?;
        }
    }
}

/// Runs an expression of an unwind table. That of a register starts with the CFA on its stack.
pub(super) fn unwind_expression(
    bytes: &[u8],
    encoding: gimli::Encoding,
    memory: &Memory,
    registers: &Registers,
    cfa: Option<u64>,
) -> Option<u64> {
    let mut evaluation = evaluation(bytes, encoding);
    if let Some(cfa) = cfa {
        evaluation.set_initial_value(cfa);
    }
    let context = Context { registers: Some(registers), cfa, ..Context::default() };
    context.as_number(context.finish(evaluation, memory, None)?)
}

fn evaluation(bytes: &[u8], encoding: gimli::Encoding) -> gimli::Evaluation<Reader<'_>> {
    let mut evaluation = gimli::Evaluation::new(Reader::new(bytes, LittleEndian), encoding);
    evaluation.set_max_iterations(MAX_OPERATIONS);
    evaluation
}

fn bits_as(bits: u64, ty: gimli::ValueType) -> Option<Value> {
    match ty {
        gimli::ValueType::Generic => Some(Value::Generic(bits)),
        _ => Value::parse(ty, Reader::new(&bits.to_le_bytes(), LittleEndian)).ok(),
    }
}

#[cfg(test)]
mod tests {
    use gimli::{DW_OP_breg0, DW_OP_deref, DW_OP_plus_uconst, DW_OP_skip};

    use super::*;

    fn evaluate(bytes: &[u8], cfa: Option<u64>) -> Option<u64> {
        let (memory, mut registers) =
            (Memory::from_pieces([(0x1008, 77_u64.to_le_bytes().into())]), Registers::default());
        registers.set(0, 0x1000);
        let encoding = gimli::Encoding { address_size: 8, format: gimli::Format::Dwarf32, version: 4 };
        unwind_expression(bytes, encoding, &memory, &registers, cfa)
    }

    #[test]
    fn an_expression_reads_registers_memory_and_the_frame_address() {
        assert_eq!(evaluate(&[DW_OP_breg0.0, 8, DW_OP_deref.0], None), Some(77));
        assert_eq!(evaluate(&[DW_OP_plus_uconst.0, 4], Some(100)), Some(104));
    }

    #[test]
    fn what_is_unknown_or_never_ends_has_no_value() {
        assert_eq!(evaluate(&[DW_OP_breg0.0 + 1, 0], None), None);
        assert_eq!(evaluate(&[DW_OP_breg0.0, 0, DW_OP_deref.0], None), None);
        assert_eq!(evaluate(&[DW_OP_skip.0, 0xfd, 0xff], None), None);
    }
}
