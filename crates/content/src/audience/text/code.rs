//! Where a text has code, in which markers mean nothing.

use std::ops::Range;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag};

use super::line::{Line, width};

/// Stands for the lines of a fence in a masked text.
pub const FENCED: char = '\u{1}';
/// Stands for code within a line.
pub const INLINE: char = '\u{2}';

pub struct Fence<'a> {
    /// From its first backtick to the end of its last line.
    pub range: Range<usize>,
    pub body: Range<usize>,
    pub info: &'a str,
    /// The column that it starts in.
    pub column: usize,
    pub is_closed: bool,
    /// Whether another fence starts in it, as it does when its closing line is lost.
    pub holds_opening: bool,
}

/// The backticks or tildes that start a fence, and what follows them.
pub fn rule(content: &str) -> Option<(&str, &str)> {
    let mark = content.chars().next().filter(|c| "`~".contains(*c))?;
    let (rule, info) = content.split_at(content.len() - content.trim_start_matches(mark).len());
    (rule.len() >= 3 && (mark == '~' || !info.contains('`'))).then_some((rule, info.trim()))
}

/// Whether `text` has an odd number of lines that open or close a fence of backticks.
pub fn has_half_a_fence(text: &str) -> bool {
    text.lines().filter(|line| line.trim_start_matches([' ', '>']).starts_with("```")).count() % 2 == 1
}

/// The fence that the line from `at` on opens.
pub fn fence(text: &str, at: usize) -> Option<Fence<'_>> {
    let mut lines = Line::from(text, at);
    let first = lines.next()?;
    let ((opening, info), margin) = (rule(first.content())?, first.margin());
    let (start, column, depth) =
        (text.len().min(first.end() + 1), width(margin), margin.matches('>').count());
    let range = first.content_at()..first.end();
    let mut fence = Fence { range, body: start..start, info, column, is_closed: false, holds_opening: false };
    for line in lines.take_while(|line| line.depth() >= depth) {
        fence.range.end = line.end();
        let is_level = |(own, _): &(&str, &str)| {
            own.starts_with(opening) && line.indent() < column + 4 && line.depth() == depth
        };
        match rule(line.unquoted()).filter(is_level) {
            Some((_, "")) => return Some(Fence { is_closed: true, ..fence }),
            other => fence.holds_opening |= other.is_some(),
        }
        fence.body.end = line.end();
    }
    Some(fence)
}

/// The end of the code that the backticks at `at` open, or else of those backticks.
pub fn span_end(text: &str, at: usize) -> Result<usize, usize> {
    let run = |from: usize| text[from..].bytes().take_while(|&byte| byte == b'`').count();
    let length = run(at);
    let goes_on = |(index, line): &(usize, Line<'_>)| {
        let starts_block = line.starts_item()
            || line.unquoted().starts_with(['#', '|', ':', '!', '[', '<', '%', '{'])
            || rule(line.unquoted()).is_some();
        *index == 0 || !line.is_blank() && !starts_block
    };
    for (_, line) in Line::from(text, at + length).enumerate().take_while(goes_on) {
        let mut from = line.at;
        while let Some(next) = text[from..line.end()].find('`').map(|next| from + next) {
            from = next + run(next);
            if from - next == length {
                return Ok(from);
            }
        }
    }
    Err(at + length)
}

/// Blocks that are code by their indent. What MkDocs or an HTML element indents is none.
pub fn indented(text: &str) -> Vec<Range<usize>> {
    let is_content = |block: &Range<usize>| {
        let start = text[..block.start].rfind('\n').map_or(0, |newline| newline + 1);
        let mut indent = Line::from(text, start).next().map_or(0, Line::indent);
        let above =
            text[..start].lines().rev().map(|text| Line { at: 0, text }).filter(|line| !line.is_blank());
        for line in above {
            if line.indent() < indent {
                indent = line.indent();
                if ["!!!", "???", "===", ":::", "<"].iter().any(|mark| line.content().starts_with(mark)) {
                    return true;
                }
            }
            if indent == 0 {
                break;
            }
        }
        false
    };
    let blocks = Parser::new(text).into_offset_iter().filter_map(|(event, range)| {
        matches!(event, Event::Start(Tag::CodeBlock(CodeBlockKind::Indented))).then_some(range)
    });
    blocks.filter(|block| !is_content(block)).collect()
}

/// Overwrites `range` with `filler`, but for the indent, the quotes and the end of each line.
pub fn fill(text: &mut String, range: Range<usize>, filler: char) {
    let mut filled = String::with_capacity(range.len());
    for (index, line) in text[range.clone()].split('\n').enumerate() {
        let rest = if index == 0 { line } else { Line { at: 0, text: line }.unquoted() };
        filled.extend((index > 0).then_some('\n'));
        filled += &line[..line.len() - rest.len()];
        filled.extend(std::iter::repeat_n(filler, rest.len()));
    }
    text.replace_range(range, &filled);
}

/// `text` with its code overwritten. Every offset stays.
pub fn mask(text: &str) -> String {
    let (mut masked, mut at) = (text.to_owned(), 0);
    while at < text.len() {
        let starts_line = at == 0 || text.as_bytes()[at - 1] == b'\n';
        at = match (starts_line.then(|| fence(text, at)).flatten(), text.as_bytes()[at]) {
            (Some(fence), _) => {
                fill(&mut masked, fence.range.clone(), FENCED);
                fence.range.end
            }
            (_, b'`') => span_end(text, at)
                .inspect(|&end| fill(&mut masked, at..end, INLINE))
                .unwrap_or_else(|end| end),
            (_, b'\\') if text.as_bytes().get(at + 1) == Some(&b'`') => at + 2,
            _ => at + 1,
        };
    }
    masked
}
