//! The calls that are under way at an instruction, and their variables.

use gimli::DwTag;

use super::entry::Entry;
use super::functions::Functions;
use super::info::DebugInfo;
use super::location::{self, Expression, Location};
use super::types::TypeId;

/// A function's own activation, or that of a function inlined into it.
pub(crate) struct Call<'p> {
    info: &'p DebugInfo,
    /// The file address of the instruction.
    at: u64,
    /// The function's instance, then the blocks in it that hold the instruction.
    pub(super) scopes: Vec<Scope<'p>>,
    /// The inlined call that this one is making.
    callee: Option<Entry<'p>>,
}

pub(super) struct Scope<'p> {
    pub entry: Entry<'p>,
    variables: Vec<Entry<'p>>,
}

pub(crate) struct Local<'p> {
    /// An argument that is a pattern, or a closure's environment, has none.
    pub name: Option<&'p str>,
    pub ty: TypeId,
    pub is_argument: bool,
    pub location: Location<'p>,
    /// Where a copy is, for when the registers that `location` names are lost.
    pub saved: Option<Expression<'p>>,
}

/// The calls at a runtime address, innermost first. All but the last are inlined.
pub(super) fn calls_at(functions: &Functions, address: u64) -> Vec<Call<'_>> {
    let info = &*functions.info;
    let Some(function) = functions.function_entry(address) else { return Vec::new() };
    let at = info.binary_of(&function).file_address(address);
    let mut calls: Vec<Call> = Vec::new();
    for scope in scopes_around(function, at) {
        match calls.last_mut() {
            Some(call) if scope.entry.tag == gimli::DW_TAG_lexical_block => call.scopes.push(scope),
            caller => {
                caller.into_iter().for_each(|caller| caller.callee = Some(scope.entry.clone()));
                calls.push(Call { info, at, scopes: vec![scope], callee: None });
            }
        }
    }
    calls.reverse();
    calls
}

/// The scopes of a function that hold the file address `at`, outermost first.
fn scopes_around(function: Entry, at: u64) -> Vec<Scope> {
    let cursor = function.descendants();
    let mut scopes = vec![Scope { entry: function, variables: Vec::new() }];
    let Some(mut cursor) = cursor else { return scopes };
    // How many of the scopes enclose the cursor.
    let mut open = 1;
    while let Ok(Some(head)) = cursor.advance() {
        let (depth, tag) = (head.depth as usize, head.abbreviation.tag());
        open = open.min(depth + 1);
        let may_nest =
            open == scopes.len() && matches!(tag, gimli::DW_TAG_lexical_block | gimli::DW_TAG_inlined_subroutine);
        if depth + 1 == open && (may_nest || is_variable(tag)) {
            let Ok(entry) = cursor.read(&head) else { break };
            if is_variable(tag) {
                scopes[depth].variables.push(entry);
            } else if entry.ranges().iter().any(|code| code.contains(&at)) {
                scopes.push(Scope { entry, variables: Vec::new() });
                open += 1;
            }
        } else if cursor.skip(&head).is_err() {
            break;
        }
    }
    scopes
}

fn is_variable(tag: DwTag) -> bool {
    matches!(tag, gimli::DW_TAG_variable | gimli::DW_TAG_formal_parameter)
}

