//! The steps so far, and the report on those that broke a rule.

use std::collections::BTreeMap;

use super::oracle::Violation;

/// A report shows this many of the last lines that may concern the module.
const LINES_SHOWN: usize = 25;

#[derive(Default)]
pub struct Log {
    pub step: usize,
    /// Each with the id of the module that it is about, if that is only one.
    lines: Vec<(Option<u64>, String)>,
    /// For each broken rule, the steps that broke it and the report on the first.
    broken: BTreeMap<&'static str, (Vec<usize>, String)>,
}

impl Log {
    pub fn add(&mut self, id: Option<u64>, what: &str) {
        let module = id.map(|id| format!("module {id}: ")).unwrap_or_default();
        self.lines.push((id, format!("{:>6}  {module}{what}", self.step)));
    }

    /// `output` is what mdl printed in the step.
    pub fn report(&mut self, Violation { rule, id, detail }: Violation, output: &str) {
        let (steps, _) = self.broken.entry(rule).or_insert_with(|| {
            let related =
                self.lines.iter().filter(|(other, _)| id.is_none() || other.is_none() || *other == id);
            let mut last: Vec<_> = related.rev().take(LINES_SHOWN).map(|(_, line)| line.as_str()).collect();
            last.reverse();
            let module = id.map(|id| format!(", module {id}")).unwrap_or_default();
            (
                Vec::new(),
                format!("step {}{module}: {detail}\n{}\nmdl printed:\n{output}", self.step, last.join("\n")),
            )
        });
        if steps.last() != Some(&self.step) {
            steps.push(self.step);
        }
    }

    pub fn reports(&self) -> Vec<String> {
        let describe =
            |(rule, (steps, first)): (_, &(_, _))| format!("broken rule: {rule} (steps {steps:?})\n{first}");
        self.broken.iter().map(describe).collect()
    }
}
