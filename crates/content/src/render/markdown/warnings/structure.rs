//! Compares what CommonMark finds in a source with what Moodle finds at the same places.

use std::ops::Range;

use mdl_base::html::tokens::skip;
use pulldown_cmark::{CodeBlockKind, Event, LinkType, Tag, TagEnd};

use super::{Findings, Problem, marks_in, raw_bytes};
use crate::render::markdown::MOODLE_ESCAPES;
use crate::render::markdown::commonmark::Reading;
use crate::render::markdown::extra::{Found, Mark};

struct Comparison<'a> {
    source: &'a str,
    marks: &'a [Mark],
    raw: Vec<bool>,
    /// The column of the marker of each open item.
    items: Vec<usize>,
    /// The column of the latest item.
    last_item: usize,
    in_code: bool,
    in_image: usize,
}

pub fn find(meant: &Reading<'_>, marks: &[Mark]) -> Findings {
    let source = meant.source;
    let raw = raw_bytes(source.len(), marks);
    let mut comparison =
        Comparison { source, marks, raw, items: Vec::new(), last_item: 0, in_code: false, in_image: 0 };
    let mut findings = Findings::new();
    // What goes wrong inside a lost block follows from the loss.
    let mut reported_until = 0;
    let mut list_ends = Vec::new();
    for (event, range) in &meant.events {
        match event {
            Event::Start(Tag::List(_)) => list_ends.push(range.end),
            Event::End(TagEnd::List(_)) => drop(list_ends.pop()),
            _ => {}
        }
        let start = skip(source, range.start, |b| b.is_ascii_whitespace()).min(range.end);
        let Some(problem) = comparison.step(event, start..range.end).filter(|_| start >= reported_until)
        else {
            continue;
        };
        let is_raw = comparison.raw[start];
        findings.push((start, if is_raw { Problem::InRawBlock } else { problem }));
        reported_until = match (event, problem) {
            _ if is_raw => start + comparison.raw[start..].iter().take_while(|&&raw| raw).count(),
            (_, Problem::Alert | Problem::ListNesting) => start,
            (Event::Start(Tag::Item), _) => list_ends.last().copied().unwrap_or(range.end),
            _ => range.end,
        };
    }

    findings
}

