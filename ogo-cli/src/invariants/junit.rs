//! Results as JUnit XML, which CI services display.

use std::fmt::Write;
use std::path::Path;

use super::Report;
use super::tested::{Status, Tested, count_faults};
use crate::error::{Error, Result};
use crate::exit::Exit;
use crate::render::markup::escape;
use crate::terminal::{Painter, Tone};

/// Writes a suite for each file, and one for what else kept the run from success.
pub(crate) fn write(file: &Path, report: Result<&Report, &Error>) -> Result<()> {
    let own = own_cases(report);
    let tested = report.map_or(&[][..], |report| &report.tested);
    let suites = tested.chunk_by(|a, b| a.file == b.file).chain(own.chunks(own.len().max(1)));
    let ((violated, failed), total) = (count_faults(tested), tested.len() + own.len());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <testsuites name=\"ogo check\" tests=\"{total}\" failures=\"{violated}\" errors=\"{}\">\n",
        failed + own.len()
    );
    suites.for_each(|cases| write_suite(&mut xml, cases));
    xml += "</testsuites>\n";
    let folder = file.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder.and_then(|()| std::fs::write(file, xml)).map_err(|error| Error::file("write", file, error))
}

fn own_cases(report: Result<&Report, &Error>) -> Vec<Tested> {
    let case = |name: &str, error| Tested {
        name: name.into(),
        file: "ogo".into(),
        line: 0,
        status: Status::Failed(error),
        time: Default::default(),
    };
    let name = |exit| if exit == Exit::Unsure { "the whole heap is seen" } else { "the program succeeds" };
    match report {
        Ok(report) => report.reservations.iter().map(|one| case(name(one.exit), Error::source(&one.reason))).collect(),
        Err(error) => vec![case("the invariants run", error.clone())],
    }
}

fn write_suite(xml: &mut String, cases: &[Tested]) {
    let (file, (violated, failed)) = (escape(&cases[0].file), count_faults(cases));
    let time: f64 = cases.iter().map(|case| case.time.as_secs_f64()).sum();
    let counts = format!("tests=\"{}\" failures=\"{violated}\" errors=\"{failed}\"", cases.len());
    let _ = writeln!(xml, "  <testsuite name=\"{file}\" {counts} time=\"{time:.3}\">");
    for case in cases {
        let (name, time) = (escape(&case.name), case.time.as_secs_f64());
        let place = if case.line > 0 { format!(" file=\"{file}\" line=\"{}\"", case.line) } else { String::new() };
        let _ = write!(xml, "    <testcase name=\"{name}\" classname=\"{file}\"{place} time=\"{time:.3}\"");
        xml.push_str(&match &case.status {
            Status::Held => "/>\n".into(),
            Status::Violated(violation) => fault("failure", &violation.summary, &violation.describe(None)),
            Status::Failed(error) => {
                let diagnostic = error.diagnostic();
                fault("error", &diagnostic.message, &diagnostic.render("error", Tone::Bad, Painter::default()))
            }
        });
    }
    xml.push_str("  </testsuite>\n");
}

fn fault(element: &str, message: &str, details: &str) -> String {
    let details = details.lines().map(escape).collect::<Vec<_>>().join("\n");
    format!(">\n      <{element} message=\"{}\">{details}</{element}>\n    </testcase>\n", escape(message))
}
