//! The places in the course's texts and questions that have some words.

use maud::{Markup, html};
use mdl_base::diagnostic::count;
use mdl_core::question::key;
use regex::{Regex, RegexBuilder};

use super::View;
use super::course::icon;
use crate::compile::Placed;

/// So many characters are shown on each side of a hit.
const CONTEXT: usize = 70;
const MOST_HITS_OF_A_MODULE: usize = 3;
const MOST_MODULES: usize = 100;

impl View<'_> {
    /// A module has to have all the words of `query`, in any case and order.
    pub(super) fn search(self, query: &str) -> Markup {
        let pattern =
            |word: &str| RegexBuilder::new(&regex::escape(word)).case_insensitive(true).build().ok();
        let patterns: Vec<_> = query.split_whitespace().filter_map(pattern).collect();
        let texts = self.build.items().map(|item| (item, self.words(item)));
        let found: Vec<_> = texts
            .filter(|(_, text)| !patterns.is_empty() && patterns.iter().all(|pattern| pattern.is_match(text)))
            .collect();
        html! {
            h1.mdl-title { "Search: " (query) }
            p { @if found.is_empty() { "No module has these words." } @else { "Found in " (count(found.len(), "module")) "." } }
            @for (item, text) in found.iter().take(MOST_MODULES) {
                div.mdl-activity {
                    div.mdl-row { (icon(*item)) a.mdl-link href=(item.listed.address) { (self.title(*item)) } }
                    (hits(text, &patterns[0]))
                }
            }
            @if found.len() > MOST_MODULES { p { "Add a word to narrow down the other " (found.len() - MOST_MODULES) "." } }
        }
    }

    fn words(self, item: Placed<'_>) -> String {
        let module = item.module;
        let mut parts = vec![self.title(item)];
        parts.extend(module.texts.iter().map(|(_, text)| key::words(text.previewed().html())));
        for question in module.questions.iter().flat_map(|set| &set.list) {
            parts.extend([question.name(), key::words(question.text())]);
            parts.extend(question.answers().map(|answer| key::words(answer.content())));
        }
        parts.join(" … ")
    }
}

fn hits(text: &str, pattern: &Regex) -> Markup {
    html! {
        @for hit in pattern.find_iter(text).take(MOST_HITS_OF_A_MODULE) {
            @let (before, after) = (&text[..hit.start()], &text[hit.end()..]);
            @let start = before.char_indices().nth_back(CONTEXT).map_or(0, |(at, _)| at);
            p.mdl-hit { (&before[start..]) mark { (hit.as_str()) } (after.chars().take(CONTEXT).collect::<String>()) }
        }
    }
}
