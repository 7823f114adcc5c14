//! Finds the blocks and spans that are not for students, and where each ends.

use std::ops::Range;

use mdl_base::diagnostic::Severity;
use mdl_base::pattern;

use super::code::{self, FENCED};
use super::line::{Line, width};
use super::marker::{Marker, Meaning};
use super::{Form, Judged, Rules, Withheld};

const SET_APART: &str =
    "if it is for students, put a blank line before it; `::: teacher` … `:::` leaves no doubt";

/// The lines of a text in which comments and code are overwritten, without those that are only a comment.
struct Reader<'a> {
    text: &'a str,
    lines: Vec<Line<'a>>,
    rules: &'a Rules,
    judged: &'a mut Judged,
}

/// Erases from `prose` the markers that it has read.
pub fn find(text: &str, prose: &mut String, rules: &Rules, judged: &mut Judged) {
    if !["[!", "!!!", "???", ":::", "=== "].iter().any(|mark| prose.contains(mark)) {
        return;
    }
    let is_comment = |line: &Line<'_>| line.is_blank() && line.text != &text[line.at..line.end()];
    let lines = Line::from(prose, 0).filter(|line| !is_comment(line)).collect();
    let read = Reader { text, lines, rules, judged }.read();
    read.into_iter().for_each(|marker| code::fill(prose, marker, ' '));
}

