//! Turns callouts, admonitions and `:::` blocks into quotes whose first paragraph is their kind and title.

use std::sync::LazyLock;

use mdl_base::html::edits::Edits;
use regex::Regex;

use super::kinds::{BoxKind, MARK, PLAIN, TEACHER};
use super::{Expanded, Line, is_in};
use crate::render::markdown::attributes::Attributes;
use crate::render::markdown::{Mode, code_blocks};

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
        let last = if is_code(line) {
            continue;
        } else if let Some((margin, opening)) = callout(line) {
            let paragraph = opening.paragraph(language);
            edits.replace(
                line.at + margin.len()..line.end(),
                format!("{paragraph}\n{}", as_margin(margin).trim_end()),
            );
            let is_quoted =
                |other: &&Line<'_>| other.split().0.matches('>').count() >= margin.matches('>').count();
            *after.iter().take_while(is_quoted).last().unwrap_or(&line)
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
            last
        } else if let Some(mut opening) = colons(rest) {
            let count = closing(after, &is_code).unwrap_or(after.len());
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
            *after.get(count).or(after.last()).unwrap_or(&line)
        } else {
            continue;
        };
        expanded.boxes.push(expanded.original_range(&(line.at..last.end())));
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
    // MyST has the kind in braces, and a title after that.
    static TITLED: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"^:{3,} *\{\.?([A-Za-z-]+)\}( .*[^ :])?[ :]*$"));
    let titled = line.starts_with(":::").then(|| TITLED.captures(line)).flatten();
    if let Some(found) = titled.filter(|found| found.get(2).is_some() || !line.contains("{.")) {
        let title = found.get(2).map(|title| title.as_str().trim().into());
        return Some(Opening {
            kind: found[1].trim_start_matches("callout-").to_lowercase(),
            fold: "",
            title,
        });
    }
    let found = COLONS.captures(line.trim_end()).filter(|found| found.get(1).or(found.get(4)).is_some())?;
    let list =
        found.get(4).and_then(|list| Attributes::leading(list.as_str(), Mode::Html)).unwrap_or_default().0;
    let word = found.get(1).map(|word| word.as_str());
    let classes = list.get("class").unwrap_or_default().split(' ');
    let names: Vec<_> =
        word.into_iter().chain(classes).map(|name| name.trim_start_matches("callout-")).collect();
    let known = names.iter().copied().find(|name| BoxKind::named(name).is_some());
    let kind = known.or(word).unwrap_or(PLAIN);
    let fold = match (list.get("collapse"), kind) {
        (Some("true"), _) | (None, "details") => "-",
        (Some(_), _) => "+",
        (None, _) => "",
    };
    let title = found.get(2).or(found.get(3)).map(|title| title.as_str()).or(list.get("title"));
    Some(Opening { kind: kind.to_lowercase(), fold, title: title.map(String::from) })
}

/// How many of `lines` come before the one that closes a `:::` block.
pub(super) fn closing(lines: &[Line<'_>], is_code: &dyn Fn(Line<'_>) -> bool) -> Option<usize> {
    let mut depth = 1;
    lines.iter().position(|&line| {
        let rest = line.split().1.trim_end();
        if rest.starts_with(":::") && !is_code(line) {
            depth += if rest.bytes().all(|byte| byte == b':') { -1 } else { 1 };
        }
        depth == 0
    })
}
