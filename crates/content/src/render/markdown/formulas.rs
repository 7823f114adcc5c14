//! Finds the formulas in a source, and masks them so that no Markdown is read in them.

use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::skip;
use pulldown_cmark::{Event, LinkType, Tag, TagEnd};

use super::commonmark;

/// Punctuation that means nothing in Markdown, so that `**$x$**` is read as it would be unmasked.
const MASK: &str = "%";
/// The environments that are maths by themselves, each also with a star. Others, such as `itemize`, stay text.
#[rustfmt::skip]
const ENVIRONMENTS: [&str; 20] = [
    "align", "alignat", "aligned", "alignedat", "array", "Bmatrix", "bmatrix", "cases", "CD", "eqnarray", "equation",
    "flalign", "gather", "gathered", "matrix", "multline", "pmatrix", "split", "Vmatrix", "vmatrix",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delimiter {
    Dollar,
    Dollars,
    Parenthesis,
    Bracket,
    /// `\\(` and `\\[`, as written for a Markdown that would eat a single backslash.
    DoubledParenthesis,
    DoubledBracket,
    /// GitHub's code span between dollars.
    Backticks,
    /// `\begin{align}` and its like, which are part of the formula.
    Environment,
}

impl Delimiter {
    fn pair(self) -> (&'static str, &'static str) {
        match self {
            Self::Dollar => ("$", "$"),
            Self::Dollars => ("$$", "$$"),
            Self::Parenthesis => ("\\(", "\\)"),
            Self::Bracket => ("\\[", "\\]"),
            Self::DoubledParenthesis => ("\\\\(", "\\\\)"),
            Self::DoubledBracket => ("\\\\[", "\\\\]"),
            Self::Backticks => ("$`", "`$"),
            Self::Environment => ("", ""),
        }
    }

    pub fn is_display(self) -> bool {
        matches!(self, Self::Dollars | Self::Bracket | Self::DoubledBracket | Self::Environment)
    }
}

pub struct Formula {
    pub range: Range<usize>,
    pub delimiter: Delimiter,
}

impl Formula {
    /// Without the delimiters.
    pub fn content(&self) -> Range<usize> {
        let len = self.delimiter.pair().0.len();
        self.range.start + len..self.range.end - len
    }
}

pub struct Masked {
    /// Has the length of the source.
    pub text: String,
    pub formulas: Vec<Formula>,
}

pub fn mask(source: &str) -> Masked {
    let formulas = if ["$", "\\(", "\\[", "\\begin{"].iter().any(|opening| source.contains(opening)) {
        find(source)
    } else {
        Vec::new()
    };
    let mut edits = Edits::default();
    for formula in &formulas {
        edits.replace(formula.range.clone(), MASK.repeat(formula.range.len()));
    }
    Masked { text: edits.apply(source).text, formulas }
}

/// What a byte of the source is part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Text,
    /// The first byte of a block.
    BlockStart,
    /// A tag or a URL. Part of a formula can look like one.
    Markup,
    Code,
}

pub fn parts(source: &str) -> Vec<Part> {
    let mut parts = vec![Part::Text; source.len()];
    let parser = commonmark::parser(source);
    for (_, definition) in parser.reference_definitions().iter() {
        parts[definition.span.clone()].fill(Part::Markup);
    }
    let mut text_end = 0;
    for (event, range) in parser.into_offset_iter() {
        match &event {
            Event::Code(_) | Event::Start(Tag::CodeBlock(_) | Tag::HtmlBlock) => {
                parts[range.clone()].fill(Part::Code)
            }
            Event::InlineHtml(_)
            | Event::FootnoteReference(_)
            | Event::Start(Tag::Link { link_type: LinkType::Autolink | LinkType::Email, .. }) => {
                parts[range.clone()].fill(Part::Markup);
            }
            Event::End(TagEnd::Link | TagEnd::Image) => {
                parts[text_end.min(range.end)..range.end].fill(Part::Markup)
            }
            Event::Start(Tag::Item | Tag::Paragraph | Tag::Heading { .. } | Tag::TableRow)
                if !range.is_empty() =>
            {
                parts[range.start] = Part::BlockStart;
            }
            _ => {}
        }
        text_end = if matches!(event, Event::Start(_)) { range.start } else { range.end };
    }
    parts
}

