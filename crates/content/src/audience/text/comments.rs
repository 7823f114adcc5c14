//! Finds the comments of a text. It finds the code too, since each can hold the other's markers.

use std::cell::LazyCell;
use std::ops::Range;

use mdl_base::pattern;

use super::code::{self, FENCED, Fence, INLINE};
use super::line::Line;
use super::{Form, Judged, Rules};

/// In these HTML elements, only HTML's own comments are comments.
const VERBATIM: [&str; 4] = ["pre", "code", "script", "style"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Obsidian,
    Html,
    Liquid,
    Kramdown,
    Jinja,
    Mdx,
    Hugo,
    Latex,
    LatexIf,
    Critic,
}

impl Kind {
    /// The comment that `rest` starts with, and the length of its opening.
    fn opened_by(rest: &str) -> Option<(Self, usize)> {
        let fixed = [
            ("%%", Self::Obsidian),
            ("<!--", Self::Html),
            ("{::comment}", Self::Kramdown),
            ("{/*", Self::Mdx),
            ("\\begin{comment}", Self::Latex),
            ("\\iffalse", Self::LatexIf),
            ("{>>", Self::Critic),
        ];
        if let Some((opening, kind)) = fixed.iter().find(|(opening, _)| rest.starts_with(opening)) {
            return Some((*kind, opening.len()));
        }
        if let Some(after) = rest.strip_prefix("{#") {
            // `{#id}` is an attribute.
            let ends_so = || after.find(['}', '\n']).is_some_and(|end| after[..end].ends_with('#'));
            return (after.starts_with([' ', '\t', '\n', '-']) || ends_so()).then_some((Self::Jinja, 2));
        }
        let tag = rest.starts_with("{%") || rest.starts_with("{{");
        let tag = tag.then(|| {
            pattern!(r"^(?:\{%-? *comment *-?%\}|(\{\{)[<%] *comment *[>%]\}\})").captures(rest)
        })??;
        Some((if tag.get(1).is_some() { Self::Hugo } else { Self::Liquid }, tag[0].len()))
    }

    fn closing(self) -> &'static str {
        match self {
            Self::Obsidian => "%%",
            Self::Html => "-->",
            Self::Liquid => "{% endcomment %}",
            Self::Kramdown => "{:/comment}",
            Self::Jinja => "#}",
            Self::Mdx => "*/}",
            Self::Hugo => "{{< /comment >}}",
            Self::Latex => "\\end{comment}",
            Self::LatexIf => "\\fi",
            Self::Critic => "<<}",
        }
    }

    /// The length of its closing, if `rest` starts with that.
    fn closed_by(self, rest: &str) -> Option<usize> {
        let tag = match self {
            _ if !rest.starts_with(&self.closing()[..1]) => return None,
            Self::Liquid => pattern!(r"^\{%-? *endcomment *-?%\}"),
            Self::Kramdown => pattern!(r"^\{:/(comment)?\}"),
            Self::Hugo => pattern!(r"^\{\{[<%] */comment *[>%]\}\}"),
            Self::LatexIf => pattern!(r"^\\fi\b"),
            _ => return rest.starts_with(self.closing()).then_some(self.closing().len()),
        };
        Some(tag.find(rest)?.len())
    }
}

/// Gives the text with its comments, its code and its escaped markers overwritten, and its fences.
pub fn find<'a>(text: &'a str, rules: &Rules, judged: &mut Judged) -> (String, Vec<Fence<'a>>) {
    let (mut prose, mut fences, bytes) = (text.to_owned(), Vec::new(), text.as_bytes());
    let indented = LazyCell::new(|| code::indented(text));
    let (mut at, mut is_in_maths, mut verbatim) = (0, false, 0..0);
    while at < text.len() {
        if let Some(line) = (at == 0 || bytes[at - 1] == b'\n').then(|| Line::from(text, at).next()).flatten()
        {
            is_in_maths &= !line.is_blank();
            if let Some(fence) = code::fence(text, at) {
                code::fill(&mut prose, fence.range.clone(), FENCED);
                at = fence.range.end;
                fences.push(fence);
                continue;
            }
            let content = line.unquoted();
            if rules.has_percent_comments && content.starts_with('%') && !content.starts_with("%%") {
                let range = line.end() - content.len()..line.end();
                judged.withhold(range.clone(), range.clone(), Form::Comment);
                code::fill(&mut prose, range, ' ');
                at = line.end();
                continue;
            }
        }
        if !b"%<{\\`$".contains(&bytes[at]) {
            at += 1;
            continue;
        }
        let rest = &text[at..];
        let opened = Kind::opened_by(rest).filter(|(kind, _)| match kind {
            Kind::Html => true,
            Kind::Jinja if is_in_maths || is_tex_argument(&text[..at]) => false,
            _ => !verbatim.contains(&at),
        });
        at = match (opened, bytes[at]) {
            (Some((kind, length)), _) => {
                let block =
                    may_be_indented(text, at).then(|| indented.iter().find(|block| block.contains(&at)));
                let (end, filler) = match block.flatten() {
                    Some(block) => in_indented_code(text, at..at + length, kind, block, judged),
                    None => (comment(text, at..at + length, kind, is_in_maths, judged), ' '),
                };
                code::fill(&mut prose, at..end, filler);
                end
            }
            (_, b'`') if !verbatim.contains(&at) => code::span_end(text, at)
                .inspect(|&end| {
                    doubt_stray_backtick(text, at..end, judged);
                    code::fill(&mut prose, at..end, INLINE)
                })
                .unwrap_or_else(|end| end),
            (_, b'%') if is_in_maths && let Some(end) = tex_comment(text, at) => {
                judged.withhold(at..end, at + 1..end, Form::Comment);
                code::fill(&mut prose, at..end, ' ');
                end
            }
            (_, b'\\') if bytes.get(at + 1).is_some_and(u8::is_ascii_punctuation) => {
                is_in_maths = bytes[at + 1] == b'[' || is_in_maths && bytes[at + 1] != b']';
                code::fill(&mut prose, at..at + 2, INLINE);
                at + 2
            }
            (_, b'$') if rest.starts_with("$$") => {
                is_in_maths = !is_in_maths;
                at + 2
            }
            (_, byte) => {
                is_in_maths |= rest.starts_with("\\begin{");
                if let Some(content) =
                    (byte == b'<' && at >= verbatim.end).then(|| verbatim_content(rest)).flatten()
                {
                    verbatim = at + content.start..at + content.end;
                    code::fill(&mut prose, verbatim.clone(), INLINE);
                }
                at + 1
            }
        };
    }
    (prose, fences)
}

