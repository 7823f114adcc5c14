//! Takes out of a source what its reader does not get, by the verdict of [`crate::audience`].

use std::ops::Range;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{TokenKind, tokens};

use super::Expanded;
use super::boxes::as_margin;
use super::kinds::TEACHER;
use crate::audience::text::{self, Form, Judged, Rules, Withheld};

const SPAN_FOR_TEACHERS: &str = "<span title=\"For teachers only\" style=\"border:2px dashed #a01f6e;background:#fdf0f8;padding:0 .25rem\">";

impl Expanded {
    /// Gives the verdict.
    pub(super) fn withhold(&mut self, rules: &Rules) -> Judged {
        let judged = text::judge(&self.text, rules);
        self.take_out(&judged);
        judged
    }

    pub(super) fn take_out(&mut self, judged: &Judged) {
        let mut edits = Edits::default();
        for withheld in &judged.withheld {
            match withheld.form {
                // What is left of its line parts the text before it from that after it.
                Form::Block(_) | Form::Rubric => edits.replace(withheld.range.clone(), ""),
                _ => edits.replace(with_own_lines(&self.text, &withheld.range), ""),
            }
        }
        judged.markup.iter().for_each(|markup| edits.replace(markup.clone(), ""));
        let in_source: Vec<_> =
            judged.withheld.iter().map(|withheld| self.original_range(&withheld.range)).collect();
        self.withheld.extend(in_source);
        self.has_teacher_block =
            judged.withheld.iter().any(|withheld| matches!(withheld.form, Form::Block(_) | Form::Span));
        self.report(judged);
        self.rubric.clone_from(&judged.rubric);
        let bodies = judged.withheld.iter().flat_map(|withheld| &withheld.body);
        let private = bodies.map(|body| self.text[body.clone()].to_owned()).collect();
        self.apply(edits);
        self.wording = (private, self.text.clone());
    }

    /// Leaves only the solutions, each under the heading of its task.
    pub(super) fn keep_solutions(&mut self, rules: &Rules) {
        let judged = text::judge(&self.text, rules);
        self.report(&judged);
        let (solutions, mut edits, mut done) = (text::solutions(&self.text, rules), Edits::default(), 0);
        let mut keep = |range: &Range<usize>, before: String| {
            edits.replace(done..range.start.max(done), before);
            done = range.end.max(done);
        };
        for task in solutions.chunk_by(|(_, a), (_, b)| a == b) {
            let is_block = |own: &Withheld| own.form != Form::Lines;
            let count = task.iter().filter(|(own, _)| is_block(own)).count();
            task[0].1.iter().filter(|_| count > 0).for_each(|heading| keep(heading, "\n\n".into()));
            for (rank, (own, _)) in task.iter().enumerate() {
                let mut before = match &own.form {
                    Form::Block(title) if !title.is_empty() => format!("\n\n**{title}**\n\n"),
                    _ if count > 1 && is_block(own) => format!("\n\n**{}.**\n\n", rank + 1),
                    _ => "\n\n".into(),
                };
                own.body.iter().for_each(|line| keep(line, std::mem::replace(&mut before, "\n".into())));
            }
        }
        let public = text::without_code(&judged.public(&self.text));
        let definitions = mdl_base::pattern!(r"(?m)^\[[^\]^]+\]: .*").find_iter(&public);
        edits.replace(
            done..self.text.len(),
            definitions.fold("\n\n".to_owned(), |all, own| all + own.as_str() + "\n"),
        );
        self.apply(edits);
    }

    /// Takes out only the comments, and marks the rest of what students do not get.
    pub(super) fn mark_withheld(&mut self, rules: &Rules) {
        let mut edits = Edits::default();
        text::judge(&self.text, rules)
            .comments
            .iter()
            .for_each(|comment| edits.replace(with_own_lines(&self.text, comment), ""));
        self.apply(edits);
        let (judged, mut edits) = (text::judge(&self.text, rules), Edits::default());
        judged.withheld.iter().for_each(|withheld| mark(&self.text, withheld, &mut edits));
        judged.markup.iter().for_each(|markup| edits.replace(markup.clone(), ""));
        self.apply(edits);
    }