fn find(source: &str) -> Vec<Formula> {
    let parts = parts(source);
    let mut formulas = Vec::new();
    // For each delimiter, how far a search has already failed. That keeps the whole linear.
    let mut unclosed_until = [0; 8];
    let mut at = 0;
    while at < source.len() {
        let delimiter = match source.as_bytes()[at..] {
            _ if matches!(parts[at], Part::Markup | Part::Code) => None,
            [b'$', b'$', ..] => Some(Delimiter::Dollars),
            [b'$', b'`', ..] => Some(Delimiter::Backticks),
            [b'$', ..] => Some(Delimiter::Dollar).filter(|_| dollar_opens(&source[..at], &source[at + 1..])),
            [b'\\', b'(', ..] => Some(Delimiter::Parenthesis),
            [b'\\', b'[', ..] => Some(Delimiter::Bracket),
            [b'\\', b'\\', b'(', ..] => Some(Delimiter::DoubledParenthesis),
            [b'\\', b'\\', b'[', ..] => Some(Delimiter::DoubledBracket),
            [b'\\', ..] if environment(&source[at..]).is_some() => Some(Delimiter::Environment),
            [b'\\', ..] => {
                at += 1;
                None
            }
            _ => None,
        };
        let Some(delimiter) = delimiter else {
            at += 1;
            continue;
        };
        let start = at;
        at += delimiter.pair().0.len().max(1);
        if start >= unclosed_until[delimiter as usize] {
            match end(source, &parts, start, delimiter).map(|end| Formula { range: start..end, delimiter }) {
                Ok(formula) if is_prose(source, &formula) => {
                    unclosed_until[delimiter as usize] = formula.range.end
                }
                Ok(formula) => {
                    at = formula.range.end;
                    formulas.push(formula);
                }
                Err(reached) => unclosed_until[delimiter as usize] = reached,
            }
        }
    }
    formulas
}

/// The name of the maths environment that `text` starts with.
fn environment(text: &str) -> Option<&str> {
    let rest = text.strip_prefix("\\begin{")?;
    let (name, after) = rest.split_at(skip(rest, 0, |b| b.is_ascii_alphabetic() || b == b'*'));
    (after.starts_with('}') && ENVIRONMENTS.contains(&name.trim_end_matches('*'))).then_some(name)
}

/// Not in `5$` or `US$`, but in `10$^3$` and `CO$_2$`.
fn dollar_opens(before: &str, after: &str) -> bool {
    after.starts_with(|c: char| !c.is_whitespace())
        && (!before.ends_with(|c: char| c.is_ascii_alphanumeric()) || after.starts_with(['^', '_', '\\']))
}

/// Not in `from $3 to $4`, `$3-$4` or `$HOME/$USER`, but in `$n$th`.
fn dollar_closes(content: &str, after: &str) -> bool {
    let starts_name = after.starts_with(|c: char| c.is_ascii_alphabetic() || c == '{');
    let is_price = content.ends_with(char::is_whitespace) || after.starts_with(|c: char| c.is_ascii_digit());
    let is_variable = starts_name && content.ends_with(['/', ':', '.', ',', '-', '=', '(', '[', '"']);
    !is_price && !is_variable
}

/// The offset after the closing delimiter, or how far the search went.
fn end(source: &str, parts: &[Part], start: usize, delimiter: Delimiter) -> Result<usize, usize> {
    let bytes = source.as_bytes();
    let (opening, closing) = match environment(&source[start..]) {
        Some(name) => (format!("\\begin{{{name}}}"), format!("\\end{{{name}}}")),
        None => (delimiter.pair().0.into(), delimiter.pair().1.into()),
    };
    let (from, closing) = (start + opening.len(), closing.as_bytes());
    // How many environments of the same name are open inside this one.
    let mut inner = 0;
    let is_blank =
        |from: usize| bytes[from..].iter().find(|b| !b" \t\r>".contains(b)).is_none_or(|&b| b == b'\n');
    let mut at = from;
    while at < bytes.len() {
        if delimiter == Delimiter::Backticks && bytes[at] == b'`' {
            return if bytes[at..].starts_with(closing) && at > from {
                Ok(at + closing.len())
            } else {
                Err(at)
            };
        }
        let leaves_block = parts[at] == Part::BlockStart && !delimiter.is_display();
        if leaves_block
            || parts[at] == Part::Code && bytes[at] == b'`'
            || bytes[at] == b'\n' && is_blank(at + 1)
        {
            break;
        }
        if delimiter == Delimiter::Environment && bytes[at..].starts_with(opening.as_bytes()) {
            inner += 1;
        } else if inner > 0 {
            inner -= usize::from(bytes[at..].starts_with(closing));
        } else if bytes[at..].starts_with(closing) && at > from {
            let closes = delimiter != Delimiter::Dollar
                || parts[at] == Part::Text && dollar_closes(&source[from..at], &source[at + 1..]);
            return if closes { Ok(at + closing.len()) } else { Err(at) };
        }
        at += if bytes[at] == b'\\' && bytes.get(at + 1) != Some(&b'\n') { 2 } else { 1 };
    }
    Err(at)
}

/// Brackets are also escaped to keep them from making a link, as in `\[1\]` or `\[sic\]`.
fn is_prose(source: &str, formula: &Formula) -> bool {
    let content = &source[formula.content()];
    let longest_word = content.split(|c: char| !c.is_alphabetic()).map(|word| word.chars().count()).max();
    let is_plain = !content.contains(['\\', '^', '_', '=', '+', '<', '{']);
    match formula.delimiter {
        Delimiter::Bracket => {
            is_plain
                && (longest_word > Some(2)
                    || !content.contains(char::is_alphabetic) && !content.contains(['*', '/']))
        }
        Delimiter::Parenthesis => is_plain && longest_word > Some(3) && content.trim().contains(' '),
        _ => content.trim_matches('$').trim().is_empty(),
    }
}
