//! What was not followed, without the gaps that std has in every program.

use ogo_agent::Heap;

use super::html::{figure_cell, note, rest, table};
use crate::render::markup::escape;
use crate::summary::short_type;
use crate::terminal::{counted, number};

const MOST_GAPS: usize = 200;

pub(super) fn section(heap: &Heap) -> String {
    let (noise, mut gaps): (Vec<_>, Vec<_>) = heap.gaps().iter().partition(|gap| gap.is_std_noise());
    gaps.sort_by_key(|gap| std::cmp::Reverse(gap.count));
    let rows = gaps.iter().take(MOST_GAPS).map(|gap| {
        let (place, count) = (escape(&short_type(&gap.place)), figure_cell(gap.count, &number(gap.count)));
        format!("<tr><td>{place}</td><td>{}</td>{count}</tr>\n", escape(&gap.reason))
    });
    let listed = match (gaps.len(), noise.len()) {
        (0, 0) => note("Everything was followed."),
        (0, _) => note("There is no gap outside std."),
        (all, _) => table(&["place", "reason", "count"], rows.collect()) + &rest(all, MOST_GAPS, "gap"),
    };
    match noise.len() {
        0 => listed,
        count => {
            listed
                + &note(&format!("Left out: {} in std's own workings. CALL ogo.gaps() has all.", counted(count, "gap")))
        }
    }
}
