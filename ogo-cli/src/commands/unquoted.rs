//! What is typed after `ogo` at a debugger's prompt, where queries and expressions go without quotes.

use clap::Command;

/// The arguments that the line stands for, or `None` if a quote is not closed.
pub(super) fn arguments(line: &str, ogo: &Command) -> Option<Vec<String>> {
    let line = line.trim();
    let (first, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let (name, rest) = match first {
        "" | "-h" | "--help" => ("--help", ""),
        "help" | "-V" | "--version" => (first, rest),
        _ if ogo.find_subcommand(first).is_some() => (first, rest),
        // No statement is one word, so this is a misspelt command.
        _ if line.chars().all(char::is_alphabetic) => (first, rest),
        _ => ("query", line),
    };
    let words = match ogo.find_subcommand(name) {
        Some(command) if matches!(name, "query" | "why" | "print") => flags_and_text(rest, command)?,
        _ => shlex::split(rest)?,
    };
    Some(["ogo".into(), name.into()].into_iter().chain(words.into_iter().map(expand_home)).collect())
}

/// No shell stands between the prompt and ogo to do this.
fn expand_home(word: String) -> String {
    let path = word.strip_prefix("~/").and_then(|rest| Some(std::env::home_dir()?.join(rest)));
    path.and_then(|path| path.into_os_string().into_string().ok()).unwrap_or(word)
}

/// Flags are split as a shell would. The rest, up to any further flags, is one argument as it was typed.
fn flags_and_text(mut line: &str, command: &Command) -> Option<Vec<String>> {
    let mut words = Vec::new();
    let mut value_follows = false;
    loop {
        line = line.trim_start();
        let length = match line.chars().next() {
            None => return Some(words),
            Some(first) if value_follows || matches!(first, '-' | '\'' | '"') => word_length(line, |_| true),
            Some(_) => {
                let length = word_length(line, |rest| flag(rest.trim_start(), command).is_some());
                words.push(line[..length].into());
                line = &line[length..];
                continue;
            }
        };
        let (word, rest) = line.split_at(length);
        value_follows =
            !value_follows && flag(word, command).is_some_and(|takes_value| takes_value && !word.contains('='));
        // In `--param name='text'` the quotes are Cypher's.
        let keeps_quotes = words.last().is_some_and(|flag| flag == "--param") && !word.starts_with(['\'', '"']);
        words.extend(if keeps_quotes { vec![word.into()] } else { shlex::split(word)? });
        line = rest;
    }
}

/// If `text` starts with one of the command's flags, whether that takes a value.
fn flag(text: &str, command: &Command) -> Option<bool> {
    let word = text.split([' ', '\t', '=']).next()?;
    let is_named = |arg: &&clap::Arg| {
        arg.get_long().is_some_and(|long| word.strip_prefix("--") == Some(long))
            || arg
                .get_short()
                .is_some_and(|short| word == format!("-{short}") && (text == word || arg.get_id() == "limit"))
    };
    command.get_arguments().find(is_named).map(|arg| arg.get_action().takes_values())
}

/// Up to the first space outside quotes at which the rest of the line `may_end` the word.
fn word_length(line: &str, may_end: impl Fn(&str) -> bool) -> usize {
    let (mut quote, mut escaped) = (None, false);
    for (at, c) in line.char_indices() {
        match c {
            _ if std::mem::take(&mut escaped) => {}
            '\\' => escaped = true,
            _ if quote == Some(c) => quote = None,
            '\'' | '"' | '`' if quote.is_none() => quote = Some(c),
            _ if c.is_whitespace() && quote.is_none() && may_end(&line[at..]) => return at,
            _ => {}
        }
    }
    line.len()
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    fn split(line: &str) -> Vec<String> {
        super::arguments(line, &crate::commands::Cli::command()).unwrap().split_off(1)
    }

    #[test]
    fn a_query_is_taken_as_typed() {
        let query = r#"MATCH (a)--(b) --> (c {s: 'it\'s --format'}) RETURN "x""#;
        assert_eq!(split(query), ["query", query]);
        assert_eq!(split("query 'RETURN 1'"), ["query", "RETURN 1"]);
    }

    #[test]
    fn flags_stand_before_or_after_a_query() {
        let words = split("--reachable-only --param n='a b' RETURN $n --format=json --root 'a. b'");
        let expected = ["--reachable-only", "--param", "n='a b'", "RETURN $n", "--format=json", "--root", "a. b"];
        assert_eq!(words[1..], expected);
        assert_eq!(split("-f 'my file'"), ["query", "-f", "my file"]);
    }

    #[test]
    fn other_commands_are_split_as_a_shell_would() {
        assert_eq!(split("check 'a b.cypher' c"), ["check", "a b.cypher", "c"]);
        assert_eq!(split(""), ["--help"]);
        assert_eq!(split("tpo"), ["tpo"]);
        assert_eq!(split("snapshot -o ~/a.ogo")[2], std::env::home_dir().unwrap().join("a.ogo").to_str().unwrap());
    }
}
