//! HTML to Markdown, block by block. A block stays HTML unless its Markdown renders to all that it had.

use std::collections::HashMap;

use htmd::HtmlToMarkdown;
use htmd::options::{BulletListMarker, Options};
use mdl_base::config::Dialect;
use mdl_base::html::Link;
use mdl_base::html::Resolve;
use mdl_base::pattern;
use mdl_content::audience::Audience;
use mdl_content::render::conflict_markers;
use mdl_content::render::markdown::extended::{Expanded, without_html_comments};
use mdl_content::render::markdown::{self, Mode};
use mdl_core::canonical_html::{detailed_html, keeps};
use pulldown_cmark::{Event, Parser};
use scraper::{ElementRef, Html, Node};

/// The Markdown that a text was made from before someone edited it in Moodle.
pub struct Earlier<'a> {
    pub source: &'a str,
    pub id_prefix: &'a str,
    pub resolve: Resolve<'a>,
    /// `None` unless it may use other tools' syntax.
    pub dialect: Option<&'a Dialect>,
}

/// Without the files that a source includes.
fn expanded(source: &str, dialect: &Dialect) -> Expanded {
    Expanded::of(source, dialect, Audience::Students, &mut |_| Ok(Default::default()))
}

pub fn rendered(source: &str, dialect: Option<&Dialect>, id_prefix: &str, resolve: Resolve<'_>) -> String {
    match dialect {
        Some(dialect) => {
            markdown::render(
                &expanded(source, dialect).text,
                Mode::Extended { breaks_lines: dialect.breaks_lines },
                id_prefix,
                resolve,
            )
            .text
        }
        None => markdown::render(source, Mode::Html, id_prefix, resolve).text,
    }
}

/// `None` if `html` cannot be written as Markdown without loss. Blocks of `earlier` that still hold are kept as they were typed.
pub fn to_markdown(html: &str, earlier: Option<Earlier<'_>>) -> Option<String> {
    let (mut unchanged, default) = (|_: Link<'_>| None, Dialect::default());
    // A new file may be read in either way, so it must need nothing of the extended syntax, nor fall foul of it.
    let is_new = earlier.is_none();
    let Earlier { source, id_prefix, resolve, dialect } = match earlier {
        Some(Earlier { source, id_prefix, resolve, dialect }) => {
            Earlier { source, id_prefix, resolve: &mut *resolve, dialect }
        }
        None => Earlier { source: "", id_prefix: "", resolve: &mut unchanged, dialect: None },
    };
    let html = &if dialect.is_some() { without_html_comments(html) } else { html.into() };
    let is_unchanged = |text: &str| {
        let expanded = expanded(text, &default);
        expanded.text == text && !expanded.notes.iter().any(|(_, problem)| problem.is_error())
    };
    let is_plain = |text: &str| {
        !is_new
            || without_html_comments(text) == text && is_unchanged(text)
            || text.contains("<!--") && is_unchanged(&without_html_comments(text))
    };
    let mut render = |source: &str| rendered(source, dialect, id_prefix, resolve);
    let typed: HashMap<_, _> = blocks(source)
        .into_iter()
        .map(|range| &source[range])
        .map(|block| (detailed_html(&render(block)), block))
        .collect();
    let mut parts = Vec::new();
    for node in Html::parse_fragment(html).root_element().children() {
        let block = match node.value() {
            Node::Text(text) if text.trim().is_empty() => continue,
            Node::Comment(comment) => format!("<!--{}-->", &**comment),
            _ => ElementRef::wrap(node)?.html(),
        };
        let converted = || {
            let mut ways = ways_to_write(&block).into_iter();
            ways.find(|text| !block.contains("<!--") && is_plain(text) && keeps(&render(text), &block))
        };
        parts.push(
            typed
                .get(&detailed_html(&block))
                .map(|typed| typed.to_string())
                .or_else(converted)
                .unwrap_or(block),
        );
    }
    // Moodle never had the comments and the blocks for teachers, so they stay in the file.
    for own in private_parts(source, dialect) {
        if !parts.iter().any(|part| part.contains(own)) {
            parts.push(standing_alone(own, dialect));
        }
    }
    let whole = parts.iter().map(|part| part.trim_end()).collect::<Vec<_>>().join("\n\n") + "\n";
    let is_all_body =
        mdl_content::source::front_matter::split(&whole) == mdl_content::source::front_matter::Split::Whole;
    (is_all_body && is_plain(&whole) && keeps(&render(&whole), html)).then_some(whole)
}

/// Markdown that may render to the element: with its formulas as they stand, or else with their signs escaped.
pub fn ways_to_write(html: &str) -> Vec<String> {
    const STAND_IN: char = '\u{f8f1}';
    let (converter, mut formulas) = (converter(), Vec::new());
    let masked = pattern!(r"\\\([^<]*?\\\)|\\\[[^<]*?\\\]|\$\$[^<]*?\$\$").replace_all(
        html,
        |found: &regex::Captures<'_>| {
            formulas.push(html_escape::decode_html_entities(&found[0]).into_owned());
            STAND_IN.to_string()
        },
    );
    let with_formulas =
        (!formulas.is_empty() && !html.contains(STAND_IN)).then(|| converter.convert(&masked).ok()).flatten();
    let with_formulas = with_formulas
        .map(|text| formulas.iter().fold(text, |text, formula| text.replacen(STAND_IN, formula, 1)));
    // Escaped in HTML, conflict markers are content. In Markdown they would be an error.
    let ways = with_formulas.into_iter().chain(converter.convert(html).ok());
    ways.filter(|text| conflict_markers::find("md", text).is_none()).collect()
}

