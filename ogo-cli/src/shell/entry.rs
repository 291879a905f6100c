//! What can be entered: a command of the shell's own, or statements.

/// The shell's own commands: name, argument, and what it does.
pub(super) const COMMANDS: [(&str, &str, &str); 6] = [
    (":schema", "[TYPE]", "the types with their counts and bytes, or the fields of one"),
    (":refresh", "", "read the source again, and forget the changes made to the view"),
    (":param", "NAME=LITERAL", "give $NAME a value"),
    (":format", "FORMAT", "print as table, json, jsonl, csv, dot or html"),
    (":help", "", "show this"),
    (":quit", "", "leave, as Ctrl-D does"),
];

/// The commands of `ogo` that the shell takes too, with their flags, and with or without a `:`.
pub(super) const TOOLS: &[(&str, &str, &str)] = &[
    ("print", "PATH", "the value at a path, such as main::server.config"),
    ("why", "TYPE-OR-PATH", "what keeps values alive"),
    ("top", "", "what uses the memory"),
    ("leaks", "", "what nothing reaches"),
    ("tasks", "", "what each async task waits on"),
    ("locks", "", "who holds and who waits for each lock"),
];

pub(super) fn is_tool(word: &str) -> bool {
    TOOLS.iter().any(|(name, ..)| *name == word)
}

const HELP: &str = "\
End a statement with `;` or an empty line. Tab completes labels, fields and functions,
Up and Ctrl-R recall earlier statements, and Ctrl-C cancels the one that is running.

  MATCH (u:User)-[:orders]->(:Vec)-[:item]->(o) RETURN u.name, count(o) LIMIT 10;
";

/// The name and argument of one of the shell's own commands.
pub(super) fn as_command(entry: &str) -> Option<(&str, &str)> {
    let entry = entry.trim().trim_end_matches(';').trim_end();
    let is_bare = matches!(entry, "help" | "quit" | "exit") || entry.split_whitespace().next().is_some_and(is_tool);
    let command = entry.strip_prefix(':').or(is_bare.then_some(entry))?;
    let (name, argument) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
    Some((name, argument.trim()))
}

/// Whether an entry needs no more lines.
pub(super) fn is_complete(entry: &str) -> bool {
    as_command(entry).is_some() || ogo_query::internal::split_script(entry).all(|statement| statement.terminated)
}

pub(super) fn help() -> String {
    let line = |(name, argument, purpose)| format!("  {:<20} {purpose}\n", format!("{name} {argument}"));
    format!("{HELP}\n{}\n{}", TOOLS.iter().copied().map(line).collect::<String>(), COMMANDS.map(line).concat())
}
