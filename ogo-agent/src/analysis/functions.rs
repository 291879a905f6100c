//! The `ogo.*` functions and procedures.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use ogo_query::graph::{Extensions, Signature};
use ogo_query::internal::{Collections, Form, Held};
use ogo_query::{Error, ErrorKind, NodeId, Result, Type, Value};

use super::equal::equal;
use super::evidence::evidence;
use super::{Analysis, WHOLE_HEAP};
use crate::graph::{Flags, HeapGraph, display_name, matches_label};
use crate::shape::{Name, ShapeId};

type Rows = Vec<Vec<Value>>;

/// Takes the node, which is one of the heap's, and the other arguments.
type Function = fn(&Analysis, NodeId, &[Value]) -> Result<Value>;
type Procedure = fn(&Analysis, &[Value]) -> Result<Rows>;

static FUNCTIONS: LazyLock<(Vec<Signature>, Vec<Function>)> = LazyLock::new(|| {
    let of_node = |name: &str| Signature::new(format!("ogo.{name}")).parameter("node", Type::Node);
    let table: Vec<(Signature, Function)> = vec![
        (of_node("type"), |heap, node, _| Ok(display_name(&heap.graph.shape(node).name).into())),
        (of_node("variant"), |heap, node, _| {
            Ok(heap.graph.variant(node).map(|name| heap.graph.shapes.text(name).clone()).into())
        }),
        (of_node("address"), |heap, node, _| {
            Ok(heap.graph.address(node).map(|address| format!("{address:#x}")).into())
        }),
        (of_node("region"), |heap, node, _| Ok(heap.graph.area(node).map(|area| area.as_str()).into())),
        (of_node("sizeof"), |heap, node, _| Ok(heap.graph.size_of(node).into())),
        (of_node("size"), |heap, node, _| Ok(heap.graph.size(node).into())),
        (of_node("retained"), |heap, node, _| Ok(heap.retention().bytes(node).into())),
        (of_node("equal").parameter("other", Type::Node), |heap, node, other| {
            Ok(heap.heap_node(&other[0]).and_then(|other| equal(&heap.graph, node, other)).into())
        }),
        (of_node("strong"), |heap, node, _| Ok(heap.graph.counts(node).map(|(strong, _)| strong).into())),
        (of_node("weak"), |heap, node, _| Ok(heap.graph.counts(node).map(|(_, weak)| weak).into())),
        (of_node("reachable"), |heap, node, _| Ok((!heap.graph.nodes.has(node, Flags::UNREACHABLE)).into())),
        (of_node("inferred"), |heap, node, _| Ok(heap.graph.nodes.has(node, Flags::INFERRED).into())),
        (of_node("evidence"), |heap, node, _| Ok(evidence(&heap.graph, node).into())),
        (of_node("location"), |heap, node, _| {
            Ok(heap.graph.shape(node).record().and_then(|record| record.location.as_deref()).into())
        }),
        (of_node("node").parameter("field", Type::String), |heap, node, field| {
            Ok(field_name(&heap.graph, &field[0])?
                .and_then(|name| heap.graph.named_part(node, name)?.target)
                .map(Value::Node)
                .into())
        }),
        (of_node("path"), |heap, node, _| Ok(heap.exact_path(node).into())),
        (of_node("get").parameter("key", Type::Any), |heap, node, key| entry(&heap.graph, node, &key[0])),
        (of_node("lock").optional("field", Type::String), |heap, node, field| {
            let state = match field.first() {
                Some(field) => field_name(&heap.graph, field)?.and_then(|name| heap.graph.field_lock(node, name)),
                None => heap.graph.lock(node),
            };
            Ok(state.map(|state| state.as_str()).into())
        }),
    ];
    // The one function that takes no node comes last.
    let (mut signatures, functions): (Vec<_>, _) = table.into_iter().unzip();
    signatures.push(Signature::new("ogo.at").parameter("path", Type::String));
    (signatures, functions)
});

