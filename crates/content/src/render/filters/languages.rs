//! The two filters with which one text serves several languages.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::{Captures, Regex};

const SPAN: &str = r#"<span(?:\s+lang="([\w-]+)"\s+class="multilang"|\s+class="multilang"\s+lang="([\w-]+)")\s*>(.*?)</span>"#;
/// The block that `{mlang}` shows where no other fits.
const OTHER: &str = "other";

fn pattern(pattern: &str) -> Regex {
    Regex::new(&format!("(?is){pattern}")).expect("a constant")
}

static ONE_SPAN: LazyLock<Regex> = LazyLock::new(|| pattern(SPAN));
static BLOCK: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\{\s*mlang\s+([\w, -]+?)\s*\}(.*?)\{\s*mlang\s*\}"));

fn code(written: &str) -> String {
    written.trim().to_lowercase().replace('-', "_")
}

fn of_span(span: &Captures<'_>) -> String {
    code(span.get(1).or(span.get(2)).map_or("", |language| language.as_str()))
}

fn has_any(html: &str) -> bool {
    html.contains("multilang") || html.contains("mlang")
}

/// Those that `html` has a version for.
pub fn named_in(html: &str) -> Vec<String> {
    if !has_any(html) {
        return Vec::new();
    }
    let blocks =
        BLOCK.captures_iter(html).flat_map(|block| block[1].split(',').map(code).collect::<Vec<_>>());
    ONE_SPAN
        .captures_iter(html)
        .map(|span| of_span(&span))
        .chain(blocks)
        .filter(|language| language != OTHER)
        .collect()
}

/// What a student who reads `language` gets.
pub fn choose<'a>(html: &'a str, language: &str) -> Cow<'a, str> {
    if !has_any(html) {
        return html.into();
    }
    let parent = language.split('_').next().unwrap_or(language);
    let spans: Vec<_> = ONE_SPAN.captures_iter(html).collect();
    let are_neighbours = |a: &Captures<'_>, b: &Captures<'_>| {
        html[a.get_match().end()..b.get_match().start()].trim().is_empty()
    };
    let mut edits = mdl_base::html::edits::Edits::default();
    // Moodle leaves a span alone that has no neighbour.
    for group in spans.chunk_by(are_neighbours).filter(|group| group.len() > 1) {
        let own = [language, parent, "en"]
            .iter()
            .find_map(|wanted| group.iter().rfind(|span| of_span(span) == *wanted));
        edits.replace(
            group[0].get_match().start()..group[group.len() - 1].get_match().end(),
            &own.unwrap_or(&group[0])[3],
        );
    }
    let html = edits.apply(html).text;
    let is_for =
        |block: &Captures<'_>, wanted: &[&str]| block[1].split(',').any(|own| wanted.contains(&&*code(own)));
    let has_own = BLOCK.captures_iter(&html).any(|block| is_for(&block, &[language, parent]));
    let wanted = if has_own { [language, parent] } else { [OTHER; 2] };
    BLOCK
        .replace_all(
            &html,
            |block: &Captures<'_>| if is_for(block, &wanted) { block[2].to_owned() } else { String::new() },
        )
        .into_owned()
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_student_gets_one_language() {
        let html = r#"<span lang="de" class="multilang">Ja</span> <span class="multilang" lang="en">Yes</span>, {mlang de,it}eins{mlang}{mlang other}one{mlang}"#;
        assert_eq!(
            ["de_ch", "en", "fr"].map(|language| choose(html, language)),
            ["Ja, eins", "Yes, one", "Yes, one"]
        );
        assert_eq!(named_in(html), ["de", "en", "de", "it"]);
    }
}
