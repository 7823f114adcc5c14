//! Puts the results that Quarto has frozen beside the cells that they come from. mdl runs no code.

use std::sync::LazyLock;

use mdl_base::diagnostic::Severity;
use mdl_base::html::edits::Edits;
use mdl_base::pattern;
use regex::Regex;
use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::boxes::as_margin;
use super::cells::{fenced, html_output};
use super::fences::{Fence, fences};
use super::{Expanded, Line, is_in, letters};
use crate::audience::text::{self, Form, Rules};
use crate::render::markdown::code_blocks;

static INLINE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\B`(?:r|\{(?:r|python|julia)\}) [^`\n]+`\B").expect("a constant"));

pub struct Frozen {
    /// Without those that stood in something private, whose results go to no other cell.
    cells: Vec<Cell>,
    /// All of it that students would get, which has the values of inline code.
    public: String,
    /// The MD5 of the source that it was made from.
    pub hash: String,
}

struct Cell {
    key: String,
    parts: Vec<Part>,
}

enum Part {
    Code(String),
    /// In Markdown.
    Output(String),
    /// An output that needs a script.
    Lost,
}

/// The key of a cell that hides its code and follows no text.
const UNKNOWN: &str = "\0";

/// A cell goes by its code, and one that hides its code by the line before it.
fn key(code: Option<&str>, before: &str) -> String {
    match code {
        Some(code) => {
            code.lines().map(str::trim_end).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
        }
        None => {
            let line = before.trim_end().rsplit('\n').next().unwrap_or_default().trim();
            format!("{UNKNOWN}{}", if line.starts_with(['`', ':']) { "" } else { line })
        }
    }
}

impl Frozen {
    /// `markdown` is what Quarto's engine has made of the source. `figures` leads from the source to the folder of its pictures.
    pub fn new(markdown: &str, figures: &str, hash: &str, rules: &Rules) -> Self {
        let markdown = &letters::to_numbers(markdown).apply(markdown).text;
        let (code, judged) = (fences(markdown), text::judge(markdown, rules));
        let withheld = &judged.withheld;
        let is_code = |at: usize| {
            code.get(code.partition_point(|fence| fence.range.end <= at))
                .is_some_and(|own| own.range.start <= at)
        };
        let divs = pattern!(r"(?m)^[ \t>]*:::+ *(.*)$")
            .captures_iter(markdown)
            .filter(|own| !is_code(own.get_match().end() - 1));
        let (mut cells, mut open) = (Vec::new(), Vec::new());
        for div in divs {
            let line = div.get_match().range();
            if !div[1].trim().is_empty() {
                open.push((line, pattern!(r"\.cell[ }]").is_match(&div[1])));
            } else if let Some((first, true)) = open.pop() {
                let margin = markdown[first.clone()].find(':').unwrap_or(0);
                let lines = markdown[first.end..line.start]
                    .lines()
                    .map(|line| line.get(margin..).unwrap_or_default());
                let parts = parts(&lines.collect::<Vec<_>>().join("\n"), figures);
                let code = parts
                    .iter()
                    .filter_map(|part| if let Part::Code(code) = part { Some(&**code) } else { None });
                let code = Some(code.collect::<String>()).filter(|code| !code.is_empty());
                if !withheld.iter().any(|own| own.range.contains(&(first.start + margin))) {
                    cells.push(Cell { key: key(code.as_deref(), &markdown[..first.start]), parts });
                }
            }
        }
        Self { cells, public: judged.public(markdown), hash: hash.into() }
    }
}

