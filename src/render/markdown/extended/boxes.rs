//! Turns callouts, admonitions and `:::` blocks into quotes whose first paragraph is their kind and title.

use std::ops::Range;
use std::sync::LazyLock;

use pulldown_cmark::{Event, Tag};
use regex::Regex;

use super::kinds::{BoxKind, MARK, PLAIN, TEACHER};
use super::{Audience, Expanded, Line, is_in};
use crate::diagnostic::{Severity, nearest};
use crate::render::html::edits::Edits;
use crate::render::markdown::attributes::Attributes;
use crate::render::markdown::{Mode, code_blocks, commonmark};

fn pattern(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a constant")
}

static CALLOUT: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^\[!([^\]|\s]+)(?:\|[^\]]*)?\]([+-]?)(?:\s+(.*))?$"));
static ADMONITION: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"^(!!!|\?\?\?\+?|===\+?) *(?:([\w-]+)[\w -]*?)? *(?:"(.*)")?\s*$"#));
static COLONS: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"^:{3,} *(?:([\w-]+) *(?:\[(.*)\]|([^{].*?))?)? *(\{.*\})?[ :]*$"));

/// What the first line of a box says.
struct Opening {
    kind: String,
    /// `+` for a box that can be folded, and `-` for one that is.
    fold: &'static str,
    title: Option<String>,
}

impl Opening {
    fn paragraph(&self, language: &str) -> String {
        let known = BoxKind::named(&self.kind);
        let default = || match known {
            Some(kind) => kind.title(language).to_owned(),
            None if self.kind == PLAIN => String::new(),
            None => crate::source::layout::name_from(&self.kind),
        };
        let name = match known {
            Some(kind) => kind.names[0],
            None if self.kind == PLAIN => PLAIN,
            None => "note",
        };
        let title = match &self.title {
            Some(title) if name == TEACHER => format!("{}: {title}", default()),
            title => title.clone().unwrap_or_else(default),
        };
        format!("{MARK}{name}{}{MARK} {}", self.fold, title.trim())
    }

    fn is_for_teachers(&self) -> bool {
        BoxKind::named(&self.kind).is_some_and(|kind| kind.names[0] == TEACHER)
    }
}

