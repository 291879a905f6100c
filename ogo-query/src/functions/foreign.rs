//! Functions and procedures of Neo4j and its plug-ins that are left out, and what to write instead.

/// By how their names start, in lower case. The first that fits is the one.
const ADVICE: &[(&str, &str)] = &[
    ("apoc.coll.toset", "write coll.distinct(list)"),
    ("apoc.coll.sum", "write reduce(sum = 0, x IN list | sum + x)"),
    ("apoc.coll.contains", "write `x IN list`"),
    ("apoc.coll.", "use the coll. functions, such as coll.sort and coll.flatten, or a list comprehension"),
    ("apoc.text.join", "write reduce(text = head(list), x IN tail(list) | text + ', ' + x)"),
    ("apoc.text.", "use replace, split, substring or =~"),
    ("apoc.map.", "use a map projection, such as `m {.*, key: value}`"),
    ("apoc.path.", "use a group that repeats, such as `(a) (()-[:type]->(:!Label))+ (b)`, and RETURN DISTINCT b"),
    ("apoc.neighbors.", "write `MATCH (a)-->{1,3}(b) RETURN DISTINCT b`"),
    ("apoc.algo.", "write `MATCH p = SHORTEST 1 (a)-->+(b)`"),
    ("apoc.node.degree", "write COUNT { (n)--() }"),
    ("apoc.meta.", "use `CALL db.schema.nodeTypeProperties()` or valueType(x)"),
    ("apoc.create.", "use dynamic labels and types, as in `CREATE (n:$(label))`"),
    ("apoc.merge.", "use dynamic labels and types, as in `MERGE (n:$(label))`"),
    ("apoc.do.", "write `WHEN condition THEN … ELSE …`"),
    ("apoc.when", "write `WHEN condition THEN … ELSE …`"),
    ("apoc.case", "write `WHEN condition THEN … ELSE …`"),
    ("apoc.periodic.", "run the update as one statement"),
    ("apoc.load.", "load CSV files with `ogo import`"),
    ("apoc.import.", "load CSV files with `ogo import`"),
    ("apoc.export.", "use `ogo export`"),
    ("apoc.date.", "use datetime() and duration()"),
    ("apoc.", "`SHOW FUNCTIONS` and `SHOW PROCEDURES` list what there is"),
    ("gds.", "for paths write `MATCH p = SHORTEST 1 (a)-->+(b)`"),
];

/// What to add to the message for an unknown name, if it belongs to a plug-in.
pub(crate) fn refusal(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let (_, advice) = ADVICE.iter().find(|(start, _)| name.starts_with(start))?;
    let library = name.split('.').next()?.to_uppercase();
    Some(format!(": {library} is not supported; {advice}"))
}