/// In "don`t", a backtick is an apostrophe. One that is stray ends its code where the next code starts.
fn doubt_stray_backtick(text: &str, span: Range<usize>, judged: &mut Judged) {
    let (before, code) = (&text[..span.start], &text[span.start + 1..span.end - 1]);
    let ends_at_opening = code.ends_with([' ', '('])
        && text[span.end..].starts_with(|c: char| !c.is_whitespace() && !".,;:)".contains(c));
    if (before.ends_with(char::is_alphabetic) || ends_at_opening)
        && ["%%", "<!--", "]{"].iter().any(|mark| code.contains(mark))
    {
        let message = "this backtick starts code, so students would see what is marked after it";
        judged.doubt(span.start, message, "close the code, or write `'` for an apostrophe");
    }
}

/// The end of the comment that the `%` at `at` starts, in a formula between `$$`.
fn tex_comment(text: &str, at: usize) -> Option<usize> {
    let formula = pattern!(r"\$\$|\n\s*\n").find(&text[at..]).filter(|end| end.as_str() == "$$")?;
    let length = text[at..at + formula.start()].find('\n').unwrap_or(formula.start());
    text[..at].ends_with(char::is_whitespace).then_some(at + length)
}

/// Why the markers of a comment may not be the pair that its author meant.
fn mispairing(
    text: &str,
    opening: &Range<usize>,
    closing: &Range<usize>,
    kind: Kind,
) -> Option<&'static str> {
    let (inside, after) = (&text[opening.end..closing.start], text[closing.end..].split('\n').next()?);
    let is_operator = |marker: &Range<usize>| {
        text[..marker.start].trim_end_matches(' ').ends_with(|c: char| c.is_ascii_digit())
            && text[marker.end..].trim_start_matches(' ').starts_with(|c: char| c.is_ascii_digit())
    };
    let starts_another =
        || after.contains(char::is_alphanumeric) && pattern!(r"\n\s*\n|[^%0-9 ] ?%(?:\s|$)").is_match(inside);
    // A passage that has a comment has been commented out.
    let opens_inner = || {
        let rest = &text[closing.end..];
        let is_in_line = pattern!(r"^[^\n]*\w[^\n]*%%").is_match(rest)
            && (inside.contains('\n')
                || inside.ends_with(' ') && pattern!(r"^[^\s%][^%\n]*\S%%").is_match(rest));
        let has_own_lines = pattern!(r"\n[ \t]*$").is_match(inside)
            && pattern!(r"^[ \t]*\n(?:[^\n%]*\w[^\n%]*\n)+[ \t]*%%[ \t]*\n").is_match(rest);
        is_in_line || has_own_lines
    };
    match kind {
        Kind::Obsidian
            if inside.is_empty() && pattern!(r"^%* *[^%\s]|^%*\n.*\w").is_match(&text[closing.end..]) =>
        {
            Some("this comment is empty, so students would see what follows it")
        }
        Kind::Obsidian if is_operator(opening) || is_operator(closing) => {
            Some("a `%%` of this comment stands between two numbers, so it may be none")
        }
        Kind::Obsidian if starts_another() || opens_inner() => {
            Some("the `%%` that ends this comment may start another")
        }
        Kind::Html if after.split("<!--").next()?.contains("-->") => {
            Some("this comment ends twice, so students would see what is between")
        }
        _ => None,
    }
}

/// Whether a brace after `before` is TeX's, as in `\text{# heads}`.
fn is_tex_argument(before: &str) -> bool {
    let without_name = before.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    without_name.len() < before.len() && without_name.ends_with('\\') || before.ends_with(['^', '_'])
}

