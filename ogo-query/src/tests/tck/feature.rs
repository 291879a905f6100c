//! Reading the part of Gherkin that the TCK uses.

#[derive(Clone, Default)]
pub(super) struct Step {
    /// Without its `Given`, `When`, `Then` or `And`.
    pub text: String,
    pub block: String,
    pub table: Vec<Vec<String>>,
}

#[derive(Clone, Default)]
pub(super) struct Case {
    pub name: String,
    pub is_ignored: bool,
    pub steps: Vec<Step>,
}

/// The cases of a feature file: one for each scenario, or for each example of an outline.
pub(super) fn cases(file: &str) -> Vec<Case> {
    let (mut background, mut scenarios, mut is_ignored) = (Case::default(), Vec::<Case>::new(), false);
    let mut lines = file.lines().map(str::trim);
    while let Some(line) = lines.next() {
        let steps = &mut scenarios.last_mut().unwrap_or(&mut background).steps;
        match (line.split_once(' ').unwrap_or((line, "")), steps.last_mut()) {
            (("Scenario:" | "Scenario", name), _) => {
                scenarios.push(Case {
                    name: name.into(),
                    is_ignored: std::mem::take(&mut is_ignored),
                    ..background.clone()
                });
            }
            (("Given" | "When" | "Then" | "And", text) | (text @ "Examples:", _), _) => {
                steps.push(Step { text: text.trim().into(), ..Step::default() });
            }
            (("\"\"\"", _), Some(step)) => {
                step.block = lines.by_ref().take_while(|line| *line != "\"\"\"").collect::<Vec<_>>().join("\n");
            }
            (_, Some(step)) if line.starts_with('|') => step.table.push(cells(line)),
            _ => is_ignored |= line.starts_with("@ignore"),
        }
    }
    scenarios.into_iter().flat_map(examples).collect()
}

fn cells(line: &str) -> Vec<String> {
    let (mut cells, mut chars) = (vec![String::new()], line.chars().skip(1).peekable());
    while let Some(c) = chars.next() {
        let escaped = chars.next_if(|next| c == '\\' && matches!(next, '|' | '\\'));
        match (c, cells.last_mut()) {
            ('|', _) | (_, None) => cells.push(String::new()),
            (_, Some(cell)) => cell.push(escaped.unwrap_or(c)),
        }
    }
    cells.pop();
    cells.iter().map(|cell| cell.trim().to_owned()).collect()
}

fn examples(mut outline: Case) -> Vec<Case> {
    let tables: Vec<_> = outline.steps.extract_if(.., |step| step.text == "Examples:").map(|step| step.table).collect();
    if tables.is_empty() {
        return vec![outline];
    }
    let rows = tables.iter().flat_map(|table| table[1..].iter().map(|row| (&table[0], row)));
    let example = |(names, row): (&Vec<String>, &Vec<String>)| {
        let mut case = Case { name: format!("{} {row:?}", outline.name), ..outline.clone() };
        for step in &mut case.steps {
            for text in step.table.iter_mut().flatten().chain([&mut step.text, &mut step.block]) {
                names.iter().zip(row).for_each(|(name, value)| *text = text.replace(&format!("<{name}>"), value));
            }
        }
        case
    };
    rows.map(example).collect()
}