impl Comparison<'_> {
    /// What is wrong with the next event, if anything.
    fn step(&mut self, event: &Event<'_>, range: Range<usize>) -> Option<Problem> {
        let written = &self.source[range.clone()];
        let lost = |wanted: &[Found], problem| {
            (!self.starts(wanted, range.start..range.start + 1)).then_some(problem)
        };
        match event {
            Event::Start(Tag::Item) => self.item(range),
            Event::End(TagEnd::Item) => self.items.pop().and(None),
            Event::Start(Tag::CodeBlock(kind)) => {
                self.in_code = true;
                self.code_block(kind, range)
            }
            Event::End(TagEnd::CodeBlock) => {
                self.in_code = false;
                None
            }
            Event::Start(Tag::Image { .. }) => {
                let problem = lost(&[Found::Image], Problem::LinkLost);
                self.in_image += 1;
                problem
            }
            Event::End(TagEnd::Image) => {
                self.in_image -= 1;
                None
            }
            _ if self.in_code || self.in_image > 0 => None,
            Event::Start(Tag::Heading { .. }) => (!self
                .starts(&[Found::Heading, Found::UnderlinedHeading], range))
            .then_some(Problem::HeadingLost),
            Event::Start(Tag::BlockQuote(Some(_))) => Some(Problem::Alert),
            Event::Start(Tag::BlockQuote(None))
                if self.starts(&[Found::IndentedCode], range.start..range.start + 1) =>
            {
                Some(Problem::BecomesCode)
            }
            Event::Start(Tag::BlockQuote(None)) => {
                (written.trim().len() > 1).then(|| lost(&[Found::Quote], Problem::QuoteLost))?
            }
            Event::Start(Tag::Table(_)) => lost(&[Found::Table], Problem::TableLost),
            Event::Start(Tag::Link { link_type: LinkType::Autolink | LinkType::Email, .. }) => {
                lost(&[Found::Link], Problem::LinkLost)
            }
            Event::Start(Tag::Link { .. }) => (!self
                .starts(&[Found::Link, Found::Image], range.start.saturating_sub(1)..range.start + 1))
            .then_some(Problem::LinkLost),
            Event::Start(Tag::Emphasis | Tag::Strong) => {
                let run = self.source[..range.start]
                    .bytes()
                    .rev()
                    .take(3)
                    .take_while(|b| b"*_".contains(b))
                    .count();
                (!self.starts(&[Found::Emphasis], range.start - run..range.start + 3))
                    .then_some(Problem::EmphasisLost)
            }
            Event::Start(Tag::Strikethrough) => written.starts_with("~~").then_some(Problem::Strikethrough),
            Event::Rule => match self.starts(&[Found::Rule], range.start..range.start + 1) {
                true => None,
                false if self.underlines(range.start) => Some(Problem::BecomesHeading),
                false => Some(Problem::RuleLost),
            },
            Event::TaskListMarker(_) => Some(Problem::TaskList),
            Event::HardBreak => written.starts_with('\\').then_some(Problem::BackslashBreak),
            _ if self.starts(&[Found::IndentedCode], range.start..range.start + 1)
                && !matches!(event, Event::End(_)) =>
            {
                Some(Problem::BecomesCode)
            }
            // GitHub wants a pipe escaped even in the code of a table.
            Event::Code(code) if written.contains("\\|") && !code.contains("\\|") => {
                Some(Problem::BackslashShown)
            }
            Event::Code(_) => lost(&[Found::Code], Problem::CodeLost),
            Event::Text(_) => self.text(range),
            _ => None,
        }
    }

    fn starts(&self, wanted: &[Found], within: Range<usize>) -> bool {
        marks_in(self.marks, within.start, within.end).iter().any(|mark| wanted.contains(&mark.found))
    }

    /// The line that `at` is in, up to `at`, and the line before. Of a very long line, only the end.
    fn lines_before(&self, at: usize) -> (&str, &str) {
        let mut lines =
            self.source[self.source.floor_char_boundary(at.saturating_sub(2000))..at].rsplit('\n');
        (lines.next().unwrap_or_default(), lines.next().unwrap_or_default())
    }

    fn underlines(&self, at: usize) -> bool {
        let (line, previous) = self.lines_before(at);
        self.starts(&[Found::UnderlinedHeading], at.saturating_sub(line.len() + previous.len() + 1)..at)
    }

    fn item(&mut self, range: Range<usize>) -> Option<Problem> {
        let (line, previous) = self.lines_before(range.start);
        let follows_text = !previous.trim_matches([' ', '\t', '\r', '>']).is_empty();
        let column = line.len() + 3 * line.matches('\t').count();
        let last_column = std::mem::replace(&mut self.last_item, column);
        self.items.push(column);
        let marks = marks_in(self.marks, range.start, range.start + 1);
        let depth = marks
            .iter()
            .find_map(|mark| if let Found::Item { depth } = mark.found { Some(depth) } else { None });
        let after_number = self.source[range.clone()].trim_start_matches(|c: char| c.is_ascii_digit());
        match depth {
            Some(depth) if depth < self.items.len() => Some(Problem::ListNesting),
            // An item that is indented too little for CommonMark is still meant to nest. One space is a slip.
            Some(depth) => (depth > self.items.len() && column.abs_diff(last_column) == 1 && column < 2)
                .then_some(Problem::ListNesting),
            None if after_number.starts_with(')') => Some(Problem::ListParenthesis),
            None if self.starts(&[Found::IndentedCode], range.start..range.start + 1) => {
                Some(Problem::BecomesCode)
            }
            // The rule under it gets the warning.
            None if self.starts(&[Found::UnderlinedHeading], range.start..range.start + 1) => None,
            None if follows_text => Some(Problem::ListNeedsBlankLine),
            None => Some(Problem::ListLost),
        }
    }

    fn code_block(&self, kind: &CodeBlockKind<'_>, range: Range<usize>) -> Option<Problem> {
        let CodeBlockKind::Fenced(info) = kind else {
            // What is indented under a list or in an element is seldom meant as code, and Moodle agrees.
            return None;
        };
        if &**info == "math" {
            return Some(Problem::MathFence);
        }
        let marks = marks_in(self.marks, range.start, range.start + 1);
        if let Some(fence) = marks.iter().find(|mark| mark.found == Found::Fence) {
            // A carriage return can lie between the two ends.
            return (fence.range.end > range.end + 1).then_some(Problem::FenceLost);
        }
        Some(if !info.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_:".contains(&b)) {
            Problem::FenceLanguage
        } else if self.lines_before(range.start).0.is_empty() {
            Problem::FenceLost
        } else {
            Problem::FenceIndented
        })
    }

    fn text(&self, range: Range<usize>) -> Option<Problem> {
        let first = self.source[range.clone()].bytes().next()?;
        let backslashes =
            self.source[..range.start].bytes().rev().take(9).take_while(|&b| b == b'\\').count();
        if self.raw[range.start] {
            None
        } else if backslashes % 2 == 1 && first.is_ascii_punctuation() && !MOODLE_ESCAPES.contains(&first) {
            Some(Problem::BackslashShown)
        } else {
            let hides = first == b'<'
                && self.source[range.start + 1..].starts_with(|c: char| c.is_ascii_alphabetic());
            (hides && self.starts(&[Found::Tag], range.start..range.start + 1)).then_some(Problem::BecomesTag)
        }
    }
}

/// `![plan](floor plan.png)`, which no Markdown takes for an image.
pub fn spaced_addresses(meant: &Reading<'_>) -> Findings {
    let mut findings = Findings::new();
    for (event, range) in &meant.events {
        if matches!(event, Event::Text(text) if **text == *"]")
            && let Some(rest) = meant.source[range.end..].strip_prefix('(')
            && let Some((address, _)) = rest[..rest.floor_char_boundary(300)].split_once(')')
            && let Some((name, extension)) = address.rsplit_once('.')
            && name.contains(' ')
            && !name.contains('\n')
            && (2..=5).contains(&extension.len())
            && extension.bytes().all(|b| b.is_ascii_alphanumeric())
        {
            findings.push((range.start, Problem::LinkWithSpace));
        }
    }
    findings
}
