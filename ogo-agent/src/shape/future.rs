//! The state machines of `async` functions and blocks.

use std::ops::Range;

use super::probe::{Form, Probe};
use super::record::source_name;
use super::{Field, Layout, Opacity, Record, RecordKind, Standing, bare_name};
use crate::debuginfo::{Declared, Home, Kind, Member, Program, Type, TypeId, Variant};

/// What the compiler calls the future that an `.await` polls.
const AWAITED: &str = "__awaitee";

pub(crate) fn is_coroutine(ty: &Type) -> bool {
    states(ty).first().is_some_and(|first| first.name == "Unresumed") && bare_name(&ty.name).starts_with('{')
}

fn states(ty: &Type) -> &[Variant] {
    match &ty.kind {
        Kind::Variants { variants, .. } => variants,
        _ => &[],
    }
}

/// Every state lists the arguments after its own variables.
fn own_variables<'a>(state: &'a Variant, unresumed: &Variant) -> &'a [Member] {
    &state.members[..state.members.len().saturating_sub(unresumed.members.len())]
}

/// An `async fn` moves its arguments into variables when it is first polled; a block uses them in place.
fn moves_arguments(ty: &Type) -> bool {
    bare_name(&ty.name).starts_with("{async_fn")
}

/// A future in one state, with the variables that it holds there: the one it awaits, then the latest first.
pub(super) fn state(ty: Probe<'_>, position: usize) -> Option<Layout> {
    let (unresumed, state) = (ty.variants().first()?, ty.variants().get(position)?);
    let is_suspended = state.name.starts_with("Suspend");
    let fields = match position {
        0 => unresumed.members.iter().map(|member| Field::capture(&member.name, ty.enter(member))).collect(),
        _ if is_suspended => suspended_fields(ty, own_variables(state, unresumed), &unresumed.members),
        _ => Vec::new(),
    };
    let is_method = ty.ty.name.split('<').next()?.contains("{impl#");
    Some(Layout::Record(Record {
        variant: Some(ty.intern(&state.name)),
        location: macro_call(ty, state, unresumed).or_else(|| state.location.clone()),
        function: is_method.then(|| ty.program().coroutine_path(ty.id)).flatten(),
        ..Record::new(RecordKind::Future { is_suspended }, fields)
    }))
}

/// The `.await` of a `select!` or `join!` lies in the macro's file. The variable for what it awaits has the caller's line.
fn macro_call(ty: Probe<'_>, state: &Variant, unresumed: &Variant) -> Option<String> {
    let file = |state: &Variant| Some(state.location.as_ref()?.rsplit_once(':')?.0.to_owned());
    (file(state) != file(unresumed)).then_some(())?;
    let awaited = state.members.iter().find(|member| member.name == AWAITED)?;
    let variables = ty.program().coroutine_variables(ty.id).into_iter();
    let mut calls = variables.filter(|variable| (variable.name, variable.ty) == (AWAITED, awaited.ty));
    let (file, line) = calls.next()?.position?;
    calls.all(|other| other.position == Some((file, line))).then(|| format!("{file}:{line}"))
}

fn suspended_fields(ty: Probe<'_>, listed: &[Member], arguments: &[Member]) -> Vec<Field> {
    let (saved, lost) = with_shadowing(ty, listed, arguments);
    let is_scalar = |member: &Member| matches!(ty.enter(member).ty.kind, Kind::Base(_) | Kind::Enumeration { .. });
    let is_drop_flag = |member: &Member| source_name(&member.name) != member.name && is_scalar(member);
    let is_kept = |member: &&Member| match is_scalar(member) {
        true => saved.iter().all(|variable| variable.name != member.name),
        false => !moves_arguments(ty.ty),
    };
    let (awaited, variables): (Vec<_>, Vec<_>) = saved.iter().partition(|member| member.name == AWAITED);
    let variable = |member: &Member| Field::new(source_name(&member.name), ty.enter(member));
    let argument = |member: &Member| Field::capture(&member.name, ty.enter(member));

    let mut fields: Vec<_> = awaited.into_iter().map(|member| Field::new("awaiting", ty.enter(member))).collect();
    let variables = variables.into_iter().rev().filter(|member| !is_drop_flag(member));
    fields.extend(variables.map(|member| variable(member).with_standing(Standing::Variable)));
    fields.extend(arguments.iter().filter(is_kept).map(|member| argument(member).with_standing(Standing::Argument)));
    if let Some(name) = lost {
        let opaque = |hole: Range<u64>| {
            let form = Form::Opaque { why: Opacity::Shadowing, size: hole.end - hole.start, align: 1 };
            (hole.end - hole.start >= 8).then(|| Field::new(name, ty.at(hole.start).with_form(form)))
        };
        fields.extend(holes(ty, saved.iter().chain(arguments)).into_iter().filter_map(opaque));
    }
    fields
}

