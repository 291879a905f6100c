//! What the body of an `async` function or block says that its type does not.

use super::entry::Entry;
use super::functions::Functions;
use super::info::DebugInfo;
use super::types::TypeId;

/// A variable that a coroutine's body declares, in whichever scope.
pub(crate) struct Declared<'p> {
    pub name: &'p str,
    pub ty: TypeId,
    /// Inside a macro of another crate, the file and line of the macro's call.
    pub position: Option<(&'p str, u32)>,
    pub home: Home,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Home {
    /// In the coroutine, at this offset.
    Saved(u64),
    Frame,
    /// Optimised code does not say.
    Unknown,
}

/// The path of a coroutine's body, in which a method lies under its type.
pub(super) fn coroutine_path(functions: &Functions, ty: TypeId) -> Option<String> {
    functions.body_of(ty).map(|body| functions.info.item_path(&body))
}

/// In order of declaration. The captures, or the arguments, come first.
pub(super) fn coroutine_variables(functions: &Functions, ty: TypeId) -> Vec<Declared<'_>> {
    let Some(mut cursor) = functions.body_of(ty).and_then(|body| body.descendants()) else { return Vec::new() };
    // How many blocks of the body itself, and not of a call inlined into it, enclose the cursor.
    let (mut variables, mut open) = (Vec::new(), 0);
    while let Ok(Some(head)) = cursor.advance() {
        open = open.min(head.depth);
        let own_tag = (head.depth == open).then(|| head.abbreviation.tag());
        open += isize::from(own_tag == Some(gimli::DW_TAG_lexical_block));
        if own_tag == Some(gimli::DW_TAG_variable) {
            let Ok(entry) = cursor.read(&head) else { break };
            variables.extend(declared(&functions.info, &entry));
        } else if cursor.skip(&head).is_err() {
            break;
        }
    }
    variables
}

fn declared<'p>(info: &DebugInfo, variable: &Entry<'p>) -> Option<Declared<'p>> {
    let (name, ty) = (variable.name()?, info.type_of_value(variable)?);
    let home = match info.is_optimized[variable.id.unit as usize] {
        true => Home::Unknown,
        false => saved_offset(variable).map_or(Home::Frame, Home::Saved),
    };
    Some(Declared { name, ty, position: variable.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line), home })
}

/// Unoptimised code loads the coroutine's address from a slot of the frame, and adds an offset.
fn saved_offset(variable: &Entry) -> Option<u64> {
    use gimli::Operation::{Deref, FrameOffset, PlusConstant};
    let expression = variable.value(gimli::DW_AT_location)?.exprloc_value()?;
    let mut operations = expression.operations(variable.unit().header.encoding());
    match std::iter::from_fn(|| operations.next().ok()?).collect::<Vec<_>>()[..] {
        [FrameOffset { .. }, Deref { .. }] => Some(0),
        [FrameOffset { .. }, Deref { .. }, PlusConstant { value }] => Some(value),
        _ => None,
    }
}