pub fn expanded_or_typed(source: &str, dialect: Option<&Dialect>) -> Expanded {
    dialect.map_or_else(|| Expanded::unchanged(source), |dialect| expanded(source, dialect))
}

/// Where the first `##` is that students get.
pub fn start_of_questions(source: &str, dialect: Option<&Dialect>) -> usize {
    let body = expanded_or_typed(source, dialect);
    Some(markdown::questions::start(&body.text))
        .filter(|start| *start < body.text.len())
        .map_or(source.len(), |start| body.original(start))
}

/// `file` with `text` in place of `body`, and a blank line before the questions that follow.
pub fn with_body(file: &str, body: std::ops::Range<usize>, text: &str) -> String {
    let gap = if body.end < file.len() && !text.ends_with("\n\n") && text != &file[body.clone()] {
        "\n"
    } else {
        ""
    };
    [&file[..body.start], text, gap, &file[body.end..]].concat()
}

/// Whether something in it looks like a wish to hide, and is none.
pub fn has_doubts(source: &str, dialect: Option<&Dialect>) -> bool {
    expanded_or_typed(source, dialect).notes.iter().any(|(_, problem)| problem.is_leak())
}

pub fn private_ranges(source: &str, dialect: Option<&Dialect>) -> Vec<std::ops::Range<usize>> {
    expanded_or_typed(source, dialect).withheld
}

/// The comments and the blocks for teachers, each with its markers.
pub fn private_parts<'a>(source: &'a str, dialect: Option<&Dialect>) -> Vec<&'a str> {
    private_ranges(source, dialect).into_iter().map(|range| source[range].trim()).collect()
}

/// One of them in a form that is private in any place, as a line of code that is marked as a solution is not.
pub fn standing_alone(part: &str, dialect: Option<&Dialect>) -> String {
    if private_parts(part, dialect) == [part] { part.into() } else { format!("::: teacher\n{part}\n:::") }
}

pub fn converter() -> HtmlToMarkdown {
    let options = Options {
        bullet_list_marker: BulletListMarker::Dash,
        ul_bullet_spacing: 1,
        ol_number_spacing: 1,
        ..Options::default()
    };
    HtmlToMarkdown::builder().options(options).build()
}

/// The blocks of the top level. A box or a comment is never cut.
pub fn blocks(source: &str) -> Vec<std::ops::Range<usize>> {
    let mut depth = 0;
    let top = Parser::new(source).into_offset_iter().filter(|(event, _)| {
        let is_top = depth == 0;
        depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
        is_top
    });
    let Expanded { boxes, withheld, .. } = expanded(source, &Dialect::default());
    let mut blocks: Vec<_> = top.map(|(_, range)| range).collect();
    blocks.dedup_by(|next, block| {
        let is_inside =
            boxes.iter().chain(&withheld).any(|whole| whole.start < block.end && next.start < whole.end);
        block.end = if is_inside { next.end } else { block.end };
        is_inside
    });
    blocks
}

#[cfg(test)]
mod tests {
    use mdl_core::canonical_html::samples::{self, Spelling};
    use proptest::prelude::*;

    use super::*;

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
        let earlier = Earlier {
            source: "An __old__\nline.\n\nGone.\n",
            id_prefix: "",
            resolve: &mut |_| None,
            dialect: None,
        };
        let html = "<p>An <strong>old</strong> line.</p><p>New.</p>";
        assert_eq!(to_markdown(html, Some(earlier)).unwrap(), "An __old__\nline.\n\nNew.\n");
    }

    #[test]
    fn what_is_private_stays_in_the_file_and_stays_private() {
        let source = "Old [A]{.teacher}\n\n```{r}\n#| echo: false\nB\n```\n\n```python\nx = 1\ny = C # SOLUTION\n```\n";
        let dialect = Some(&Dialect::default());
        let earlier = Earlier { source, id_prefix: "", resolve: &mut |_| None, dialect };
        assert_eq!(
            to_markdown("<p>New</p>", Some(earlier)).unwrap(),
            "New\n\n[A]{.teacher}\n\n```{r}\n#| echo: false\nB\n```\n\n::: teacher\ny = C # SOLUTION\n:::\n"
        );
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
                let earlier = Earlier { source: &source, id_prefix: "", resolve: &mut |_| None, dialect: None };
                if let Some(markdown) = to_markdown(&html, Some(earlier)) {
                    prop_assert_eq!(samples::shown(&render(&markdown)), samples::shown(&html), "{}", markdown);
                }
            }
        }
    }
}
