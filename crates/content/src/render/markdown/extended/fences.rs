//! Fenced blocks that take their code from a file, or that are diagrams.

use std::ops::Range;
use std::sync::LazyLock;

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_base::html::edits::Edits;
use mdl_base::names::PLUGINFILE;
use pulldown_cmark::{CodeBlockKind, Event, Tag};
use regex::Regex;
use sha1::{Digest, Sha1};

use super::boxes::as_margin;
use super::{Expanded, diagrams};
use crate::render::markdown::commonmark;

/// Gives the text of the file that a source names, and the parts of that which its reader does not get, in order.
pub type Include<'a> = &'a mut dyn FnMut(&str) -> Result<(String, Vec<Range<usize>>), Diagnostic>;

pub(super) struct Fence {
    pub range: Range<usize>,
    pub info: String,
    pub code: String,
}

pub(super) fn fences(text: &str) -> Vec<Fence> {
    let (mut found, mut events) = (Vec::new(), commonmark::parser(text).into_offset_iter());
    while let Some((event, range)) = events.next() {
        if let Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) = event {
            let code = events.by_ref().map_while(|(event, _)| {
                if let Event::Text(text) = event { Some(text.into_string()) } else { None }
            });
            let range = range.start..range.start + text[range].trim_end_matches('\n').len();
            found.push(Fence { range, info: info.into_string(), code: code.collect() });
        }
    }
    found
}

impl Fence {
    fn option(&self, name: &str) -> Option<&str> {
        let value = self.info.split_once(&format!(" {name}="))?.1;
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split([' ', '}']).next(),
        }
    }

    /// Fails if it seems to ask for a part of its file in a way that is not understood.
    fn part(&self) -> Result<Option<&str>, Diagnostic> {
        let part = self.option("lines").or(self.option("part"));
        let mut keys = self.info.split(' ').skip(1).filter_map(|word| word.split(['=', ':']).next());
        let is_near = |key: &&str| {
            ["lines", "part"].iter().any(|own| strsim::osa_distance(&key.to_lowercase(), own) <= 1)
        };
        match keys.find(is_near).filter(|_| part.is_none()) {
            Some(key) => {
                Err(Diagnostic::leak(format!("`{key}` picks no part, so students would see the whole file"))
                    .hint("write `part=name` or `lines=3-9`"))
            }
            None => Ok(part),
        }
    }

    /// Puts `lines` in its place, within the lists and quotes that it stands in.
    pub fn replace(&self, text: &str, lines: &str, edits: &mut Edits) {
        let margin = as_margin(text[..self.range.start].rsplit('\n').next().unwrap_or_default());
        edits.replace(self.range.clone(), lines.replace('\n', &format!("\n{margin}")));
    }
}

pub fn fill(expanded: &mut Expanded, include: Include<'_>) {
    static SNIPPET: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"^\s*-+8<-+ +"([^":]+)(?::([^"]*))?"\s*$"#).expect("a constant"));
    if !expanded.text.contains(" file=") && !expanded.text.contains("8<-") {
        return;
    }
    let mut edits = Edits::default();
    for fence in fences(&expanded.text) {
        let mut read = |name: &str, part: Option<&str>| {
            let (file, withheld) = include(name)?;
            part_of(&file, &withheld, part)
        };
        let code = match fence.option("file") {
            // Other tools use `file=` as a caption of the code below it.
            Some(name) if fence.code.trim().is_empty() => fence.part().and_then(|part| read(name, part)),
            _ if !fence.code.lines().any(|line| SNIPPET.is_match(line)) => continue,
            _ => {
                let line = |line: &str| match SNIPPET.captures(line) {
                    Some(found) => read(&found[1], found.get(2).map(|part| part.as_str())),
                    None => Ok(format!("{line}\n")),
                };
                fence.code.lines().map(line).collect()
            }
        };
        match code {
            Ok(code) => {
                expanded.wording.1 += &format!("\n{code}");
                let longest = code.split(|c| c != '~').map(str::len).max().unwrap_or(0);
                let rule = "~".repeat(longest.max(2) + 1);
                fence.replace(&expanded.text, &format!("{rule} {}\n{code}{rule}", fence.info), &mut edits);
            }
            Err(error) => expanded.note(
                if error.is_error() { error.severity } else { Severity::Error },
                fence.range.start,
                error.message,
                error.hint.unwrap_or_default(),
            ),
        }
    }
    expanded.apply(edits);
}