const LOCK_COLUMNS: [(&str, Type); 7] = [
    ("path", Type::String),
    ("type", Type::String),
    ("state", Type::String),
    ("holders", Type::List),
    ("waiters", Type::List),
    ("deadlocked", Type::Boolean),
    ("node", Type::Node),
];

static PROCEDURES: LazyLock<(Vec<Signature>, Vec<Procedure>)> = LazyLock::new(|| {
    let yielding = |name: &str, outputs: &[(&str, Type)]| {
        outputs
            .iter()
            .fold(Signature::new(format!("ogo.{name}")), |signature, &(column, of)| signature.output(column, of))
    };
    let (text, number, node) = (Type::String, Type::Integer, Type::Node);
    let table: Vec<(Signature, Procedure)> = vec![
        (yielding("types", &[("type", text), ("count", number), ("bytes", number)]), types),
        (yielding("fields", &[("name", text), ("type", text), ("offset", number)]).parameter("type", text), fields),
        (yielding("gaps", &[("reason", text), ("place", text), ("count", number)]), gaps),
        (
            yielding("coverage", &[("liveBytes", number), ("typedBytes", number), ("unreachableBytes", number)]),
            coverage,
        ),
        (yielding("why", &[("path", Type::Path)]).parameter("node", node), why),
        (
            yielding("escapes", &[("holder", node), ("field", text), ("kind", text), ("target", node), ("path", text)])
                .parameter("owner", node),
            escapes,
        ),
        (yielding("cycles", &[("nodes", Type::List), ("bytes", number)]), cycles),
        (yielding("locks", &LOCK_COLUMNS), locks),
    ];
    table.into_iter().unzip()
});

impl Extensions for Analysis {
    fn functions(&self) -> &[Signature] {
        &FUNCTIONS.0
    }

    fn call_function(&self, index: usize, arguments: &[Value]) -> Result<Value> {
        match FUNCTIONS.1.get(index) {
            Some(function) => {
                self.heap_node(&arguments[0]).map_or(Ok(Value::Null), |node| function(self, node, &arguments[1..]))
            }
            None => arguments[0].as_str().map_or(Ok(Value::Null), |path| at(self, path)),
        }
    }

    fn procedures(&self) -> &[Signature] {
        &PROCEDURES.0
    }

    fn call_procedure(&self, index: usize, arguments: &[Value]) -> Result<Rows> {
        PROCEDURES.1[index](self, arguments)
    }
}

impl Analysis {
    /// Neither `null` nor a node that a query created is part of the heap.
    fn heap_node(&self, value: &Value) -> Option<NodeId> {
        value.as_node().filter(|node| node.0 < self.graph.nodes.len())
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::Argument, "InvalidArgumentValue", message)
}

/// A name that no type has is a typo, which must not pass for `null`.
fn field_name(graph: &HeapGraph, field: &Value) -> Result<Option<Name>> {
    let Some(text) = field.as_str() else { return Ok(None) };
    let known = graph.shapes.find_name(text).or_else(|| {
        graph.shapes.compile_named(None);
        graph.shapes.find_name(text)
    });
    known.map(Some).ok_or_else(|| invalid(format!("no type of the program has a field `{text}`")))
}

fn at(heap: &Analysis, path: &str) -> Result<Value> {
    heap.value_at_path(path)
        .map_err(|error| invalid([error.message()].into_iter().chain(error.help()).collect::<Vec<_>>().join("; ")))
}

/// `map[key]`, also for a key such as `'len'`.
fn entry(graph: &HeapGraph, node: NodeId, key: &Value) -> Result<Value> {
    let Some(map) = graph.items(node).filter(|items| items.form == Form::Map) else {
        return Err(invalid(format!("ogo.get() takes a map, not a `{}`", display_name(&graph.shape(node).name))));
    };
    let position = graph.position_of_key(map.collection, &Held::Value(key.clone()))?;
    let entry = position.and_then(|position| graph.element(map.collection, Name::ITEM, position as u64));
    Ok(entry.map_or(Value::Null, |entry| graph.read(entry)))
}