fn parts(cell: &str, figures: &str) -> Vec<Part> {
    let (mut parts, mut done) = (Vec::new(), 0);
    let between = |text: &str| {
        let text = pattern!(r"(?m)^:::+.*$").replace_all(text, "");
        let text = pattern!(r"\]\([^()\n]*?_files/([^()\n]*)\)")
            .replace_all(text.trim(), |found: &regex::Captures<'_>| format!("](<{figures}/{}>)", &found[1]));
        (!text.is_empty()).then(|| Part::Output(text.into()))
    };
    for fence in fences(cell) {
        parts.extend(between(&cell[std::mem::replace(&mut done, fence.range.end)..fence.range.start]));
        parts.push(match &*fence.info {
            info if info.contains(".cell-code") => Part::Code(fence.code),
            "{=html}" => html_output(&fence.code).map_or(Part::Lost, Part::Output),
            _ => Part::Output(fenced("output", &fence.code)),
        });
    }
    parts.extend(between(&cell[done..]));
    parts
}

/// `is_current` says whether they were made from the source as that is now.
pub fn insert(expanded: &mut Expanded, frozen: &Frozen, is_current: bool, rules: &Rules) {
    let source = expanded.text.clone();
    let (withheld, mut cells) = (text::judge(&source, rules).withheld, fences(&source));
    let is_inside = |at: usize| withheld.iter().any(|own| own.range.start < at && at < own.range.end);
    cells.retain(|own| own.engine().is_some() && !own.is_off("include") && !is_inside(own.range.start));
    let is_hidden = |fence: &Fence| {
        withheld.iter().any(|own| own.range.start == fence.range.start && matches!(own.form, Form::Block(_)))
    };
    let keys: Vec<_> = cells
        .iter()
        .map(|own| key((!is_hidden(own)).then(|| own.halves().1), &source[..own.range.start]))
        .collect();
    let mut edits = Edits::default();
    insert_values(expanded, &frozen.public, is_current, &mut edits);
    let frozen = Vec::from_iter(frozen.cells.iter().filter(|cell| is_current || cell.key != UNKNOWN));
    let (theirs, mut partners) =
        (Vec::from_iter(frozen.iter().map(|cell| cell.key.clone())), vec![None; cells.len()]);
    for step in capture_diff_slices(Algorithm::Patience, &keys, &theirs) {
        if step.tag() == DiffTag::Equal || is_current && step.old_range().len() == step.new_range().len() {
            step.old_range()
                .zip(step.new_range())
                .for_each(|(own, other)| partners[own] = Some(frozen[other]));
        }
    }
    // Of cells that look alike, one that has gone or become private would leave its results to another.
    let count = |all: &[String], key: &String| all.iter().filter(|own| *own == key).count();
    for (partner, key) in partners.iter_mut().zip(&keys).filter(|_| !is_current) {
        partner.take_if(|_| count(&keys, key) != count(&theirs, key));
    }
    let known = expanded.notes.len();
    for ((fence, partner), key) in cells.iter().zip(partners).zip(&keys) {
        let mut warn =
            |message: &str, hint: &str| expanded.note(Severity::Warning, fence.range.start, message, hint);
        if !is_current && !fence.is_off("eval") && (partner.is_none() || is_hidden(fence)) {
            let fate = match (partner, is_hidden(fence)) {
                (None, false) => "has no results, since it has changed",
                (None, true) => "has no results, since it hides its code and the file has changed",
                (Some(_), _) => "hides its code, so its results may be out of date",
            };
            warn(&format!("this cell {fate}"), "run `quarto render`");
        }
        // Of what hides a cell, only `echo` leaves its results.
        let has_solution = withheld
            .iter()
            .any(|own| own.range.start > fence.range.start && own.range.start < fence.range.end)
            || !text::judge_code(&fence.code).withheld.is_empty();
        let is_private = is_hidden(fence)
            && (fence.info.contains(" .")
                || ["classes", "tags"].iter().any(|own| fence.cell_option(own).is_some()));
        let is_silent = fence.is_off("output")
            || !is_current
                && (["results", "fig-show"].iter().any(|key| fence.is_off(key))
                    || fence.may_hide_output()
                    || rules.hides_outputs && fence.cell_option("output").is_none());
        let Some(cell) =
            partner.filter(|_| !has_solution && !is_private && !is_silent && !fence.is_off("eval"))
        else {
            continue;
        };
        if cell.parts.iter().any(|part| matches!(part, Part::Lost)) {
            warn("an output of this cell needs a script, so it is left out", "show it as a picture");
        }
        let is_split = !is_hidden(fence)
            && cell.key == *key
            && cell.parts.iter().filter(|part| matches!(part, Part::Code(_))).count() > 1;
        let shown = cell.parts.iter().filter_map(|part| match part {
            Part::Code(code) if is_split => Some(fenced(&fence.info, &format!("{}{code}", fence.halves().0))),
            Part::Output(output) => Some(output.clone()),
            _ => None,
        });
        let shown = shown.collect::<Vec<_>>().join("\n\n");
        if is_split {
            fence.replace(&source, &format!("{shown}\n"), &mut edits);
        } else if !shown.is_empty() {
            let margin = as_margin(source[..fence.range.start].rsplit('\n').next().unwrap_or_default());
            edits.insert(fence.range.end, format!("\n\n{shown}\n").replace('\n', &format!("\n{margin}")));
        }
    }
    // A result may rest on any other cell, option or parameter.
    if !is_current && expanded.notes.len() == known {
        let message = "this file has changed since it was rendered, so its results may be out of date";
        expanded.note(Severity::Warning, 0, message, "run `quarto render`");
    }
    expanded.apply(edits);
}

/// A line with inline code becomes the frozen line that has the same words around it. Several such lines go in order, while the results are current.
fn insert_values(expanded: &mut Expanded, frozen: &str, is_current: bool, edits: &mut Edits) {
    if !INLINE.is_match(&expanded.text) {
        return;
    }
    let (source, code) = (expanded.text.clone(), code_blocks(&expanded.text));
    let mut lines = Line::all(&source);
    lines.retain(|line| INLINE.is_match(line.text) && !is_in(&code, line.at));
    for line in &lines {
        let words: Vec<_> = INLINE.split(line.text).map(regex::escape).collect();
        let pattern = regex::Regex::new(&format!("(?m)^{}$", words.join(".*?")));
        let pattern = pattern.ok().filter(|_| words.concat().contains(char::is_alphanumeric));
        let theirs = Vec::from_iter(pattern.iter().flat_map(|own| own.find_iter(frozen)));
        let ours =
            Vec::from_iter(lines.iter().filter(|other| INLINE.split(other.text).eq(INLINE.split(line.text))));
        let is_clear = ours.len() == theirs.len() && (is_current || ours.len() == 1);
        match ours.iter().position(|own| own.at == line.at).filter(|_| is_clear) {
            Some(rank) => edits.replace(line.at..line.end(), theirs[rank].as_str()),
            _ if line.text.contains("``") => {}
            _ => {
                let hint = "run `quarto render`; mdl finds a value by the other words on its line";
                expanded.note(
                    Severity::Warning,
                    line.at,
                    "this inline code has no result, so students see it",
                    hint,
                );
            }
        }
    }
}