/// Lines such as `3-9`, or those between the marks of a name. They lose the indent that they share.
fn part_of(file: &str, withheld: &[Range<usize>], part: Option<&str>) -> Result<String, Diagnostic> {
    static MARK: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\[(start|end):([\w-]+)\]|\b(ANCHOR|ANCHOR_END): *([\w-]+)").expect("a constant")
    });
    let lines: Vec<_> = file.lines().collect();
    let range = match part {
        None => 0..lines.len(),
        Some(numbers) if numbers.chars().all(|c| c.is_ascii_digit() || "-:".contains(c)) => {
            let (first, last) = numbers.split_once(['-', ':']).unwrap_or((numbers, numbers));
            let (first, last) = (first.parse().unwrap_or(1), last.parse().unwrap_or(lines.len()));
            if first == 0 || last < first || last > lines.len() {
                let error = Diagnostic::error(format!("the file has no lines `{numbers}`"));
                return Err(error.hint(format!("it has {}; write them as in `lines=3-9`", lines.len())));
            }
            first - 1..last
        }
        Some(name) => {
            let is_own = |line: &str| {
                MARK.captures(line)
                    .is_some_and(|mark| mark.get(2).or(mark.get(4)).is_some_and(|own| own.as_str() == name))
            };
            let marks: Vec<_> = (0..lines.len()).filter(|&index| is_own(lines[index])).collect();
            let [start, end, ..] = marks[..] else {
                let error = Diagnostic::error(format!("the file has no part `{name}`"));
                return Err(
                    error.hint(format!("put `[start:{name}]` and `[end:{name}]` into comments around it"))
                );
            };
            start + 1..end
        }
    };
    // Lines are counted as the file has them, so what is withheld is taken out only now.
    let public = |(index, start): (usize, usize)| {
        let (line, is_public) =
            (lines[index], |&(at, _): &(usize, char)| !super::is_in(withheld, start + at));
        let kept: String = line.char_indices().filter(is_public).map(|(_, c)| c).collect();
        let is_gone = kept.trim().is_empty() && (kept.len() < line.len() || super::is_in(withheld, start));
        (!is_gone && !MARK.is_match(line)).then_some(kept)
    };
    let starts = file.split_inclusive('\n').scan(0, |at, line| Some(std::mem::replace(at, *at + line.len())));
    let lines: Vec<_> = starts.enumerate().skip(range.start).take(range.len()).filter_map(public).collect();
    let indent = |line: &String| line.len() - line.trim_start_matches([' ', '\t']).len();
    let shared = lines.iter().filter(|line| !line.trim().is_empty()).map(indent).min().unwrap_or(0);
    Ok(lines.iter().flat_map(|line| [line.get(shared..).unwrap_or_default(), "\n"]).collect())
}

pub fn draw(expanded: &mut Expanded) {
    if !diagrams::LANGUAGES.iter().any(|language| expanded.text.contains(language)) {
        return;
    }
    let mut edits = Edits::default();
    for fence in fences(&expanded.text) {
        let language =
            fence.info.trim_start_matches(['{', '.', ' ']).split([' ', '}']).next().unwrap_or_default();
        match diagrams::LANGUAGES.contains(&language).then(|| diagrams::draw(language, &fence.code)) {
            None => {}
            Some(Ok(picture)) => {
                let name = format!("diagram-{}.svg", &format!("{:x}", Sha1::digest(&fence.code))[..8]);
                let title = fence.code.lines().find_map(|line| {
                    ["accTitle:", "title:", "title "].iter().find_map(|key| line.trim().strip_prefix(key))
                });
                let alt = html_escape::encode_double_quoted_attribute(
                    fence.option("alt").or(title).unwrap_or_default().trim(),
                );
                fence.replace(
                    &expanded.text,
                    &format!("<p><img src=\"{PLUGINFILE}{name}\" alt=\"{alt}\"></p>\n"),
                    &mut edits,
                );
                expanded.diagrams.push((name, picture));
            }
            Some(Err(reason)) => {
                let message = format!("this diagram cannot be drawn, so students see its code: {reason}");
                expanded.note(
                    Severity::Warning,
                    fence.range.start,
                    message,
                    "correct it, or draw it with another tool and link the picture",
                );
            }
        }
    }
    expanded.apply(edits);
}
