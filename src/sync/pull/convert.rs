//! HTML to Markdown, block by block. A block stays HTML unless its Markdown renders to all that it had.

use std::collections::HashMap;

use htmd::HtmlToMarkdown;
use htmd::options::{BulletListMarker, Options};
use mdl_core::canonical_html::{detailed_html, keeps};
use pulldown_cmark::{Event, Parser};
use scraper::{ElementRef, Html, Node};

use crate::render::markdown::{self, Mode};
use crate::render::{Link, Resolve, conflict_markers};

/// The Markdown that a text was made from before someone edited it in Moodle.
pub struct Earlier<'a> {
    pub source: &'a str,
    pub id_prefix: &'a str,
    pub resolve: Resolve<'a>,
}

/// `None` if `html` cannot be written as Markdown without loss. Blocks of `earlier` that still hold are kept as they were typed.
pub fn to_markdown(html: &str, earlier: Option<Earlier<'_>>) -> Option<String> {
    let mut unchanged = |_: Link<'_>| None;
    let Earlier { source, id_prefix, resolve } = match earlier {
        Some(Earlier { source, id_prefix, resolve }) => Earlier { source, id_prefix, resolve: &mut *resolve },
        None => Earlier { source: "", id_prefix: "", resolve: &mut unchanged },
    };
    let mut render = |source: &str| markdown::render(source, Mode::Html, id_prefix, resolve).text;
    let typed: HashMap<_, _> = blocks(source)
        .into_iter()
        .map(|range| &source[range])
        .map(|block| (detailed_html(&render(block)), block))
        .collect();
    let options = Options {
        bullet_list_marker: BulletListMarker::Dash,
        ul_bullet_spacing: 1,
        ol_number_spacing: 1,
        ..Options::default()
    };
    let converter = HtmlToMarkdown::builder().options(options).build();
    let mut parts = Vec::new();
    for node in Html::parse_fragment(html).root_element().children() {
        let block = match node.value() {
            Node::Text(text) if text.trim().is_empty() => continue,
            Node::Comment(comment) => format!("<!--{}-->", &**comment),
            _ => ElementRef::wrap(node)?.html(),
        };
        let converted = || {
            converter
                .convert(&block)
                .ok()
                // Escaped in HTML, conflict markers are content. In Markdown they would be an error.
                .filter(|text| conflict_markers::find("md", text).is_none())
                .filter(|text| !block.contains("<!--") && keeps(&render(text), &block))
        };
        parts.push(
            typed
                .get(&detailed_html(&block))
                .map(|typed| typed.to_string())
                .or_else(converted)
                .unwrap_or(block),
        );
    }
    let whole = parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n") + "\n";
    let is_all_body = crate::source::front_matter::split(&whole) == crate::source::front_matter::Split::Whole;
    (is_all_body && keeps(&render(&whole), html)).then_some(whole)
}

/// The blocks of the top level.
pub fn blocks(source: &str) -> Vec<std::ops::Range<usize>> {
    let mut depth = 0;
    let top = Parser::new(source).into_offset_iter().filter(|(event, _)| {
        let is_top = depth == 0;
        depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
        is_top
    });
    top.map(|(_, range)| range).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use mdl_core::canonical_html::samples::{self, Spelling};

    #[test]
    fn only_what_markdown_can_say_is_converted() {
        let html = "<h2>Ports</h2>\n<p>Use <strong>443</strong>.</p><p style=\"color:red\">Never 23.</p>";
        assert_eq!(
            to_markdown(html, None).unwrap(),
            "## Ports\n\nUse **443**.\n\n<p style=\"color:red\">Never 23.</p>\n"
        );
    }

    #[test]
    fn blocks_that_nobody_edited_stay_as_they_were_typed() {
        let earlier =
            Earlier { source: "An __old__\nline.\n\nGone.\n", id_prefix: "", resolve: &mut |_| None };
        let html = "<p>An <strong>old</strong> line.</p><p>New.</p>";
        assert_eq!(to_markdown(html, Some(earlier)).unwrap(), "An __old__\nline.\n\nNew.\n");
    }

    fn render(source: &str) -> String {
        markdown::render(source, Mode::Html, "", &mut |_| None).text
    }

    #[test]
    fn most_sample_documents_are_converted() {
        use proptest::strategy::ValueTree;
        let mut runner = proptest::test_runner::TestRunner::deterministic();
        let mut sample =
            || samples::document().new_tree(&mut runner).unwrap().current().html(Spelling::Plain);
        let converted: Vec<_> = (0..200).filter_map(|_| to_markdown(&sample(), None)).collect();
        assert!(converted.len() > 150, "{}", converted.len());
        assert!(converted.iter().filter(|markdown| !markdown.starts_with('<')).count() > 30);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 500, ..mdl_core::canonical_html::samples::seeded() })]

        #[test]
        fn converted_text_shows_the_same(document in samples::document()) {
            let html = document.html(Spelling::Plain);
            if let Some(markdown) = to_markdown(&html, None) {
                prop_assert_eq!(samples::shown(&render(&markdown)), samples::shown(&html), "{}", markdown);
                prop_assert!(!markdown.starts_with("<<<<<<< "), "{}", markdown);
            }
        }

        #[test]
        fn an_edit_in_moodle_wins_over_what_was_typed(document in samples::document(), edit: prop::sample::Index) {
            let Some(source) = to_markdown(&document.html(Spelling::Plain), None) else { return Ok(()) };
            for edited in [document.edited(edit), document.slightly_edited(edit)] {
                let html = edited.html(Spelling::Plain);
                let earlier = Earlier { source: &source, id_prefix: "", resolve: &mut |_| None };
                if let Some(markdown) = to_markdown(&html, Some(earlier)) {
                    prop_assert_eq!(samples::shown(&render(&markdown)), samples::shown(&html), "{}", markdown);
                }
            }
        }
    }
}
