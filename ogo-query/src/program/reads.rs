//! What each clause evaluates and reads.

use super::expr::Expr;
use super::{Change, ChangeKind, Clause, Creation, CreationKind, RowOp, Slice, Slot, Update, WrittenName};

impl Clause {
    /// Its expressions, without those of its subqueries.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Match { pattern, .. } => pattern.all_predicates(),
            Self::Rows(op) => op.expressions(),
            Self::Subquery { .. } => Vec::new(),
            Self::Merge(_, merge) => {
                let changes = merge.on_create.iter().chain(&merge.on_match).flat_map(Change::expressions);
                described(&merge.creations).chain(changes).collect()
            }
            Self::Update(update) => match &**update {
                Update::Create(creations) => described(creations).collect(),
                Update::Set(changes) => changes.iter().flat_map(Change::expressions).collect(),
                Update::Delete { targets, .. } => targets.iter().collect(),
            },
        }
    }

    pub fn updates(&self) -> bool {
        match self {
            Self::Subquery { branches, .. } => branches.iter().flatten().any(Self::updates),
            _ => matches!(self, Self::Merge(..) | Self::Update(_)),
        }
    }

    /// Every slot that it reads, perhaps more than once.
    pub fn reads(&self) -> Vec<Slot> {
        let mut slots: Vec<_> = self.expressions().into_iter().flat_map(Expr::reads).collect();
        match self {
            Self::Match { pattern, .. } | Self::Merge(pattern, _) => slots.extend(&pattern.nodes),
            Self::Rows(RowOp::Distinct(distinct)) => slots.extend(distinct),
            Self::Rows(RowOp::Sort(sort)) => slots.extend(&sort.carried),
            Self::Rows(_) => {}
            Self::Subquery { branches, .. } => slots.extend(branches.iter().flatten().flat_map(Self::reads)),
            Self::Update(update) => {
                let Update::Create(creations) = &**update else { return slots };
                slots.extend(creations.iter().flat_map(|creation| match &creation.kind {
                    CreationKind::Node { .. } => Vec::new(),
                    CreationKind::Relationship { start, end, .. } => vec![*start, *end],
                    CreationKind::Path { nodes, .. } => nodes.clone(),
                }));
            }
        }
        slots
    }
}

fn described(creations: &[Creation]) -> impl Iterator<Item = &Expr> {
    creations.iter().flat_map(|creation| {
        let names = match &creation.kind {
            CreationKind::Node { labels } => &labels[..],
            CreationKind::Relationship { type_name, .. } => std::slice::from_ref(type_name),
            CreationKind::Path { .. } => &[],
        };
        creation.properties.iter().chain(dynamic(names))
    })
}

fn dynamic(names: &[WrittenName]) -> impl Iterator<Item = &Expr> {
    names.iter().filter_map(|name| if let WrittenName::Dynamic(expr) = name { Some(expr) } else { None })
}

impl RowOp {
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Unwind { list: expr, .. } | Self::Filter(expr) => vec![expr],
            Self::Project(items) => items.iter().map(|(_, item)| item).collect(),
            Self::Aggregate(aggregation) => {
                let arguments = aggregation.aggregates.iter().flat_map(|aggregate| &aggregate.arguments);
                aggregation.keys.iter().map(|(_, key)| key).chain(arguments).collect()
            }
            Self::Distinct(_) => Vec::new(),
            Self::Sort(sort) => sort.keys.iter().map(|(key, _)| key).chain(sort.slice.bounds()).collect(),
            Self::Slice(slice) => slice.bounds().collect(),
            Self::Call(call) => call.arguments.iter().collect(),
        }
    }
}

impl Slice {
    pub fn bounds(&self) -> impl Iterator<Item = &Expr> {
        self.skip.iter().chain(&self.limit)
    }
}

impl Change {
    fn expressions(&self) -> Vec<&Expr> {
        match &self.kind {
            ChangeKind::Property { key, value } => vec![&self.target, key, value],
            ChangeKind::Properties { map, .. } => vec![&self.target, map],
            ChangeKind::Labels { labels, .. } => [&self.target].into_iter().chain(dynamic(labels)).collect(),
        }
    }
}