impl<'p> Call<'p> {
    pub(super) fn instance(&self) -> &Entry<'p> {
        &self.scopes[0].entry
    }

    /// The function's path, without hash or generics.
    pub fn function(&self) -> String {
        self.info.item_path(self.instance())
    }

    /// The source file and line at which the call is.
    pub fn position(&self) -> Option<(&'p str, u32)> {
        if let Some(callee) = &self.callee {
            return callee.position(gimli::DW_AT_call_file, gimli::DW_AT_call_line).filter(|&(_, line)| line > 0);
        }
        let code = self.instance().ranges().into_iter().find(|code| code.contains(&self.at))?;
        let rows = self.info.lines_of(self.instance()).up_to(code.start, self.at);
        let row = rows.iter().rfind(|row| row.line > 0)?;
        Some((self.instance().unit().file(row.file.into())?, row.line))
    }

    /// Whether this is Rust code of the program's own that was compiled without variables and types.
    pub fn lacks_variables(&self) -> bool {
        let is_bare = |entry: Entry| !self.info.index.describes_types(entry.id.unit as usize);
        let unit = self.instance().unit();
        unit.is_rust
            && !unit.is_std
            && self.scopes.iter().all(|scope| scope.variables.is_empty())
            && self.instance().origins().all(is_bare)
    }

    /// Whether it is compiled just as it is written. std's generic functions come optimised in part.
    pub fn is_as_written(&self) -> bool {
        let file = self.instance().origins().find_map(|it| it.position(gimli::DW_AT_decl_file, gimli::DW_AT_decl_line));
        !self.is_optimized() && file.is_some_and(|(file, _)| !super::units::is_std_path(file.as_bytes()))
    }

    /// A function that is meant to be called from C has a plain name.
    pub fn has_mangled_name(&self) -> bool {
        let symbol = super::entry::symbol_of(self.instance());
        self.instance().unit().is_rust && symbol.is_some_and(|name| name.starts_with("_ZN") || name.starts_with("_R"))
    }

    pub fn is_optimized(&self) -> bool {
        self.info.is_optimized[self.instance().id.unit as usize]
    }

    /// The variables in scope: the arguments, then the rest in order of declaration.
    pub fn locals(&self) -> Vec<Local<'p>> {
        if !self.instance().unit().is_rust {
            return Vec::new();
        }
        let variables = self.scopes.iter().flat_map(Scope::declared);
        let mut locals: Vec<_> = variables.filter_map(|variable| self.local(&variable)).collect();
        locals.sort_by_key(|local| !local.is_argument);
        locals
    }

    /// The types of the variables up to `line` that an optimised instance does not list. The compiler leaves out a
    /// whole scope if none of its variables has a location.
    pub fn unlisted_types(&self, line: u32) -> Vec<TypeId> {
        let Some(origin) = self.instance().follow(gimli::DW_AT_abstract_origin) else { return Vec::new() };
        let variables = |function: &Entry<'p>| {
            function.descendants().into_iter().flat_map(|all| all.select(|head| is_variable(head.abbreviation.tag())))
        };
        let instances = variables(self.instance()).filter_map(|it| it.reference(gimli::DW_AT_abstract_origin));
        let in_scope = self.scopes.iter().flat_map(Scope::declared).map(|variable| variable.id);
        let listed: Vec<_> = instances.chain(in_scope).collect();
        let is_declared = |it: &Entry| it.number(gimli::DW_AT_decl_line).is_none_or(|own| own <= line.into());
        let unlisted = variables(&origin).filter(|variable| !listed.contains(&variable.id) && is_declared(variable));
        unlisted.filter_map(|variable| self.info.type_of_value(&variable)).collect()
    }

    fn local(&self, variable: &Entry<'p>) -> Option<Local<'p>> {
        let declaration = variable.origin_with(gimli::DW_AT_type)?;
        Some(Local {
            name: declaration.name().filter(|name| !name.is_empty()),
            ty: self.info.type_of_value(&declaration)?,
            is_argument: variable.tag == gimli::DW_TAG_formal_parameter,
            location: location::location(self.info, variable, self.at),
            saved: if self.is_optimized() {
                location::location_after_call(self.info, variable, self.at)
            } else {
                location::spill_slot(self.info, variable, self.at)
            },
        })
    }

    /// The types that may hold the captures, if the function is the body of a closure or coroutine.
    pub fn environments(&self) -> &'p [TypeId] {
        self.info.environments_of(self.instance())
    }

    /// What the variables of a call that is not inlined, and of those inlined into it, are placed relative to.
    pub fn frame_base(&self) -> Option<Expression<'p>> {
        location::expression(self.info, self.instance(), gimli::DW_AT_frame_base, self.at)
    }

    /// The runtime address of the function's first instruction.
    pub fn entry_point(&self) -> Option<u64> {
        self.info.binary_of(self.instance()).relocate(self.instance().ranges().first()?.start)
    }

    /// The runtime address at which the function's frame is set up and its arguments are in place.
    pub fn prologue_end(&self) -> Option<u64> {
        let end = self.info.lines_of(self.instance()).prologue_end(self.instance().ranges().first()?)?;
        self.info.binary_of(self.instance()).relocate(end)
    }

    /// Whether the function has an epilogue, and so can return.
    pub fn has_epilogue(&self) -> bool {
        let lines = self.info.lines_of(self.instance());
        self.instance().ranges().iter().flat_map(|code| lines.within(code)).any(|row| row.begins_epilogue)
    }

    /// How to compute, in this frame, what it passed in `register` to `callee`, which will return just after the
    /// instruction.
    pub fn argument(&self, register: u16, callee: &Call) -> Option<Expression<'p>> {
        let unit = self.instance().unit();
        let returns_here = |site: &Entry| {
            let address = site.value(gimli::DW_AT_call_return_pc).or_else(|| site.value(gimli::DW_AT_low_pc));
            address.and_then(|address| unit.address(address)) == Some(self.at + 1)
        };
        let sites = self.scopes.iter().flat_map(|scope| scope.entry.children());
        let site = sites
            .filter(|entry| matches!(entry.tag, gimli::DW_TAG_call_site | gimli::DW_TAG_GNU_call_site))
            .find(returns_here)?;
        // After a tail call, the function that runs is not the one that was called.
        let called = site.follow(gimli::DW_AT_call_origin).or_else(|| site.follow(gimli::DW_AT_abstract_origin))?;
        if super::entry::symbol_of(&called)? != super::entry::symbol_of(callee.instance())? {
            return None;
        }
        let expression = |entry: &Entry, name| location::expression(self.info, entry, name, self.at);
        let in_register = [gimli::DW_OP_reg0.0.checked_add(register.try_into().ok()?)?];
        let parameter = site
            .children()
            .find(|entry| expression(entry, gimli::DW_AT_location).is_some_and(|place| place.bytes == in_register))?;
        expression(&parameter, gimli::DW_AT_call_value)
            .or_else(|| expression(&parameter, gimli::DW_AT_GNU_call_site_value))
    }
}

impl<'p> Scope<'p> {
    /// The scope's variables. An instance leaves out those of its abstract origin that were optimised away.
    fn declared(&self) -> Vec<Entry<'p>> {
        let mut instances = self.variables.clone();
        let origin = self.entry.follow(gimli::DW_AT_abstract_origin);
        let mut declared: Vec<_> = origin
            .iter()
            .flat_map(Entry::children)
            .filter(|child| is_variable(child.tag))
            .map(|declaration| {
                let is_instance =
                    |variable: &Entry| variable.reference(gimli::DW_AT_abstract_origin) == Some(declaration.id);
                instances.iter().position(is_instance).map_or(declaration, |index| instances.remove(index))
            })
            .collect();
        declared.append(&mut instances);
        declared
    }
}
