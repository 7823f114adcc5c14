//! Finds the questions that have a `vary` block, and each `@{…}` in them.

use std::ops::Range;

use mdl_base::pattern;
use mdl_core::question::Problem;

use super::spelling::Setting;
use crate::render::markdown::questions::{Section, sections};

const MOST_VARIANTS: usize = 500;

pub struct Varying {
    /// From its title to its end, without a page break.
    pub range: Range<usize>,
    pub title: String,
    /// Its `variants`, if that is more than one.
    pub count: Option<usize>,
    /// With its fences, and without.
    pub block: Range<usize>,
    pub code: Range<usize>,
    pub slots: Vec<Slot>,
}

pub struct Slot {
    pub range: Range<usize>,
    pub setting: Setting,
}

impl Slot {
    pub fn expression(&self) -> Range<usize> {
        self.range.start + "@{".len()..self.range.end - 1
    }
}

impl Varying {
    /// Of a line of its script, which has one line before the code, two after it, and then one for each slot.
    pub fn offset_of_line(&self, source: &str, line: usize) -> usize {
        let breaks = source[self.code.clone()].match_indices('\n').map(|(at, _)| self.code.start + at + 1);
        let starts = [self.block.start, self.code.start].into_iter().chain(breaks).chain([self.block.start]);
        starts
            .chain(self.slots.iter().map(|slot| slot.range.start))
            .nth(line.saturating_sub(1))
            .unwrap_or(self.block.start)
    }
}

pub fn find(source: &str, is_lesson: bool, problems: &mut Vec<Problem>) -> Vec<Varying> {
    if !["vary", "variants", "@{"].iter().any(|sign| source.contains(sign)) {
        return Vec::new();
    }
    let (sections, literal) = sections(source);
    let is_block = |range: &&Range<usize>| {
        pattern!(r"^(?:```+|~~~+) *\{?\.?(?i:vary)\}?\s*\n").is_match(&source[(*range).clone()])
    };
    let blocks: Vec<_> = literal.iter().filter(is_block).collect();
    let mut complain = |at, message: &str, hint: &str| problems.push(Problem::new(at, message, hint));
    if let Some(block) =
        blocks.iter().find(|block| !sections.iter().any(|own| own.range.contains(&block.start)))
    {
        complain(
            block.start,
            "this block belongs to no question, so students would see it",
            "put it below a `##` title, and what several share into a `.typ` file",
        );
    }
    let mut found = Vec::new();
    for Section { range, title, variants, is_group } in sections {
        let own: Vec<_> = blocks.iter().filter(|block| range.contains(&block.start)).collect();
        let count = variants
            .as_deref()
            .map(|count| count.parse().ok().filter(|count| (1..=MOST_VARIANTS).contains(count)));
        let Some(&&block) = own.first() else {
            let in_answer = pattern!(r"(?m)^(?:= |[-*+] \[.\] )[^`\n]*@\{\w").find(&source[range.clone()]);
            let is_drawn = |name: &str| {
                blocks.iter().any(|own| source[(*own).clone()].contains(&format!("let {name} =")))
            };
            let mut in_text = pattern!(r"(?:^|[^`])(@\{)(\w+)").captures_iter(&source[range.clone()]);
            let stray = in_answer.or_else(|| in_text.find(|own| is_drawn(&own[2]))?.get(1));
            if let Some(at) = count.map(|_| range.start).or(stray.map(|found| range.start + found.start())) {
                complain(
                    at,
                    "this question has no `vary` block",
                    "open one with ```vary below its title; put `@{` in backticks if it is text",
                );
            }
            continue;
        };
        let text = source[block.clone()].trim_end();
        let code = block.start + text.find('\n').map_or(text.len(), |at| at + 1)
            ..block.start + text.rfind('\n').map_or(text.len(), |at| at + 1);
        if let Some(second) = own.get(1) {
            complain(second.start, "a question has only one `vary` block", "join the two");
        } else if count == Some(None) {
            complain(
                range.start,
                &format!("`variants` is no number from 1 to {MOST_VARIANTS}"),
                "write it as in `{variants=20}`",
            );
        } else if is_group {
            complain(block.start, "a question in a group cannot vary", "give it a `##` title of its own");
        } else if is_lesson && count.flatten() > Some(1) {
            complain(range.start, "a lesson cannot draw one of several variants", "ask it in a quiz");
        }
        let mut slots = Vec::<Slot>::new();
        for (at, _) in source[range.clone()].match_indices("@{").map(|(at, sign)| (range.start + at, sign)) {
            if block.contains(&at) || slots.last().is_some_and(|last| last.range.contains(&at)) {
                continue;
            }
            let setting = match literal.iter().find(|own| own.contains(&at)) {
                Some(own) if source[own.start..].starts_with(['$', '\\']) => Setting::Maths,
                Some(_) => Setting::Code,
                None => Setting::Text,
            };
            match length_of_braces(&source[at + 1..range.end]) {
                Some(length) => slots.push(Slot { range: at..at + 1 + length, setting }),
                None => complain(at, "this `@{` is not closed on its line", "end it with `}`"),
            }
        }
        let title = pattern!(r"@\{[^{}]*\}").replace_all(&title, "…").into_owned();
        let count = count.flatten().filter(|count| *count > 1);
        if count.is_some() && found.iter().any(|other: &Varying| other.title == title) {
            complain(
                range.start,
                "another question that varies has this title",
                "rename one, or Moodle would ask only one of the two",
            );
        }
        found.push(Varying { range, title, count, block: block.clone(), code, slots });
    }
    found
}

/// `text` starts with `{`. Braces in a string do not count.
fn length_of_braces(text: &str) -> Option<usize> {
    let mut depth = 0;
    let mut signs = pattern!(r#""(?:[^"\\]|\\.)*"|[{}]"#).find_iter(text.lines().next()?);
    let last = signs.find(|sign| {
        depth += i32::from(sign.as_str() == "{") - i32::from(sign.as_str() == "}");
        depth == 0
    });
    Some(last?.end())
}
