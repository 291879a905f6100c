//! Data that published crates have built: a syntax tree, a JSON value and a graph. The program counts each itself.

use std::hint::black_box;

use petgraph::graph::{DiGraph, NodeIndex};
use serde_json::{json, Value};
use syn::visit::{self, Visit};

struct Documents {
    syntax: syn::File,
    json: Value,
    roads: DiGraph<City, Road>,
}

struct City {
    name: String,
}

struct Road {
    length: u32,
}

#[derive(Default)]
struct SyntaxCounts {
    functions: usize,
    expressions: usize,
    method_calls: usize,
    types: usize,
}

impl<'ast> Visit<'ast> for SyntaxCounts {
    fn visit_item_fn(&mut self, node: &'ast syn::ItemFn) {
        self.functions += 1;
        visit::visit_item_fn(self, node);
    }

    fn visit_expr(&mut self, node: &'ast syn::Expr) {
        self.expressions += 1;
        visit::visit_expr(self, node);
    }

    fn visit_expr_method_call(&mut self, node: &'ast syn::ExprMethodCall) {
        self.method_calls += 1;
        visit::visit_expr_method_call(self, node);
    }

    fn visit_type(&mut self, node: &'ast syn::Type) {
        self.types += 1;
        visit::visit_type(self, node);
    }
}

fn tree(depth: u32) -> Value {
    let children: Vec<_> = (0..depth).map(tree).collect();
    json!({"depth": depth, "name": format!("level {depth}"), "leaf": depth == 0, "note": null, "children": children})
}

fn count_json(value: &Value, wanted: fn(&Value) -> bool) -> usize {
    let inside = match value {
        Value::Array(items) => items.iter().map(|item| count_json(item, wanted)).sum(),
        Value::Object(fields) => fields.values().map(|item| count_json(item, wanted)).sum(),
        _ => 0,
    };
    inside + usize::from(wanted(value))
}

fn roads() -> DiGraph<City, Road> {
    let mut graph = DiGraph::new();
    let cities: Vec<_> = (0..500).map(|number| graph.add_node(City { name: format!("city {number}") })).collect();
    for number in 0..2000 {
        graph.add_edge(cities[number % 500], cities[number * 7 % 499], Road { length: number as u32 });
    }
    (0..20).for_each(|number| drop(graph.remove_node(NodeIndex::new(number * 11))));
    graph
}

fn facts(Documents { syntax, json, roads }: &Documents) -> String {
    let mut counts = SyntaxCounts::default();
    counts.visit_file(syntax);
    let facts = [
        ("functions", counts.functions),
        ("expressions", counts.expressions),
        ("method_calls", counts.method_calls),
        ("types", counts.types),
        ("values", count_json(json, |_| true)),
        ("objects", count_json(json, Value::is_object)),
        ("strings", count_json(json, Value::is_string)),
        ("cities", roads.node_count()),
        ("letters", roads.node_weights().map(|city| city.name.len()).sum()),
        ("roads", roads.edge_count()),
        ("length", roads.edge_weights().map(|road| road.length as usize).sum()),
    ];
    facts.map(|(name, number)| format!("{name}={number}")).join(" ")
}

fn main() {
    let syntax = syn::parse_file(include_str!("containers.rs")).unwrap();
    let documents = Box::new(Documents { syntax, json: tree(9), roads: roads() });
    crates::ready(&facts(&documents));
    black_box(&documents);
}