fn may_be_indented(text: &str, at: usize) -> bool {
    let start =
        text.as_bytes()[..at].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
    Line { at: start, text: &text[start..at] }.indent() >= 4
}

/// The content of the element that `rest` starts with, if that is shown as it is typed.
fn verbatim_content(rest: &str) -> Option<Range<usize>> {
    let is_named =
        |name: &&str| rest[1..].strip_prefix(name).is_some_and(|after| after.starts_with([' ', '>']));
    let name = VERBATIM.into_iter().find(is_named)?;
    let start = rest.find('>')? + 1;
    let length = rest[start..].find(&format!("</{name}"))?;
    // An element that is never closed must not reach as far as the end of a later one.
    (!rest[start..start + length].contains(&format!("<{name}"))).then_some(start..start + length)
}

/// Withholds the comment that starts with `opening`, and gives its end.
fn comment(text: &str, opening: Range<usize>, kind: Kind, is_in_maths: bool, judged: &mut Judged) -> usize {
    let rest = &text[opening.end..];
    let formula = (is_in_maths && kind == Kind::Obsidian)
        .then(|| &rest[..pattern!(r"\$\$|\\\]|\n\s*\n").find(rest).map_or(rest.len(), |end| end.start())]);
    let closing = match formula.filter(|formula| !formula.contains("%%")) {
        // TeX's own comment ends with its line.
        Some(formula) => Some(formula.find('\n').unwrap_or(formula.len())).map(|end| end..end),
        None => closing(rest, kind),
    };
    let closing = closing.unwrap_or_else(|| {
        let hint =
            format!("end it with `{}`, or put a backslash before it if it is no comment", kind.closing());
        judged.doubt(opening.start, "this comment is never closed", hint);
        rest.len()..rest.len()
    });
    let end = opening.end + closing.end;
    if let Some(message) = mispairing(text, &opening, &(opening.end + closing.start..end), kind) {
        let hint = "put what is no marker in backticks, the end of a long comment on a line of its own with a blank one after it, and no comment into another";
        judged.doubt(opening.start, message, hint);
    }
    judged.withhold(opening.start..end, opening.end..opening.end + closing.start, Form::Comment);
    end
}

/// A comment that is all of an indented block is one. Gives where to go on, and what to overwrite with.
fn in_indented_code(
    text: &str,
    opening: Range<usize>,
    kind: Kind,
    block: &Range<usize>,
    judged: &mut Judged,
) -> (usize, char) {
    let closing = closing(&text[opening.end..], kind).map(|closing| opening.end + closing.end);
    let is_first = text[block.start..opening.start].trim().is_empty();
    match closing {
        Some(end) if is_first && kind != Kind::Obsidian && end >= block.end => {}
        Some(end) if end <= block.end && is_first && text[end..block.end].trim().is_empty() => {}
        Some(end) if end <= block.end => {
            let hint = "indent it less, or put the code between two lines of backticks";
            judged.doubt(opening.start, "this is indented as code, so students would see the comment", hint);
            return (end, INLINE);
        }
        _ => return (opening.end, INLINE),
    }
    (comment(text, opening, kind, false, judged), ' ')
}

/// The closing of a comment in `rest`, which follows its opening.
fn closing(rest: &str, kind: Kind) -> Option<Range<usize>> {
    let (mut at, mut depth, mut is_in_fence, bytes) = (0, 1, false, rest.as_bytes());
    while at < rest.len() {
        let fence = (at == 0 || bytes[at - 1] == b'\n').then(|| code::fence(rest, at)).flatten();
        is_in_fence |= fence.as_ref().is_some_and(|fence| !fence.is_closed);
        at = match fence.filter(|fence| fence.is_closed && !fence.info.contains(kind.closing())) {
            Some(fence) => fence.range.end,
            None if bytes[at] == b'`' => code::span_end(rest, at).unwrap_or_else(|end| end),
            None if !bytes[at].is_ascii_punctuation() => at + 1,
            None => match (kind.closed_by(&rest[at..]), Kind::opened_by(&rest[at..])) {
                (Some(length), _) => {
                    depth -= usize::from(kind != Kind::Html || !is_arrow(rest, at, is_in_fence));
                    if depth == 0 {
                        return Some(at..at + length);
                    }
                    at + length
                }
                (_, Some((inner, length))) if inner == kind => {
                    depth += 1;
                    at + length
                }
                _ => at + 1,
            },
        };
    }
    None
}

/// Whether the `-->` at `at` stands between words, in a fence or with a likelier end before the next comment.
fn is_arrow(rest: &str, at: usize, is_in_fence: bool) -> bool {
    let after = &rest[at + "-->".len()..];
    let has_words = |text: Option<&str>| text.is_some_and(|text| !text.trim().is_empty());
    let next = || pattern!(r"(?m)<!--|-->[ \t]*$|^[ \t>]*-->").find(after);
    has_words(rest[..at].rsplit('\n').next())
        && has_words(after.split('\n').next())
        && (is_in_fence || next().is_some_and(|next| next.as_str() != "<!--"))
}