/// Converts the outermost boxes. Says whether there were any.
pub fn to_quotes(expanded: &mut Expanded, language: &str) -> bool {
    let text = &expanded.text.clone();
    if !["[!", "!!!", "???", ":::", "=== \""].iter().any(|mark| text.contains(mark)) {
        return false;
    }
    let (lines, code) = (Line::all(text), code_blocks(text));
    let is_code = |line: Line<'_>| is_in(&code, line.at + line.split().0.len());
    let (mut edits, mut next) = (Edits::default(), 0);
    while let Some(&line) = lines.get(next) {
        next += 1;
        let (margin, rest) = line.split();
        let (own, after) = (line.at + margin.len()..line.end(), &lines[next..]);
        let (opening, last) = if is_code(line) {
            continue;
        } else if let Some((margin, opening)) = callout(line) {
            let paragraph = opening.paragraph(language);
            edits.replace(
                line.at + margin.len()..line.end(),
                format!("{paragraph}\n{}", as_margin(margin).trim_end()),
            );
            let is_quoted =
                |other: &&Line<'_>| other.split().0.matches('>').count() >= margin.matches('>').count();
            (opening, *after.iter().take_while(is_quoted).last().unwrap_or(&line))
        } else if let Some(opening) = admonition(rest) {
            let body = indented(after, margin);
            edits.replace(own, format!("\n{margin}> {}\n{margin}>", opening.paragraph(language)));
            for &inner in body {
                let kept = outdented(inner, margin).unwrap_or_default();
                edits.replace(inner.at..inner.end() - kept.len(), format!("{margin}> "));
            }
            let last = *body.last().unwrap_or(&line);
            edits.insert(last.end(), format!("\n{margin}"));
            next += body.len();
            (opening, last)
        } else if let Some(mut opening) = colons(rest) {
            let count = closing(after, &is_code).unwrap_or_else(|| {
                expanded.note(
                    Severity::Warning,
                    own.start,
                    "this block is never closed",
                    "end it with a line of `:::`",
                );
                after.len()
            });
            let heading = after[..count].first().and_then(|first| first.split().1.strip_prefix("## "));
            let heading = heading.filter(|_| rest.contains("callout-") && opening.title.is_none());
            opening.title = opening.title.or(heading.map(String::from));
            edits.replace(own, format!("\n{margin}> {}\n{margin}>", opening.paragraph(language)));
            for (index, inner) in after[..count].iter().enumerate() {
                let shared = inner.text.bytes().zip(margin.bytes()).take_while(|(a, b)| a == b).count();
                let cut = if index == 0 && heading.is_some() { inner.text.len() } else { shared };
                edits.replace(inner.at..inner.at + cut, format!("{margin}> "));
            }
            after.get(count).iter().for_each(|closer| edits.replace(closer.at..closer.end(), margin));
            next += count + 1;
            (opening, *after.get(count).or(after.last()).unwrap_or(&line))
        } else {
            continue;
        };
        let extent = expanded.original_range(&(line.at..last.end()));
        expanded.withheld.extend(opening.is_for_teachers().then(|| extent.clone()));
        expanded.boxes.push(extent);
        if BoxKind::named(&opening.kind).is_none() && nearest(&opening.kind, [TEACHER]).is_some() {
            let message = format!("`{}` is no kind of box, and students would see this", opening.kind);
            expanded.note(Severity::Error, line.at, message, format!("did you mean `{TEACHER}`?"));
        }
    }
    let has_any = !edits.is_empty();
    expanded.apply(edits);
    has_any
}

/// What stands under `start`, the first line of a list item or quote, on its other lines.
pub fn as_margin(start: &str) -> String {
    start.chars().map(|c| if c == '>' || c == '\t' { c } else { ' ' }).collect()
}

/// With what stands before it on its line.
fn callout(line: Line<'_>) -> Option<(&str, Opening)> {
    let (margin, rest) = line.text.split_at(line.text.find("[!")?);
    let is_margin = margin.chars().all(|c| " \t>-*+.)".contains(c) || c.is_ascii_digit());
    let found =
        CALLOUT.captures(rest.trim_end()).filter(|_| is_margin && margin.trim_end().ends_with('>'))?;
    let fold = ["+", "-"].into_iter().find(|fold| **fold == found[2]).unwrap_or_default();
    Some((
        margin,
        Opening {
            kind: found[1].to_lowercase(),
            fold,
            title: found.get(3).map(|title| title.as_str().into()),
        },
    ))
}

fn admonition(line: &str) -> Option<Opening> {
    let found = ADMONITION.captures(line)?;
    let title = found.get(3).map(|title| title.as_str().to_owned());
    let (kind, fold) = match &found[1] {
        "!!!" => (found.get(2)?.as_str(), ""),
        "???" => (found.get(2)?.as_str(), "-"),
        "???+" => (found.get(2)?.as_str(), "+"),
        _ => (title.as_ref().and(Some("tab"))?, ""),
    };
    Some(Opening { kind: kind.to_lowercase(), fold, title })
}

fn outdented<'a>(line: Line<'a>, margin: &str) -> Option<&'a str> {
    let rest = line.text.strip_prefix(margin)?;
    ["    ", "\t", "   ", "  "].iter().find_map(|indent| rest.strip_prefix(indent))
}

/// The lines that belong to an admonition.
fn indented<'a, 't>(lines: &'a [Line<'t>], margin: &str) -> &'a [Line<'t>] {
    let is_blank =
        |line: &Line<'_>| line.text.trim_end().len() <= margin.len() && line.split().1.trim().is_empty();
    let count = lines.iter().take_while(|line| is_blank(line) || outdented(**line, margin).is_some()).count();
    &lines[..lines[..count].iter().rposition(|line| !is_blank(line)).map_or(0, |last| last + 1)]
}

