//! The statements of a function that end in a block, such as a loop, found by the indentation of its source.
//!
//! Debug information nests the scope of each `let` in that of the one before, so it cannot tell a function's own last
//! variables from those of a block that is its last statement.

use std::ops::RangeInclusive;

/// The lines, from 1, of each such statement among those of a function's `body`.
pub(super) fn block_statements(source: &str, body: RangeInclusive<u32>) -> Vec<RangeInclusive<u32>> {
    let lines = (1..).zip(source.lines()).filter(|(number, _)| body.contains(number));
    let code = lines.filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with("//"));
    let mut statements: Vec<[(u32, &str); 2]> = Vec::new();
    let mut own_indent = None;
    for (number, line) in code {
        let (text, indent) = (line.trim(), line.len() - line.trim_start().len());
        let goes_on = indent > *own_indent.get_or_insert(indent) || text.starts_with(['}', ')', ']', '{']);
        match statements.last_mut() {
            Some([_, last]) if goes_on && !(text.starts_with('{') && last.1.ends_with([';', '}'])) => {
                *last = (number, text)
            }
            _ => statements.push([(number, text); 2]),
        }
    }
    let ends_in_block = |[(_, first), (_, last)]: &&[(u32, &str); 2]| !first.starts_with("let ") && last.ends_with('}');
    statements.iter().filter(ends_in_block).map(|[(first, _), (last, _)]| *first..=*last).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loops_branches_and_bare_blocks_are_found() {
        let source = "fn f() {
    let a = A {
        b: 1,
    };
    for x in 0..3 {
        // comment

        g(x);
    }
    {
        let c = 1;
    }
    if a.b > 0 { g(1) } else {
        g(2)
    }
    g(3);
}";
        assert_eq!(block_statements(source, 2..=16), [5..=9, 10..=12, 13..=15]);
    }
}