impl Reader<'_> {
    fn read(&mut self) -> Vec<Range<usize>> {
        // Each `:::` block that is open, with its title if it is withheld.
        let (mut open, mut next, mut read) = (Vec::<(usize, Option<String>)>::new(), 0, Vec::new());
        while let Some(&line) = self.lines.get(next) {
            let (index, content, at) = (next, line.content().trim_end(), line.content_at());
            next += 1;
            let is_hidden = open.iter().any(|(_, title)| title.is_some());
            if let Some(written) = content.strip_prefix(":::").map(|rest| rest.trim_start_matches(':')) {
                if !written.is_empty() {
                    let marker = Marker::of_colons(written);
                    let meaning = if is_hidden { Meaning::Nothing } else { marker.meaning(self.rules) };
                    read.extend((meaning != Meaning::Nothing).then(|| at..line.end()));
                    open.push((index, withholds(meaning, at, self.judged).then_some(marker.title)));
                } else if let Some((first, title)) = open.pop() {
                    title.into_iter().for_each(|title| self.colons(first, Some(index), title));
                } else {
                    let hint = "start the block with a line such as `::: teacher`, or remove this one";
                    self.judged.doubt(
                        at,
                        "this closes no block, so students would see what is above it",
                        hint,
                    );
                }
            } else if let Some((marker, is_callout)) = box_marker(line).filter(|_| !is_hidden)
                && withholds(marker.meaning(self.rules), at, self.judged)
            {
                next = if is_callout {
                    self.callout(index, marker.title)
                } else {
                    self.admonition(index, marker.title)
                };
            }
        }
        for (first, title) in open {
            let (at, hint) = (self.lines[first].content_at(), "end it with a line of `:::`");
            match title {
                Some(title) => {
                    self.judged.doubt(at, "this block is never closed", hint);
                    self.colons(first, None, title);
                }
                None => self.judged.warn(Severity::Loss, at, "this block is never closed", hint),
            }
        }
        read
    }

    fn colons(&mut self, first: usize, closing: Option<usize>, title: String) {
        let (line, end) = (self.lines[first], closing.unwrap_or(self.lines.len()));
        let range = line.content_at()..closing.map_or(self.text.len(), |closing| self.lines[closing].end());
        self.withhold(
            range,
            first + 1..end,
            width(line.margin()),
            title,
            "put its text between the two `:::` lines",
        );
    }

    /// Gives the index of the line after it.
    fn callout(&mut self, first: usize, title: String) -> usize {
        let (line, mut end) = (self.lines[first], first + 1);
        let (quote, depth) = (line.margin().rfind('>').unwrap_or(0), line.margin().matches('>').count());
        let column = width(&line.margin()[..quote]);
        while let Some(&next) = self.lines.get(end) {
            let is_next_item = next.starts_item() && next.indent() < column;
            if next.depth() < depth && (next.is_blank() || is_next_item || next.unquoted().starts_with(":::"))
            {
                break;
            }
            // A paragraph goes on without its `>`, and nothing else does.
            if next.depth() < depth
                && (next.starts_item() || next.unquoted().starts_with([FENCED, '#', '|', '<']))
            {
                let message = "this line has no `>`, so it is not part of the block for teachers above it";
                self.judged.doubt(next.at, message, SET_APART);
                break;
            }
            end += 1;
        }
        let following = self.lines[end..].iter().find(|line| !line.is_blank() || line.depth() >= depth);
        if let Some(quoted) = following.filter(|line| line.depth() >= depth && box_marker(**line).is_none()) {
            let message = "a blank line parts this quote from the block for teachers above it, so students would see it";
            let hint = "start the blank line with `>` too; if the quote is for students, write the block as `::: teacher` … `:::`";
            self.judged.doubt(quoted.at, message, hint);
        }
        let mut paragraph =
            self.lines[end..].iter().skip_while(|line| line.is_blank() && line.depth() < depth);
        let first_line = paragraph.next().filter(|line| line.depth() < depth);
        let goes_on = paragraph.next().is_some_and(|line| line.depth() >= depth && line.is_blank());
        if let Some(line) = first_line.filter(|_| goes_on) {
            let message = "this line has no `>`, so it ends the block for teachers above it";
            self.judged.doubt(line.at, message, "`::: teacher` … `:::` leaves no doubt");
        }
        let range = line.at + quote..self.lines[end - 1].end();
        if code::has_half_a_fence(&self.text[range.clone()]) {
            let message = "this block for teachers ends within its code, so students would see the rest";
            self.judged.doubt(self.lines[end - 1].at, message, "start each line with `>`, blank ones too");
        }
        self.withhold(range, first + 1..end, column + 2, title, "start each line of its text with `>`");
        end
    }

    /// Gives the index of the line after it.
    fn admonition(&mut self, first: usize, title: String) -> usize {
        let (line, after) = (self.lines[first], &self.lines[first + 1..]);
        let column = width(line.margin());
        let inner = after.iter().take_while(|line| line.is_blank() || line.indent() > column).count();
        let count = after[..inner].iter().rposition(|line| !line.is_blank()).map_or(0, |last| last + 1);
        if let Some(next) = after.get(inner).filter(|_| count > 0) {
            let ends_it = next.starts_item() && next.indent() < column
                || box_marker(*next).is_some()
                || next.unquoted().starts_with(":::");
            let goes_on = after[inner + 1..].iter().find(|line| !line.is_blank()).is_some_and(|line| {
                line.indent()
                    >= after[..count]
                        .iter()
                        .filter(|line| !line.is_blank())
                        .map(|line| line.indent())
                        .min()
                        .unwrap_or(0)
                    && line.depth() == next.depth()
                    && (next.indent() + 4 <= line.indent() || !next.starts_item())
            });
            if !ends_it && (inner == count || goes_on) {
                let message =
                    "this line is not indented, so it is not part of the block for teachers above it";
                self.judged.doubt(next.at, message, SET_APART);
            }
        }
        let end = first + 1 + count;
        let range = line.content_at()..self.lines[end - 1].end();
        self.withhold(range, first + 1..end, column + 4, title, "indent its text by four spaces");
        end
    }

    /// `lines` are its body, of which the first `columns` are margin. `hint` says how to give it one.
    fn withhold(
        &mut self,
        range: Range<usize>,
        lines: Range<usize>,
        columns: usize,
        title: String,
        hint: &str,
    ) {
        let last = self.lines[lines.clone()].iter().rfind(|line| !line.is_blank());
        let next = self.lines.get(lines.end..).unwrap_or_default().iter().find(|line| !line.is_blank());
        if let Some((_, next)) = last.zip(next).filter(|(last, next)| {
            last.text.trim_end_matches(['*', ' ', '\r']).ends_with(':') && !next.unquoted().starts_with(":::")
        }) {
            self.judged.doubt(
                next.at,
                "the block for teachers above ends with a colon, and this is no part of it",
                SET_APART,
            );
        }
        let body: Vec<_> = self.lines[lines].iter().map(|line| line.after(columns)).collect();
        let below_marker = self.text[range.clone()].split_once('\n').map_or("", |(_, below)| below);
        if below_marker.trim_matches(|c: char| c.is_whitespace() || ">:".contains(c)).is_empty() {
            self.judged.doubt(range.start, "this block is empty, so it hides nothing from students", hint);
        }
        self.judged.withheld.push(Withheld {
            range,
            body,
            form: Form::Block(title.replace(code::INLINE, "")),
        });
    }
}

