//! The verdict on each block of a text: what students never get, and what mdl cannot judge.
//!
//! It is given on the source as it was typed, before any syntax is rewritten.

mod blocks;
mod cells;
mod code;
mod comments;
mod definitions;
mod line;
mod marker;
pub mod rubric;
mod solutions;
mod stray;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use code::mask as without_code;
pub(super) use marker::names_teachers;
pub use mdl_base::config::Rules;
use mdl_base::diagnostic::{Diagnostic, Severity};
pub use solutions::solutions;
pub use stray::{first_marker, in_html as doubts_in_html};

#[derive(Debug, Clone, PartialEq)]
pub enum Form {
    Comment,
    /// A block, with its title.
    Block(String),
    /// A part of a paragraph.
    Span,
    /// What teachers read where it stands: some lines of code, or a footnote that only they can reach.
    Lines,
    /// It is no secret, but goes to Moodle by itself.
    Rubric,
}

#[derive(Debug, Clone)]
pub struct Withheld {
    pub range: Range<usize>,
    /// Without its markers. A block has a range for each line.
    pub body: Vec<Range<usize>>,
    pub form: Form,
}

#[derive(Debug, Default)]
pub struct Judged {
    /// In order. None lies in another.
    pub withheld: Vec<Withheld>,
    /// All comments, also those in a block.
    pub comments: Vec<Range<usize>>,
    /// The markup of conditions that hold.
    pub markup: Vec<Range<usize>>,
    /// Whether it has a key that belongs into front matter, so that its file's audience is in doubt too.
    pub has_stray_key: bool,
    pub rubric: Option<mdl_core::term::Rubric>,
    /// Each with its offset.
    pub problems: Vec<(usize, Diagnostic)>,
}

pub fn judge(text: &str, rules: &Rules) -> Judged {
    let mut judged = Judged::default();
    let (mut prose, fences) = comments::find(text, rules, &mut judged);
    cells::find_solutions(text, &mut judged);
    cells::find(text, &fences, rules, &mut judged);
    blocks::find(text, &mut prose, rules, &mut judged);
    judged.erase(&mut prose);
    blocks::find_spans(text, &mut prose, rules, &mut judged);
    judged.erase(&mut prose);
    stray::find(&prose, &mut judged);
    if rules.hides_solutions {
        solutions::doubt_strays(&prose, &mut judged);
    }
    if rules.reads_rubric && prose.contains(":::") {
        rubric::find(text, &prose, &mut judged);
    }
    stray::labels_in_comments(text, &mut judged);
    stray::fences_in_comments(text, &mut judged);
    definitions::find(&prose, &mut judged);
    judged.finish(text)
}

/// The verdict on a program, of which only nbgrader's and Otter's solutions are private.
pub fn judge_code(code: &str) -> Judged {
    let mut judged = Judged::default();
    cells::find_solutions(code, &mut judged);
    cells::find_solution_lines(code, 0..code.len(), &mut judged);
    judged.finish(code)
}

/// Whether the options of a notebook's cell hide it or its code.
pub fn hides_cell(code: &str) -> bool {
    cells::option_lines(code)
        .any(|(_, key, value)| cells::hides(key, value).is_some_and(|hides| hides != Some(false)))
}

impl Judged {
    pub fn is_doubtful(&self) -> bool {
        self.problems.iter().any(|(_, problem)| problem.is_error())
    }

    /// Whether it withholds more than comments and cells, which a source that is handed out may well have.
    pub fn has_private_block(&self, text: &str) -> bool {
        self.withheld.iter().any(|withheld| match withheld.form {
            Form::Comment | Form::Rubric => false,
            Form::Block(_) => !text[withheld.range.clone()].starts_with(['`', '~']),
            Form::Span => true,
            Form::Lines => !text[withheld.range.clone()].trim_start().starts_with('['),
        })
    }

    /// `text` without what is withheld. Nothing is tidied.
    pub fn public(&self, text: &str) -> String {
        let (mut public, mut done) = (String::new(), 0);
        for withheld in &self.withheld {
            public += &text[done..withheld.range.start];
            done = withheld.range.end;
        }
        public + &text[done..]
    }

    fn withhold(&mut self, range: Range<usize>, body: Range<usize>, form: Form) {
        self.comments.extend((form == Form::Comment).then(|| range.clone()));
        self.withheld.push(Withheld { range, body: vec![body], form });
    }

    fn doubt(&mut self, at: usize, message: impl Into<String>, hint: impl Into<String>) {
        self.problems.push((at, Diagnostic::leak(message).hint(hint)));
    }

    fn warn(&mut self, severity: Severity, at: usize, message: impl Into<String>, hint: &str) {
        self.problems.push((at, Diagnostic::new(severity, message).hint(hint)));
    }

    /// Takes in the verdict on a part of the text that starts at `offset`.
    fn add(&mut self, inner: Self, offset: usize) {
        let shift = |range: Range<usize>| range.start + offset..range.end + offset;
        self.withheld.extend(inner.withheld.into_iter().map(|withheld| Withheld {
            range: shift(withheld.range),
            body: withheld.body.into_iter().map(shift).collect(),
            form: withheld.form,
        }));
        self.comments.extend(inner.comments.into_iter().map(shift));
        self.problems.extend(inner.problems.into_iter().map(|(at, problem)| (at + offset, problem)));
    }

    fn erase(&self, prose: &mut String) {
        self.withheld.iter().for_each(|withheld| code::fill(prose, withheld.range.clone(), ' '));
    }

    fn finish(mut self, text: &str) -> Self {
        self.withheld.sort_by_key(|withheld| (withheld.range.start, std::cmp::Reverse(withheld.range.end)));
        self.withheld.dedup_by(|next, first| {
            let overlaps = next.range.start < first.range.end;
            if overlaps && next.range.end > first.range.end {
                first.range.end = next.range.end;
                (first.body, first.form) = (vec![first.range.clone()], Form::Lines);
            }
            overlaps
        });
        for line in self.withheld.iter_mut().flat_map(|withheld| &mut withheld.body) {
            line.start = text.floor_char_boundary(line.start);
        }
        self.comments.sort_by_key(|comment| comment.start);
        self.problems.iter_mut().for_each(|(at, _)| *at = text.floor_char_boundary(*at));
        self.problems.sort_by_key(|(at, _)| *at);
        self.problems.dedup_by(|next, first| first.1.is_error() && !text[first.0..next.0].contains('\n'));
        self
    }
}
