//! The state machines of `async` functions and blocks.

use super::probe::Probe;
use super::record::source_name;
use super::{Field, Layout, Record, RecordKind, Standing};
use crate::debuginfo::{Kind, Member};

pub(super) fn is_future(ty: Probe<'_>) -> bool {
    ty.variants().first().is_some_and(|first| first.name == "Unresumed") && ty.bare_name().starts_with('{')
}

/// A future in one state, with the variables that it holds there: the one it awaits, then the latest first.
pub(super) fn state(ty: Probe<'_>, position: usize) -> Option<Layout> {
    let (unresumed, state) = (ty.variants().first()?, ty.variants().get(position)?);
    // Every state lists the arguments, after its own variables.
    let (saved, arguments) = state.members.split_at(state.members.len().checked_sub(unresumed.members.len())?);
    let argument = |member: &Member| Field::capture(&member.name, ty.enter(member));
    let is_scalar = |member: &Member| matches!(ty.enter(member).ty.kind, Kind::Base(_) | Kind::Enumeration { .. });

    let is_suspended = state.name.starts_with("Suspend");
    let mut fields = Vec::new();
    if position == 0 {
        fields.extend(arguments.iter().map(argument));
    } else if is_suspended {
        let (awaited, variables): (Vec<_>, Vec<_>) = saved.iter().partition(|member| member.name == "__awaitee");
        fields.extend(awaited.into_iter().map(|member| Field::new("awaiting", ty.enter(member))));
        let is_drop_flag = |member: &Member| source_name(&member.name) != member.name && is_scalar(member);
        fields.extend(
            variables.into_iter().rev().filter(|member| !is_drop_flag(member)).map(|member| {
                Field::new(source_name(&member.name), ty.enter(member)).with_standing(Standing::Variable)
            }),
        );
        // An `async fn` moves its arguments into variables when it is first polled; a block uses them in place.
        let moves_arguments = ty.bare_name().starts_with("{async_fn");
        let is_kept = |member: &&Member| match is_scalar(member) {
            true => saved.iter().all(|variable| variable.name != member.name),
            false => !moves_arguments,
        };
        let kept = arguments.iter().filter(is_kept);
        fields.extend(kept.map(|member| argument(member).with_standing(Standing::Argument)));
    }
    let record = Record::new(RecordKind::Future { is_suspended }, fields);
    Some(Layout::Record(Record { variant: Some(ty.intern(&state.name)), location: state.location.clone(), ..record }))
}
