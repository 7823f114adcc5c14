//! The Markdown of Obsidian, MkDocs, Pandoc and their like, rewritten step by step into what the `html` mode reads.

mod boxes;
mod cells;
mod citations;
mod diagrams;
mod fences;
mod inline;
pub(crate) mod kinds;
mod layouts;
pub(crate) mod letters;
mod macros;
mod references;
mod results;
mod tables;
#[cfg(test)]
mod tests;
mod variables;
mod withheld;

use std::ops::Range;
use std::sync::Arc;

pub use cells::{fenced, html_output};
pub use citations::Bibliography;
pub use fences::Include;
pub use inline::{BY_NAME, EMBED, Embed};
pub use macros::Macros;
use mdl_base::config::Dialect;
use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_base::html::edits::{Edited, Edits};
pub use results::Frozen;
pub use withheld::{html_comments, without_html_comments};

use crate::audience::Audience;
use crate::audience::text::{self, Form, Rules};

/// Boxes that lie deeper in each other than this stay as they are typed.
const MAX_DEPTH: usize = 8;

/// What a text draws on besides its own body.
#[derive(Default)]
pub struct Apparatus {
    /// Whether it is written for Pandoc, as a Quarto file is.
    pub is_pandoc: bool,
    /// With whether they were made from the source as that is now.
    pub frozen: Option<(Arc<Frozen>, bool)>,
    /// Its front matter, and its project's `_variables.yml`.
    pub meta: serde_json::Value,
    pub variables: serde_json::Value,
    pub bibliography: Option<Arc<Bibliography>>,
    pub macros: Macros,
    /// The ids that other texts have, each with the path to that text and its number or title there.
    pub elsewhere: std::collections::HashMap<String, (String, String)>,
}

/// A source after some steps.
#[derive(Default)]
pub struct Expanded {
    pub text: String,
    steps: Vec<Edited>,
    /// At offsets of the source.
    pub notes: Vec<(usize, Diagnostic)>,
    /// The parts of the source that students never get.
    pub withheld: Vec<Range<usize>>,
    /// The same without their markers, and all else, as they are typed.
    pub wording: (Vec<String>, String),
    /// The boxes of the source, which may span several blocks of CommonMark.
    pub boxes: Vec<Range<usize>>,
    pub has_teacher_block: bool,
    /// The pictures that the text now refers to, by name.
    pub diagrams: Vec<(String, Arc<[u8]>)>,
    pub embeds: Vec<Embed>,
    pub rubric: Option<mdl_core::term::Rubric>,
}

impl Expanded {
    pub fn unchanged(source: &str) -> Self {
        Self { text: source.into(), ..Self::default() }
    }

    pub fn of(source: &str, dialect: &Dialect, reader: Audience, include: Include<'_>) -> Self {
        Self::of_document(source, &Apparatus::default(), dialect, reader, include)
    }

    /// Results come in first, so that they are judged like the text around them.
    pub fn of_document(
        source: &str,
        apparatus: &Apparatus,
        dialect: &Dialect,
        reader: Audience,
        include: Include<'_>,
    ) -> Self {
        let mut own = Self::unchanged(source);
        if apparatus.is_pandoc {
            own.apply(letters::to_numbers(source));
        }
        if let Some((frozen, is_current)) = &apparatus.frozen {
            results::insert(&mut own, frozen, *is_current, &dialect.rules);
        }
        own.expanded(apparatus, dialect, reader, include)
    }

    pub fn of_solutions(source: &str, dialect: &Dialect, reader: Audience, include: Include<'_>) -> Self {
        let (mut own, mut dialect) = (Self::unchanged(source), dialect.clone());
        own.keep_solutions(&dialect.rules);
        (dialect.rules.hides_solutions, dialect.rules.reads_rubric) = (false, false);
        own.expanded(&Apparatus::default(), &dialect, reader, include)
    }

