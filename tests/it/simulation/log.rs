//! The steps so far, and the report on those that broke a rule.

use std::collections::BTreeMap;

use super::oracle::Violation;

/// A report shows this many of the last lines that may concern the module.
const LINES_SHOWN: usize = 25;
/// Of each rule, this many breaches are shown with their steps. Later ones get a line each.
const BREACHES_SHOWN: usize = 2;

#[derive(Default)]
pub struct Log {
    pub step: usize,
    /// Each with the id of the module that it is about, if that is only one.
    lines: Vec<(Option<u64>, String)>,
    /// The reports on each broken rule.
    broken: BTreeMap<&'static str, Vec<String>>,
}

impl Log {
    pub fn add(&mut self, id: Option<u64>, what: &str) {
        let module = id.map(|id| format!("module {id}: ")).unwrap_or_default();
        self.lines.push((id, format!("{:>6}  {module}{what}\n", self.step)));
    }

    /// `output` is what mdl printed in the step.
    pub fn report(&mut self, Violation { rule, id, detail }: Violation, output: &str) {
        let module = id.map(|id| format!(", module {id}")).unwrap_or_default();
        let mut report = format!("step {}{module}: {detail}\n", self.step);
        let reports = self.broken.entry(rule).or_default();
        if reports.len() < BREACHES_SHOWN {
            let related =
                self.lines.iter().filter(|(other, _)| id.is_none() || other.is_none() || *other == id);
            let last: Vec<_> = related.rev().take(LINES_SHOWN).collect();
            report.extend(last.iter().rev().map(|(_, line)| line.as_str()));
            report.extend(output.lines().map(|line| format!("      | {line}\n")));
        }
        reports.push(report);
    }

    pub fn reports(&self) -> Vec<String> {
        self.broken
            .iter()
            .map(|(rule, reports)| format!("broken rule: {rule}\n{}", reports.concat()))
            .collect()
    }
}