/// Reports a `meaning` that is in doubt.
pub fn withholds(meaning: Meaning, at: usize, judged: &mut Judged) -> bool {
    match meaning {
        Meaning::Nothing | Meaning::Shown => return false,
        Meaning::Withheld => {}
        Meaning::Undecided(condition) => {
            let message = format!("mdl cannot judge `{condition}`, so students do not get this");
            judged.warn(
                Severity::Warning,
                at,
                message,
                "write `::: teacher` if that is right, or else remove the condition",
            );
        }
        Meaning::NearMiss(name) => {
            let hint = "did you mean `teacher`? If it is for students, call it something else";
            judged.doubt(at, format!("`{name}` hides nothing, so students would see this"), hint);
        }
    }
    true
}

/// Of a callout, an admonition or a tab, with whether it is a callout.
fn box_marker(line: Line<'_>) -> Option<(Marker, bool)> {
    let content = line.content().trim_end();
    if let Some((names, title)) = content.strip_prefix("[!").and_then(|rest| rest.split_once(']')) {
        let marker = Marker::of_box(names.split(['|', ' ']), title.trim_start_matches(['+', '-']));
        return (line.margin().trim_end().ends_with('>')
            && !title.starts_with('(')
            && !names.starts_with('['))
        .then_some((marker, true));
    }
    let rest = ["!!!", "???+", "???", "===+ ", "=== "].iter().find_map(|mark| content.strip_prefix(mark))?;
    let (words, title) =
        rest.split_once('"').map_or((rest, ""), |(words, title)| (words, title.trim_end_matches('"')));
    let (first, others) = words.trim().split_once(' ').unwrap_or((words.trim(), ""));
    // Further words are classes, unless they are a title that lacks its quotes.
    let (classes, title) = if others.contains(char::is_uppercase) { ("", others) } else { (others, title) };
    Some((Marker::of_box([first].into_iter().chain(classes.split_whitespace()), title), false))
}

/// Pandoc's `[text]{.class}`. Erases from `prose` the markup of those that are shown.
pub fn find_spans(text: &str, prose: &mut String, rules: &Rules, judged: &mut Judged) {
    if !prose.contains("]{") {
        return;
    }
    let known = judged.markup.len();
    for found in pattern!(r"\]\{([^{}\n]*)\}").captures_iter(prose) {
        let end = found.get_match().range();
        let meaning = Marker::of_attributes(&text[end.start + 2..end.end - 1]).meaning(rules);
        let mut depth = 1;
        let start = (meaning != Meaning::Nothing).then(|| {
            prose[..end.start].bytes().rposition(|byte| {
                depth += i32::from(byte == b']') - i32::from(byte == b'[');
                depth == 0
            })
        });
        match start.map(|start| start.filter(|&start| !prose[start..end.start].contains("\n\n"))) {
            None => {}
            Some(None) => judged.doubt(
                end.start,
                "this closes no span, so students would see its text",
                "start the text with `[`",
            ),
            Some(Some(start)) if withholds(meaning, start, judged) => {
                let before = prose[..start].rsplit("\n\n").next().unwrap_or_default();
                // The bracket of an interval, as in `(0,1]` or `]0,1[`, may have closed the one that was meant.
                let interval = pattern!(r"\[(?:[^\]]*\([^)\]]*\]|(?s:.*)\][-\w.]+[,;] ?[-\w.]+$)");
                if before.matches('[').count() > before.matches(']').count() || interval.is_match(before) {
                    let hint = "put a backslash before a bracket that has no partner, or write `::: teacher` … `:::`";
                    judged.doubt(start, "this span may start at an earlier `[`", hint);
                }
                judged.withhold(start..end.end, start + 1..end.start, Form::Span)
            }
            Some(Some(start)) => judged.markup.extend([start..start + 1, end]),
        }
    }
    judged.markup[known..].iter().for_each(|markup| code::fill(prose, markup.clone(), ' '));
}
