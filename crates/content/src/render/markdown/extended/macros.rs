//! LaTeX macros that are defined where students' MathJax would not see them: outside any formula, or in a `.hidden` block.

use std::collections::HashMap;
use std::ops::Range;

use mdl_base::diagnostic::Severity;
use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::Expanded;
use crate::audience::text::{self, Rules};
use crate::render::markdown::formulas;

/// A macro may use itself, or double its argument.
const MOST_ROUNDS: usize = 8;
const MOST_BYTES: usize = 20_000;

/// By its name, each with its number of arguments and its body.
#[derive(Default)]
pub struct Macros(HashMap<String, (usize, String)>);

/// The group in braces or the one token that `text` starts with, and where that ends.
fn argument(text: &str) -> Option<(&str, usize)> {
    let start = text.len() - text.trim_start().len();
    if !text[start..].starts_with('{') {
        let token = pattern!(r"^(?:\\[a-zA-Z]+|\\?.)").find(&text[start..])?;
        return Some((token.as_str(), start + token.end()));
    }
    let mut depth = 0;
    let end = pattern!(r"\\.|[{}]").find_iter(&text[start..]).find(|sign| {
        depth += i32::from(sign.as_str() == "{") - i32::from(sign.as_str() == "}");
        depth == 0
    })?;
    Some((&text[start + 1..start + end.start()], start + end.end()))
}

fn definitions(text: &str) -> impl Iterator<Item = (Range<usize>, String, (usize, String))> {
    let heads = pattern!(
        r"\\(?:(?:re)?newcommand|providecommand|def|(DeclareMathOperator))(\*?) *\{?\\([a-zA-Z]+)\}? *(?:\[([1-9])\]|((?:#[1-9])+))? *\{"
    );
    heads.captures_iter(text).filter_map(|head| {
        let (start, brace) = (head.get_match().start(), head.get_match().end() - 1);
        let (body, length) = argument(&text[brace..])?;
        let count =
            head.get(4).and_then(|own| own.as_str().parse().ok()).or(head.get(5).map(|own| own.len() / 2));
        let body = head.get(1).map_or(body.into(), |_| format!("\\operatorname{}{{{body}}}", &head[2]));
        Some((start..brace + length, head[3].into(), (count.unwrap_or(0), body)))
    })
}

impl Macros {
    /// Those in a block for teachers or in a comment do not count.
    pub fn add(&mut self, source: &str, rules: &Rules) {
        if definitions(source).next().is_none() {
            return;
        }
        let (withheld, is_prose) = (text::judge(source, rules).withheld, super::prose(source));
        for (range, name, definition) in definitions(source) {
            let counts = match withheld.iter().find(|own| own.range.contains(&range.start)) {
                Some(own) => {
                    pattern!(r"^:::+ *(?:\{ *\.hidden *\}|hidden) *\n").is_match(&source[own.range.clone()])
                }
                None => is_prose(range.start),
            };
            self.0.extend(counts.then_some((name, definition)));
        }
    }

    pub(super) fn expand(&self, expanded: &mut Expanded) {
        if self.0.is_empty() {
            return;
        }
        let (text, mut edits) = (&expanded.text, Edits::default());
        let is_prose = super::prose(text);
        let own: Vec<_> =
            definitions(text).map(|(range, ..)| range).filter(|own| is_prose(own.start)).collect();
        let is_replaced = |(range, name, definition): &(Range<usize>, String, _)| {
            own.contains(range) && self.0.get(name).is_some_and(|last| last != definition)
        };
        let replaced = definitions(text).find(is_replaced);
        own.iter().for_each(|range| edits.replace(range.clone(), ""));
        for range in formulas::mask(text).formulas.iter().map(formulas::Formula::content) {
            let rounds = std::iter::successors(self.once(&text[range.clone()]), |own| self.once(own));
            let last = rounds.take(MOST_ROUNDS).take_while(|own| own.len() < MOST_BYTES).last();
            if let Some(formula) = last.filter(|_| !super::is_in(&own, range.start)) {
                edits.replace(range, formula);
            }
        }
        drop(is_prose);
        if let Some((range, name, _)) = replaced {
            let message =
                format!("`\\{name}` is defined again, and its last definition counts for the whole file");
            expanded.note(Severity::Warning, range.start, message, "give one of them another name");
        }
        expanded.apply(edits);
    }

    /// `None` if it uses none.
    fn once(&self, formula: &str) -> Option<String> {
        let (mut result, mut done) = (String::new(), 0);
        for command in pattern!(r"\\(?:[a-zA-Z]+|.)").find_iter(formula) {
            let Some((count, body)) = self.0.get(&command.as_str()[1..]).filter(|_| command.start() >= done)
            else {
                continue;
            };
            result += &formula[done..command.start()];
            let mut body = body.replace('\n', " ");
            done = command.end();
            for number in 1..=*count {
                let (value, length) = argument(&formula[done..])?;
                (body, done) = (body.replace(&format!("#{number}"), &format!("{{{value}}}")), done + length);
            }
            // Letters must not join the name of a command, and a formula must not end in a space.
            let is_letter = |c: char| c.is_ascii_alphabetic();
            result.extend((result.ends_with(is_letter) && body.starts_with(is_letter)).then_some(' '));
            result += body.trim();
            result.extend(
                (result.ends_with(is_letter) && formula[done..].starts_with(is_letter)).then_some(' '),
            );
        }
        (done > 0).then(|| result + &formula[done..])
    }
}