/// LLVM describes each member as the first of its name. This gives the real ones, and the name of one that stays lost.
fn with_shadowing<'a>(ty: Probe<'_>, listed: &'a [Member], arguments: &[Member]) -> (Vec<Member>, Option<&'a str>) {
    let holes = holes(ty, listed.iter().chain(arguments));
    let (mut saved, mut lost, mut declared) = (Vec::new(), None, None);
    for (index, member) in listed.iter().enumerate() {
        let is_repeat = |other: &&Member| (&other.name, other.offset) == (&member.name, member.offset);
        let earlier = listed[..index].iter().filter(is_repeat).count();
        if earlier == 0 {
            saved.push(member.clone());
            continue;
        }
        let declared = declared.get_or_insert_with(|| ty.program().coroutine_variables(ty.id));
        let repeats = listed.iter().filter(is_repeat).count() - 1;
        let variables = declared.iter().filter(|variable| variable.name == member.name);
        // The body lists an argument too.
        let variables = variables.skip(arguments.iter().filter(|argument| argument.name == member.name).count());
        match shadowing(ty, member, variables.collect(), &holes).filter(|found| found.len() == repeats) {
            Some(mut found) => saved.push(found.swap_remove(earlier - 1)),
            None => lost = Some(member.name.as_str()),
        }
    }
    (saved, lost)
}

/// Every place in the holes at which one of the variables that share a name with `first` may lie, unless two overlap.
fn shadowing(
    ty: Probe<'_>,
    first: &Member,
    mut variables: Vec<&Declared>,
    holes: &[Range<u64>],
) -> Option<Vec<Member>> {
    let is_first = |variable: &&Declared| {
        variable.ty == first.ty && [Home::Unknown, Home::Saved(first.offset)].contains(&variable.home)
    };
    variables.drain(..=variables.iter().position(is_first)?);
    let (mut found, mut taken) = (Vec::<Member>::new(), Vec::<Range<u64>>::new());
    for variable in variables {
        let (size, align) = (ty.other(variable.ty).ty.size, ty.other(variable.ty).align());
        (size > 0).then_some(())?;
        let starts = holes.iter().flat_map(|hole| {
            (hole.start.next_multiple_of(align)..(hole.end + 1).saturating_sub(size)).step_by(align as usize)
        });
        for offset in starts.filter(|&start| [Home::Unknown, Home::Saved(start)].contains(&variable.home)) {
            if found.iter().all(|known| (known.ty, known.offset) != (variable.ty, offset)) {
                taken.iter().all(|other| other.end <= offset || offset + size <= other.start).then_some(())?;
                taken.push(offset..offset + size);
                found.push(Member { name: first.name.clone(), offset, ty: variable.ty });
            }
            (found.len() <= MAX_SHADOWING).then_some(())?;
        }
    }
    Some(found)
}

const MAX_SHADOWING: usize = 16;

/// The bytes between these members and the tag.
fn holes<'a>(ty: Probe<'_>, described: impl Iterator<Item = &'a Member>) -> Vec<Range<u64>> {
    let tag = if let Kind::Variants { tag, .. } = &ty.ty.kind { tag.as_ref() } else { None };
    let size = ty.extent().0;
    let extent = |member: &Member| (member.offset.min(size), ty.enter(member).ty.size);
    let mut extents: Vec<_> = described.map(extent).chain(tag.map(extent)).chain([(size, 0)]).collect();
    extents.sort_unstable();
    let (mut holes, mut end) = (Vec::new(), 0);
    for (offset, size) in extents {
        holes.extend((end < offset).then_some(end..offset));
        end = end.max(offset.saturating_add(size));
    }
    holes
}

/// The variables of a coroutine's body, each with its offset in the coroutine if its name and type tell that.
pub(crate) fn saved_variables(program: &Program, coroutine: TypeId) -> Vec<(Declared<'_>, Option<u64>)> {
    let (ty, declared) = (program.ty(coroutine), program.coroutine_variables(coroutine));
    let Some((unresumed, later)) = states(ty).split_first() else { return Vec::new() };
    let offset = |(position, variable): (usize, &Declared)| {
        let is_it = |member: &&Member| (&*member.name, member.ty) == (variable.name, variable.ty);
        let is_namesake = |other: &&Declared| (other.name, other.ty) == (variable.name, variable.ty);
        let argument = unresumed.members.iter().find(is_it);
        if let Some(argument) = argument.filter(|_| !declared[..position].iter().any(|other| is_namesake(&other))) {
            return (!moves_arguments(ty)).then_some(argument.offset);
        }
        // Of several variables with one name and type, any may be the one that is saved. What is awaited always is.
        let namesakes = declared.iter().filter(is_namesake).count();
        (variable.name == AWAITED || namesakes == 1 + usize::from(argument.is_some())).then_some(())?;
        let mut saved = later.iter().flat_map(|state| own_variables(state, unresumed)).filter(is_it);
        let first = saved.next()?.offset;
        saved.all(|member| member.offset == first).then_some(first)
    };
    let offsets: Vec<_> = declared.iter().enumerate().map(offset).collect();
    declared.into_iter().zip(offsets).collect()
}
