//! The state machines of `async` functions and blocks.

use super::probe::{Form, Probe};
use super::record::source_name;
use super::{Field, Layout, Opacity, Record, RecordKind, Standing};
use crate::debuginfo::{Kind, Member};

pub(super) fn is_future(ty: Probe<'_>) -> bool {
    ty.variants().first().is_some_and(|first| first.name == "Unresumed") && ty.bare_name().starts_with('{')
}

/// A future in one state, with the variables that it holds there: the one it awaits, then the latest first.
pub(super) fn state(ty: Probe<'_>, position: usize) -> Option<Layout> {
    let (unresumed, state) = (ty.variants().first()?, ty.variants().get(position)?);
    // Every state lists the arguments after its own variables. LLVM describes each member as the first of its name.
    let (arguments, listed) = (&unresumed.members, &state.members);
    let listed = &listed[..listed.len().checked_sub(arguments.len())?];
    let is_repeat = |(index, member): &(usize, &Member)| {
        listed[..*index].iter().any(|earlier| (&earlier.name, earlier.offset) == (&member.name, member.offset))
    };
    let (repeats, saved): (Vec<_>, Vec<_>) = listed.iter().enumerate().partition(is_repeat);
    let saved: Vec<_> = saved.into_iter().map(|(_, member)| member).collect();
    let argument = |member: &Member| Field::capture(&member.name, ty.enter(member));
    let is_scalar = |member: &Member| matches!(ty.enter(member).ty.kind, Kind::Base(_) | Kind::Enumeration { .. });

    let is_suspended = state.name.starts_with("Suspend");
    let mut fields = Vec::new();
    if position == 0 {
        fields.extend(arguments.iter().map(argument));
    } else if is_suspended {
        let (awaited, variables): (Vec<_>, Vec<_>) =
            saved.iter().copied().partition(|member| member.name == "__awaitee");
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
        if let Some((_, shadowing)) = repeats.first() {
            fields.extend(undescribed(ty, saved.iter().copied().chain(arguments), &shadowing.name));
        }
    }
    let record = Record::new(RecordKind::Future { is_suspended }, fields);
    Some(Layout::Record(Record { variant: Some(ty.intern(&state.name)), location: state.location.clone(), ..record }))
}

/// The bytes between the described members, somewhere among which lies a variable called `name`.
fn undescribed<'a>(ty: Probe<'_>, described: impl Iterator<Item = &'a Member>, name: &str) -> Vec<Field> {
    let mut extents: Vec<_> = described.map(|member| (member.offset, ty.enter(member).ty.size)).collect();
    extents.push((ty.ty.size, 0));
    extents.sort_unstable();
    let (mut fields, mut end) = (Vec::new(), 0);
    for (offset, size) in extents {
        if let Some(size @ 8..) = offset.checked_sub(end) {
            let bytes = ty.at(end).with_form(Form::Opaque { why: Opacity::Shadowing, size, align: 1 });
            fields.push(Field::new(name, bytes));
        }
        end = end.max(offset.saturating_add(size));
    }
    fields
}