    /// For a text in which no block for teachers has a meaning. `at` is where it has one.
    pub(super) fn refuse_block(&mut self, at: Option<usize>) {
        let error = Diagnostic::leak("this block for teachers is not read as one, so students would see it");
        let hint =
            "it needs Markdown in the `html` mode, and with manifests `extended_markdown = true` in mdl.toml";
        self.notes.extend(at.map(|at| (at, error.hint(hint))));
    }

    /// For a text in which `%%` has no meaning.
    pub(super) fn refuse_comment(&mut self) {
        let prose = if self.text.contains("%%") { text::without_code(&self.text) } else { String::new() };
        let in_code = mdl_base::html::code_elements(&prose);
        let comments = mdl_base::pattern!(
            r"(?:^|[\s>])(%%)(?:\s[^%]*\pL[^%]*\s|\pL[^%\n]* [^%\n]*[\pL.!?])%%(?:$|[\s<.,])"
        )
        .captures_iter(&prose);
        let mut starts = comments.filter_map(|found| Some(found.get(1)?.start()));
        let error = Diagnostic::leak("this comment is not read as one, so students would see it");
        let hint = "it needs Markdown, and `layout = \"folders\"` or `extended_markdown = true` in mdl.toml; put it in backticks if it is text";
        let start = starts.find(|at| !in_code.iter().any(|code| code.contains(at)));
        self.notes.extend(start.map(|at| (self.original(at), error.hint(hint))));
    }

    pub(super) fn report(&mut self, judged: &Judged) {
        let problems: Vec<_> =
            judged.problems.iter().map(|(at, problem)| (self.original(*at), problem.clone())).collect();
        self.notes.extend(problems);
    }

    /// Takes out the comments of an HTML text.
    pub(super) fn withhold_in_html(&mut self) {
        let comments: Vec<_> = html_comments(&self.text).collect();
        for unclosed in comments.iter().filter(|comment| !self.text[(*comment).clone()].ends_with("-->")) {
            let error = Diagnostic::leak("this comment is never closed").hint("end it with `-->`");
            self.notes.push((unclosed.start, error));
        }
        let mut edits = Edits::default();
        comments.iter().for_each(|comment| edits.replace(comment.clone(), ""));
        let private = comments.iter().map(|comment| self.text[comment.clone()].to_owned()).collect();
        self.apply(edits);
        (self.withheld, self.wording) = (comments, (private, self.text.clone()));
        self.report(&text::doubts_in_html(&self.text));
    }
}

fn mark(text: &str, Withheld { range, body, form }: &Withheld, edits: &mut Edits) {
    let (opening, between, closing) = match form {
        Form::Block(title) => {
            let margin = as_margin(text[..range.start].rsplit('\n').next().unwrap_or_default());
            let first = if body.is_empty() { String::new() } else { format!("\n{margin}> ") };
            (format!("> [!{TEACHER}] {title}{first}"), format!("\n{margin}> "), format!("\n{margin}"))
        }
        Form::Span => (SPAN_FOR_TEACHERS.into(), String::new(), "</span>".into()),
        Form::Rubric => return edits.replace(range.clone(), ""),
        Form::Comment | Form::Lines => return,
    };
    let (mut done, mut before) = (range.start, opening);
    for line in body {
        edits.replace(done..line.start, std::mem::replace(&mut before, between.clone()));
        done = line.end;
    }
    edits.replace(done..range.end, if body.is_empty() { before + &closing } else { closing });
}

/// A blank line in its place would cut a paragraph or a table in two.
fn with_own_lines(text: &str, comment: &Range<usize>) -> Range<usize> {
    let before = text[..comment.start].trim_end_matches([' ', '\t', '>']);
    let after = text[comment.end..].trim_start_matches([' ', '\t']);
    let is_alone = (before.is_empty() || before.ends_with('\n')) && after.starts_with('\n');
    if is_alone { before.len()..text.len() - after.len() + 1 } else { comment.clone() }
}

pub fn html_comments(html: &str) -> impl Iterator<Item = Range<usize>> {
    tokens(html)
        .filter(|token| token.kind == TokenKind::Opaque && token.text().starts_with("<!--"))
        .map(|token| token.range)
}

pub fn without_html_comments(html: &str) -> String {
    let mut edits = Edits::default();
    html_comments(html).for_each(|comment| edits.replace(comment, ""));
    edits.apply(html).text
}
