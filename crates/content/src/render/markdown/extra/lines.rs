//! Lines that remember their place in the source while they are outdented, cut and joined.

use std::ops::Range;

use mdl_base::html::tokens::skip;

use super::{PLACEHOLDER, TAB_WIDTH};

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub indent: usize,
    /// Without the indent. It has line breaks only inside a comment, a script or the like.
    pub text: &'a str,
    /// The offset of `text`.
    pub at: usize,
    /// The finished block that this line stands for.
    pub block: Option<usize>,
}

impl<'a> Line<'a> {
    pub const BLANK: Self = Self { indent: 0, text: "", at: 0, block: None };

    pub fn new(text: &'a str, at: usize) -> Self {
        let indent = skip(text, 0, |b| b == b' ');
        Self {
            indent: if indent == text.len() { 0 } else { indent },
            text: &text[indent..],
            at: at + indent,
            block: None,
        }
    }

    pub fn finished(block: usize, at: usize) -> Self {
        Self { indent: 0, text: PLACEHOLDER, at, block: Some(block) }
    }

    pub fn split(source: &'a str) -> Vec<Self> {
        let mut at = 0;
        let line = |text: &'a str| {
            at += text.len() + 1;
            Self::new(text, at - text.len() - 1)
        };
        source.split('\n').map(line).collect()
    }

    pub fn is_blank(&self) -> bool {
        self.text.is_empty()
    }

    /// Has text in the first column.
    pub fn is_flush(&self) -> bool {
        self.indent == 0 && !self.is_blank()
    }

    /// Is indented by less than code is.
    pub fn is_shallow(&self) -> bool {
        self.indent < TAB_WIDTH
    }

    pub fn end(&self) -> usize {
        if self.block.is_some() { self.at } else { self.at + self.text.len() }
    }

    pub fn part(&self, range: Range<usize>) -> Self {
        Self::new(&self.text[range.clone()], self.at + range.start)
    }

    pub fn after(&self, bytes: usize) -> Self {
        self.part(bytes..self.text.len())
    }

    pub fn trimmed(&self) -> Self {
        Self { indent: 0, text: self.text.trim_end_matches(' '), ..*self }
    }

    pub fn outdented(&self, by: usize) -> Self {
        Self { indent: self.indent.saturating_sub(by), ..*self }
    }
}

/// The index of the first line from `from` on that is not `wanted`.
pub fn skip_lines(lines: &[Line<'_>], from: usize, wanted: impl Fn(&Line<'_>) -> bool) -> usize {
    from + lines.iter().skip(from).take_while(|line| wanted(line)).count()
}

/// The part of the source that `lines` are from.
pub fn extent(lines: &[Line<'_>]) -> Range<usize> {
    let mut filled = lines.iter().filter(|line| !line.is_blank());
    filled.next().map_or(0..0, |first| first.at..filled.next_back().unwrap_or(first).end().max(first.at))
}

/// Lines as one text, for what can span several of them.
pub struct Joined<'l, 'a> {
    pub text: String,
    pub lines: &'l [Line<'a>],
    /// Where each line's indent starts in `text`.
    starts: Vec<usize>,
}

impl<'l, 'a> Joined<'l, 'a> {
    pub fn new(lines: &'l [Line<'a>]) -> Self {
        let mut text = String::new();
        let mut starts = Vec::with_capacity(lines.len());
        for line in lines {
            starts.push(text.len());
            text.extend(std::iter::repeat_n(' ', line.indent));
            text.extend([line.text, "\n"]);
        }
        text.pop();
        Self { text, lines, starts }
    }

    pub fn line_at(&self, at: usize) -> usize {
        self.starts.partition_point(|&start| start <= at).saturating_sub(1)
    }

    pub fn start_of(&self, line: usize) -> usize {
        self.starts.get(line).copied().unwrap_or(self.text.len())
    }

    /// The line that `at` is in, and the offset in that line's text.
    fn locate(&self, at: usize) -> (usize, usize) {
        let index = self.line_at(at);
        (index, (at - self.starts[index]).saturating_sub(self.lines[index].indent))
    }

    pub fn in_source(&self, range: Range<usize>) -> Range<usize> {
        let [start, end] = [range.start, range.end].map(|at| {
            let (index, column) = self.locate(at);
            self.lines[index].end().min(self.lines[index].at + column)
        });
        start..end.max(start)
    }

    /// The lines of `range`, the outer ones cut to fit.
    pub fn cut(&self, range: Range<usize>) -> Vec<Line<'a>> {
        let ((first, from), (last, to)) = (self.locate(range.start), self.locate(range.end));
        let mut lines = self.lines[first..=last].to_vec();
        let end = &mut lines[last - first];
        if to < end.text.len() {
            *end = if to == 0 { Line::BLANK } else { Line { text: &end.text[..to], ..*end } };
        }
        if from > 0 {
            lines[0] = lines[0].after(from);
        }
        lines
    }
}