/// The largest first.
fn types(heap: &Analysis, _: &[Value]) -> Result<Rows> {
    let graph = &heap.graph;
    let mut bytes = vec![0; graph.nodes.classes.len()];
    graph.nodes.class_ids().zip(graph.node_ids()).for_each(|(class, node)| bytes[class.0 as usize] += graph.size(node));
    let mut by_type = BTreeMap::<_, (u64, u64)>::new();
    for ((class, &count), bytes) in graph.nodes.classes.iter().zip(&graph.facts.census).zip(bytes) {
        if count > 0 {
            let total = by_type.entry(display_name(&graph.shapes[class.shape].name)).or_default();
            *total = (total.0 + u64::from(count), total.1 + bytes);
        }
    }
    let mut types: Vec<_> = by_type.into_iter().collect();
    types.sort_by_key(|&(_, (count, bytes))| std::cmp::Reverse((bytes, count)));
    Ok(types.into_iter().map(|(name, (count, bytes))| vec![name.into(), count.into(), bytes.into()]).collect())
}

/// In the order of their declaration.
fn fields(heap: &Analysis, arguments: &[Value]) -> Result<Rows> {
    let Some(label) = arguments[0].as_str() else { return Ok(Vec::new()) };
    let shapes = &heap.graph.shapes;
    heap.compile_label(label);
    let named: Vec<_> =
        shapes.iter().filter(|&(id, _)| id > ShapeId::BLOCK && matches_label(label, shapes, id)).collect();
    if let Some(fault) = heap.label_fault(label).filter(|_| named.is_empty()) {
        return Err(invalid(fault));
    }
    let mut rows = Rows::new();
    for field in named.iter().flat_map(|(_, shape)| shape.fields()) {
        let row = vec![
            shapes.text(field.name).clone().into(),
            display_name(&shapes[field.slot.shape].name).into(),
            field.slot.offset.into(),
        ];
        if !rows.contains(&row) {
            rows.push(row);
        }
    }
    Ok(rows)
}

fn gaps(heap: &Analysis, _: &[Value]) -> Result<Rows> {
    Ok(heap
        .graph
        .facts
        .gaps
        .iter()
        .map(|gap| vec![gap.reason.as_str().into(), gap.place.as_str().into(), gap.count.into()])
        .collect())
}

fn coverage(heap: &Analysis, _: &[Value]) -> Result<Rows> {
    let bytes = heap
        .graph
        .facts
        .coverage
        .map(|coverage| [coverage.live_bytes, coverage.typed_bytes, coverage.unreachable_bytes]);
    Ok(vec![(0..3).map(|column| bytes.map(|bytes| bytes[column]).into()).collect()])
}

fn why(heap: &Analysis, arguments: &[Value]) -> Result<Rows> {
    let paths = heap.heap_node(&arguments[0]).into_iter().flat_map(|node| heap.why(node, usize::MAX));
    Ok(paths.map(|path| vec![path.into()]).collect())
}

fn escapes(heap: &Analysis, arguments: &[Value]) -> Result<Rows> {
    let graph = &heap.graph;
    if graph.facts.is_bounded {
        return Err(invalid(format!("ogo.escapes needs the holders outside this graph: {WHOLE_HEAP}")));
    }
    let row = |(edge, holder): (_, NodeId)| {
        let label = graph.edges.label(edge);
        let field = graph.shapes.text(label.name()).clone();
        let path = heap.readable_path_through(holder, edge);
        vec![holder.into(), field.into(), label.kind().as_str().into(), graph.edges.target(edge).into(), path.into()]
    };
    Ok(heap.heap_node(&arguments[0]).into_iter().flat_map(|owner| heap.escapes(owner)).map(row).collect())
}

fn locks(heap: &Analysis, _: &[Value]) -> Result<Rows> {
    let found = heap.locks().map_err(|error| invalid(format!("{error}: {}", error.help().unwrap_or_default())))?;
    Ok(found.locks.into_iter().map(super::locks::Lock::into_row).collect())
}

fn cycles(heap: &Analysis, _: &[Value]) -> Result<Rows> {
    Ok(heap.cycles().into_iter().map(|(nodes, bytes)| vec![nodes.into(), bytes.into()]).collect())
}
