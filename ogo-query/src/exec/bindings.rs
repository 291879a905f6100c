//! A statement's names and parameters, resolved against one graph.

use crate::check::check_arguments;
use crate::error::{Error, ErrorKind, Result, did_you_mean};
use crate::functions::{self, catalog};
use crate::graph::{Entity, Graph, KeyId, LabelId, Signature, TypeId};
use crate::limits::{MAX_NESTING, too_deep};
use crate::program::{ExtensionUse, Names, Program};
use crate::syntax::ast::Name;
use crate::value::{Map, Value};

/// What each of a program's names means on one graph.
pub(crate) struct Bindings {
    pub labels: Vec<Option<LabelId>>,
    pub(super) types: Vec<Option<TypeId>>,
    pub(super) keys: Vec<Option<KeyId>>,
    pub parameters: Vec<Value>,
    /// The graph's index of each function.
    pub(super) functions: Vec<usize>,
    pub(super) procedures: Vec<BoundProcedure>,
    pub(super) has_long_lists: bool,
}

pub(super) struct BoundProcedure {
    pub is_built_in: bool,
    pub index: usize,
    /// The position of each yielded column among its outputs.
    pub columns: Vec<usize>,
    /// The arguments of a call without parentheses.
    pub implicit: Vec<Value>,
}

impl Bindings {
    /// Resolves all but the values of the statement's parameters.
    pub fn new(program: &Program, graph: &dyn Graph, parameters: Option<&Map>) -> Result<Self> {
        let extensions = graph.extensions();
        let functions =
            program.functions.iter().map(|used| bind_function(used, extensions.map_or(&[], |it| it.functions())));
        let procedures = program.procedures.iter().map(|used| bind_procedure(used, graph, parameters));
        let mut bindings = Self {
            labels: vec![None; program.labels.list.len()],
            types: vec![None; program.types.list.len()],
            keys: vec![None; program.keys.list.len()],
            parameters: Vec::new(),
            has_long_lists: graph.has_long_lists(),
            functions: functions.collect::<Result<_>>()?,
            procedures: procedures.collect::<Result<_>>()?,
        };
        bindings.resolve_names(program, graph);
        Ok(bindings)
    }

    /// Looks up the names that have no ids yet. A write may have brought them into being.
    pub(super) fn resolve_names(&mut self, program: &Program, graph: &dyn Graph) {
        fn resolve<T>(ids: &mut [Option<T>], names: &Names, find: impl Fn(&str) -> Option<T>) {
            ids.iter_mut().zip(names.texts()).filter(|(id, _)| id.is_none()).for_each(|(id, name)| *id = find(name));
        }
        resolve(&mut self.labels, &program.labels, |name| graph.label_id(name));
        resolve(&mut self.types, &program.types, |name| graph.type_id(name));
        resolve(&mut self.keys, &program.keys, |name| graph.key_id(name));
    }

    pub fn take_parameters(&mut self, program: &Program, graph: &dyn Graph, given: Option<&Map>) -> Result<()> {
        self.parameters =
            program.parameters.list.iter().map(|name| parameter(name, graph, given)).collect::<Result<_>>()?;
        match program.parameter_types.iter().find(|(index, types)| !types.admits(&self.parameters[*index])) {
            Some((index, types)) => {
                let (name, found) = (&program.parameters.list[*index], self.parameters[*index].value_type());
                Err(Error::wrong_type(format!("${} must be {types} here, not {found}", name.text)).at(&name.span))
            }
            None => Ok(()),
        }
    }
}

fn parameter(name: &Name, graph: &dyn Graph, given: Option<&Map>) -> Result<Value> {
    let value = given.and_then(|given| given.get(&*name.text)).ok_or_else(|| {
        let hint = did_you_mean(&name.text, given.into_iter().flat_map(Map::keys).map(|key| &**key));
        Error::new(
            ErrorKind::ParameterMissing,
            "MissingParameter",
            format!("the parameter ${} has no value{hint}", name.text),
        )
    });
    value.and_then(|value| validate(value, graph, 0).map(|()| value.clone())).map_err(|error| error.at(&name.span))
}