fn colons(line: &str) -> Option<Opening> {
    let found = COLONS.captures(line.trim_end()).filter(|found| found.get(1).or(found.get(4)).is_some())?;
    let list =
        found.get(4).and_then(|list| Attributes::leading(list.as_str(), Mode::Html)).unwrap_or_default().0;
    let word = found.get(1).map(|word| word.as_str());
    let classes = list.get("class").unwrap_or_default().split(' ');
    let names: Vec<_> =
        word.into_iter().chain(classes).map(|name| name.trim_start_matches("callout-")).collect();
    // Whatever else a block says, one that mentions teachers is for them.
    let is_for_teachers = BoxKind::named_or_note(TEACHER)
        .names
        .iter()
        .any(|name| names.contains(name) || line.contains(&format!(".{name}")));
    let known = names.iter().copied().find(|name| BoxKind::named(name).is_some());
    let kind = if is_for_teachers { TEACHER } else { known.or(word).unwrap_or(PLAIN) };
    let fold = match (list.get("collapse"), kind) {
        (Some("true"), _) | (None, "details") => "-",
        (Some(_), _) => "+",
        (None, _) => "",
    };
    let title = found.get(2).or(found.get(3)).map(|title| title.as_str()).or(list.get("title"));
    Some(Opening { kind: kind.to_lowercase(), fold, title: title.map(String::from) })
}

/// How many of `lines` come before the one that closes a `:::` block.
fn closing(lines: &[Line<'_>], is_code: &dyn Fn(Line<'_>) -> bool) -> Option<usize> {
    let mut depth = 1;
    lines.iter().position(|&line| {
        let rest = line.split().1.trim_end();
        if rest.starts_with(":::") && !is_code(line) {
            depth +=
                if rest.bytes().all(|byte| byte == b':') { -1 } else { i32::from(colons(rest).is_some()) };
        }
        depth == 0
    })
}

/// Takes out the blocks for teachers, unless it is they who read.
pub fn withhold(expanded: &mut Expanded, audience: Audience) {
    static OPENING: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(?im)^[^`\n]*?(\u{fdd1}teacher|\[!teachers?\]|(?::::|!!!|\?\?\?\+?) *\{? *\.?teachers?\b)")
    });
    let start = format!("{MARK}{TEACHER}");
    expanded.has_teacher_block = expanded.text.contains(&start);
    if audience == Audience::Teachers || !OPENING.is_match(&expanded.text) {
        return;
    }
    let is_meant = |quote: &Range<usize>| {
        expanded.text[quote.clone()]
            .trim_start_matches([' ', '\t'])
            .strip_prefix('>')
            .is_some_and(|rest| rest.trim_start().starts_with(&start))
    };
    let (mut edits, mut fences) = (Edits::default(), Vec::new());
    for (event, range) in commonmark::parser(&expanded.text).into_offset_iter() {
        if matches!(event, Event::Start(Tag::BlockQuote(_))) && is_meant(&range) {
            edits.replace(range, "\n");
        }
    }
    expanded.apply(edits);
    for (event, range) in commonmark::parser(&expanded.text).into_offset_iter() {
        fences.extend(
            matches!(event, Event::Start(Tag::CodeBlock(pulldown_cmark::CodeBlockKind::Fenced(_))))
                .then_some(range),
        );
    }
    let mut left = OPENING.captures_iter(&expanded.text).filter_map(|found| Some(found.get(1)?.start()));
    if let Some(at) = left.find(|&at| !is_in(&fences, at)) {
        let message = "this block for teachers is not read as one, so students would see it";
        expanded.note(
            Severity::Error,
            at,
            message,
            "start it on a line of its own, after a blank line, and indent it less; it also needs the `html` mode and `extended_markdown`",
        );
    }
}