    fn expanded(
        self,
        apparatus: &Apparatus,
        dialect: &Dialect,
        reader: Audience,
        include: Include<'_>,
    ) -> Self {
        let mut expanded = self;
        if reader == Audience::Teachers {
            expanded.mark_withheld(&dialect.rules);
        } else {
            expanded.withhold(&dialect.rules);
        }
        variables::fill(&mut expanded, apparatus);
        cells::dress(&mut expanded, &apparatus.meta, &dialect.language);
        apparatus.macros.expand(&mut expanded);
        tables::to_pipes(&mut expanded);
        layouts::arrange(&mut expanded);
        references::number(&mut expanded, &apparatus.elsewhere, &dialect.language);
        apparatus.bibliography.iter().for_each(|own| citations::cite(&mut expanded, own, &dialect.language));
        for _ in (0..MAX_DEPTH).take_while(|_| boxes::to_quotes(&mut expanded, &dialect.language)) {}
        inline::rewrite(&mut expanded);
        fences::fill(&mut expanded, include);
        fences::draw(&mut expanded);
        expanded
    }

    /// For a text that Moodle renders, which has no other part of this syntax. The preview could not mark its blocks.
    pub fn without_comments(source: &str, rules: &Rules) -> Self {
        let mut expanded = Self::unchanged(source);
        let judged = expanded.withhold(rules);
        let blocks = judged.withheld.iter().filter(|withheld| matches!(withheld.form, Form::Block(_)));
        let mut for_teachers =
            blocks.filter(|block| text::first_marker(&source[block.range.clone()]).is_some());
        expanded.refuse_block(
            for_teachers.next().filter(|_| !judged.is_doubtful()).map(|block| block.range.start),
        );
        expanded.has_teacher_block = false;
        expanded
    }

    /// For a text that is shown as its source.
    pub fn public_part(source: &str, rules: &Rules) -> Self {
        let mut expanded = Self::unchanged(source);
        expanded.withhold(rules);
        expanded
    }

    pub fn of_code(source: &str) -> Self {
        let mut expanded = Self::unchanged(source);
        expanded.take_out(&text::judge_code(source));
        expanded
    }

    /// For a text that is sent whole, with its comments.
    pub fn as_typed(source: &str) -> Self {
        let mut expanded = Self::unchanged(source);
        expanded.refuse_block(text::first_marker(source));
        expanded.refuse_comment();
        expanded
    }

    pub fn of_html(source: &str) -> Self {
        let mut expanded = Self::unchanged(source);
        expanded.withhold_in_html();
        expanded.refuse_block(text::first_marker(&expanded.text).map(|at| expanded.original(at)));
        expanded.refuse_comment();
        expanded
    }

    /// Where an offset of the text lies in the source.
    pub fn original(&self, offset: usize) -> usize {
        self.steps.iter().rev().fold(offset, |offset, step| step.original(offset))
    }

    fn original_range(&self, range: &Range<usize>) -> Range<usize> {
        self.original(range.start)..self.original(range.end)
    }

    fn apply(&mut self, edits: Edits) {
        if !edits.is_empty() {
            let mut step = edits.apply(&self.text);
            self.text = std::mem::take(&mut step.text);
            self.steps.push(step);
        }
    }

    fn note(
        &mut self,
        severity: Severity,
        offset: usize,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        let hint = Some(hint.into()).filter(|hint| !hint.is_empty());
        self.notes.push((self.original(offset), Diagnostic { hint, ..Diagnostic::new(severity, message) }));
    }
}

/// One line of a text, without its end.
#[derive(Clone, Copy)]
struct Line<'a> {
    at: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn all(text: &'a str) -> Vec<Self> {
        let mut at = 0;
        let line = |whole: &'a str| {
            at += whole.len();
            Line { at: at - whole.len(), text: whole.strip_suffix('\n').unwrap_or(whole) }
        };
        text.split_inclusive('\n').map(line).collect()
    }

    fn end(self) -> usize {
        self.at + self.text.len()
    }

    /// What quotes and lists put before the line, and the rest.
    fn split(self) -> (&'a str, &'a str) {
        self.text.split_at(self.text.len() - self.text.trim_start_matches([' ', '\t', '>']).len())
    }
}

/// Whether `at` lies in one of `ranges`, which are in order.
fn is_in(ranges: &[Range<usize>], at: usize) -> bool {
    crate::render::filters::mathjax::shields(ranges, at)
}

/// Says of an offset whether it is neither in code nor in a formula, nor escaped.
fn prose(text: &str) -> impl Fn(usize) -> bool {
    use super::formulas::{self, Part};
    let mut parts = formulas::parts(text);
    formulas::mask(text).formulas.into_iter().for_each(|formula| parts[formula.range].fill(Part::Code));
    move |at| matches!(parts[at], Part::Text | Part::BlockStart) && !text[..at].ends_with('\\')
}