/// Checks that a value from outside is not too deep, and names only what the graph has.
fn validate(value: &Value, graph: &dyn Graph, depth: usize) -> Result<()> {
    let is_known = match value {
        _ if depth > MAX_NESTING => return Err(too_deep("a parameter")),
        Value::List(items) => return items.iter().try_for_each(|item| validate(item, graph, depth + 1)),
        Value::Map(map) => return map.values().try_for_each(|item| validate(item, graph, depth + 1)),
        Value::Path(path) => {
            let relationships = path.relationships.iter().copied().map(Entity::Relationship);
            let mut entities = path.nodes.iter().copied().map(Entity::Node).chain(relationships);
            path.nodes.len() == path.relationships.len() + 1 && entities.all(|entity| graph.contains(entity))
        }
        _ => Entity::of(value).is_none_or(|entity| graph.can_read(entity)),
    };
    let message = "a parameter holds a node, relationship or path that is not in this graph";
    if is_known { Ok(()) } else { Err(Error::new(ErrorKind::EntityNotFound, "DeletedEntityAccess", message)) }
}

pub(super) fn procedures(graph: &dyn Graph, built_in: bool) -> &[Signature] {
    if built_in { &*catalog::PROCEDURES } else { graph.extensions().map_or(&[], |it| it.procedures()) }
}

fn position(used: &ExtensionUse, signatures: &[Signature]) -> Option<usize> {
    signatures.iter().position(|signature| signature.name.eq_ignore_ascii_case(&used.name.text))
}

/// What to add to the message for an unknown function or procedure.
fn hint<'a>(name: &str, signatures: &'a [Signature], others: impl Iterator<Item = &'a str>) -> String {
    if signatures.is_empty() && name.starts_with("ogo.") {
        return "; the `ogo.` functions and procedures need a heap".into();
    }
    functions::foreign::refusal(name)
        .unwrap_or_else(|| did_you_mean(name, signatures.iter().map(Signature::name).chain(others)))
}

fn bind_function(used: &ExtensionUse, signatures: &[Signature]) -> Result<usize> {
    let Name { text, span } = &used.name;
    let index = position(used, signatures).ok_or_else(|| {
        Error::syntax(
            "UnknownFunction",
            format!("there is no function `{text}`{}", hint(text, signatures, functions::names())),
            span,
        )
    })?;
    check_arguments(used, &signatures[index]).map(|()| index)
}

fn bind_procedure(used: &ExtensionUse, graph: &dyn Graph, parameters: Option<&Map>) -> Result<BoundProcedure> {
    let (Name { text, span }, is_built_in) = (&used.name, position(used, &*catalog::PROCEDURES).is_some());
    let signatures = procedures(graph, is_built_in);
    let index = position(used, signatures).ok_or_else(|| {
        let message = format!(
            "there is no procedure `{text}`{}",
            hint(text, signatures, catalog::PROCEDURES.iter().map(Signature::name))
        );
        Error::new(ErrorKind::Procedure, "ProcedureNotFound", message).at(span)
    })?;
    let signature = &signatures[index];
    check_arguments(used, signature)?;
    let columns = used.yields.iter().map(|column| {
        signature.outputs.iter().position(|(name, _)| *name == column.text).ok_or_else(|| {
            Error::syntax(
                "UnknownProcedureOutput",
                format!("there is no column `{}` in {signature}", column.text),
                &column.span,
            )
        })
    });
    let implicit = signature.parameters[..signature.required].iter().filter(|_| used.arguments.is_none());
    let implicit =
        implicit.map(|(text, _)| parameter(&Name { text: text.clone(), span: span.clone() }, graph, parameters));
    Ok(BoundProcedure {
        is_built_in,
        index,
        columns: columns.collect::<Result<_>>()?,
        implicit: implicit.collect::<Result<_>>()?,
    })
}
