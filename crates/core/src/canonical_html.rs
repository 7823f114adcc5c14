//! HTML reduced to what an author decided, without what Moodle's filters and serialisers add.

use ego_tree::iter::Edge;
use scraper::node::Element;
use scraper::{ElementRef, Html, Node};

use crate::url_path::{self, PLUGINFILE};

#[rustfmt::skip]
const BLOCKS: [&str; 31] = [
    "p", "div", "li", "ul", "ol", "dl", "dt", "dd", "pre", "blockquote", "hr", "br", "section",
    "h1", "h2", "h3", "h4", "h5", "h6", "table", "caption", "thead", "tbody", "tfoot", "tr", "th", "td",
    "figure", "figcaption", "details", "summary",
];

/// Two texts with the same canonical HTML show the same. A block is a line, so that it can be read in a diff.
pub fn canonical_html(html: &str) -> String {
    reduce(html, Detail::Stored)
}

/// As [`canonical_html`], with two more things that an author decides: `nolink` around prose, and spaces that a style or a
/// `textarea` keeps. It is never stored, so it may change.
pub fn detailed_html(html: &str) -> String {
    reduce(html, Detail::Full)
}

#[derive(Clone, Copy, PartialEq)]
enum Detail {
    /// Hashes of the result are in stored state.
    Stored,
    Full,
}

fn reduce(html: &str, detail: Detail) -> String {
    let is_dropped = |element| is_added(element) && !(detail == Detail::Full && shields_prose(element));
    let keeps_spaces = |element: &Element| {
        let has_style = || element.attr("style").is_some_and(|style| style.contains("white-space"));
        element.name() == "pre" || detail == Detail::Full && (element.name() == "textarea" || has_style())
    };
    let document = Html::parse_fragment(html);
    let (mut out, mut preformatted) = (String::new(), 0usize);
    for edge in document.root_element().children().flat_map(|child| child.traverse()) {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        match (node.value(), edge) {
            (Node::Text(text), Edge::Open(_)) if preformatted > 0 => {
                out += &html_escape::encode_text(&**text)
            }
            (Node::Text(text), Edge::Open(_)) => {
                for c in html_escape::encode_text(&**text).chars() {
                    match c {
                        _ if !c.is_ascii_whitespace() => out.push(c),
                        _ if out.is_empty() || out.ends_with([' ', '\n']) => {}
                        _ => out.push(' '),
                    }
                }
            }
            (Node::Comment(comment), Edge::Open(_)) => out += &format!("<!--{}-->", comment.trim()),
            (Node::Element(_), _) if ElementRef::wrap(node).is_some_and(is_dropped) => {}
            (Node::Element(element), Edge::Open(_)) => {
                preformatted += usize::from(keeps_spaces(element));
                if BLOCKS.contains(&element.name()) {
                    end_line(&mut out);
                }
                out += &start_tag(element);
            }
            (Node::Element(element), Edge::Close(_)) => {
                preformatted -= usize::from(keeps_spaces(element));
                let is_block = BLOCKS.contains(&element.name());
                if is_block {
                    out.truncate(out.trim_end().len());
                }
                if !matches!(element.name(), "img" | "br" | "hr") {
                    out += &format!("</{}>", element.name());
                }
                if is_block {
                    out.push('\n');
                }
            }
            _ => {}
        }
    }
    end_line(&mut out);
    out
}

/// Whether `rendered` shows all that `original` does. It may add the styles and ids that mdl's Markdown adds.
pub fn keeps(rendered: &str, original: &str) -> bool {
    let (rendered, original) = (detailed_html(rendered), detailed_html(original));
    let (mut ours, mut theirs) = (rendered.split('<'), original.split('<'));
    let same = |(ours, theirs): (&str, &str)| {
        let ((our_tag, our_text), (their_tag, their_text)) =
            (ours.split_once('>').unwrap_or(("", ours)), theirs.split_once('>').unwrap_or(("", theirs)));
        let ((our_name, our_attributes), (their_name, their_attributes)) =
            (split_tag(our_tag), split_tag(their_tag));
        (our_name, our_text) == (their_name, their_text)
            && their_attributes.iter().all(|attribute| our_attributes.contains(attribute))
    };
    rendered.matches('<').count() == original.matches('<').count()
        && ours.by_ref().zip(theirs.by_ref()).all(same)
}

/// The name and the attributes of what [`start_tag`] wrote. A quote in a value is escaped there.
fn split_tag(tag: &str) -> (&str, Vec<&str>) {
    let (name, attributes) = tag.split_once(' ').unwrap_or((tag, ""));
    (
        name,
        attributes.trim_end_matches('"').split_terminator("\" ").map(|it| it.trim_end_matches('"')).collect(),
    )
}

fn end_line(out: &mut String) {
    out.truncate(out.trim_end().len());
    if !out.is_empty() {
        out.push('\n');
    }
}

/// Wrappers that the default filters put around maths, bare addresses and the names of activities.
fn is_added(element: ElementRef<'_>) -> bool {
    let has = |wanted: &[&str]| element.value().classes().any(|class| wanted.contains(&class));
    // A link that was copied from a course page keeps the filter's class, whatever it is then pointed at.
    let is_bare_address = || {
        let (text, href) = (element.text().collect::<String>(), element.attr("href").unwrap_or_default());
        href == text || href.strip_prefix("http://") == Some(&text)
    };
    element.value().name() == "nolink"
        || has(&["filter_mathjaxloader_equation", "nolink", "autolink", "no-overflow"])
        || (has(&["_blanktarget"]) && is_bare_address())
}

/// Whether `element` is a `nolink` of an author. mdl puts its own around code, and Moodle around formulas.
fn shields_prose(element: ElementRef<'_>) -> bool {
    let is_shield =
        element.value().name() == "nolink" || element.value().classes().any(|class| class == "nolink");
    let is_code =
        |node: &Node| node.as_element().is_some_and(|it| ["pre", "code", "kbd", "samp"].contains(&it.name()));
    let holds_only_code = element.children().all(|child| is_code(child.value()));
    let text: String = element.text().collect();
    let delimiters = [("\\(", "\\)"), ("\\[", "\\]"), ("$$", "$$")];
    let is_formula =
        delimiters.iter().any(|(opening, closing)| text.starts_with(opening) && text.ends_with(closing));
    is_shield && !holds_only_code && !is_formula
}

/// Whether `html` has something in which an edit could make no difference to its canonical HTML.
pub fn has_blind_spots(html: &str) -> bool {
    ["autolink", "no-overflow", "white-space", "<textarea"].iter().any(|spot| html.contains(spot))
}

fn start_tag(element: &Element) -> String {
    // Moodle's editor spells styles and switches in its own way, and gives images a class, whenever its form is saved.
    let value = |name: &str, value: &str| match name {
        "style" => {
            let rules = value.split(';').filter(|rule| !rule.trim().is_empty());
            rules
                .map(|rule| rule.splitn(2, ':').map(str::trim).collect::<Vec<_>>().join(":"))
                .collect::<Vec<_>>()
                .join(";")
        }
        "class" => {
            value.split_whitespace().filter(|class| *class != "img-fluid").collect::<Vec<_>>().join(" ")
        }
        _ if value == name => String::new(),
        _ if value.starts_with(PLUGINFILE) => url_path::decode(value),
        _ => value.into(),
    };
    let mut attributes: Vec<_> = element
        .attrs()
        .map(|(name, text)| {
            format!(" {name}=\"{}\"", html_escape::encode_double_quoted_attribute(&value(name, text)))
        })
        .collect();
    attributes.retain(|attribute| attribute != " class=\"\"");
    attributes.sort();
    format!("<{}{}>", element.name(), attributes.concat())
}

#[cfg(any(test, feature = "samples"))]
pub mod samples;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::samples::{self, Spelling};
    use super::*;

    #[test]
    fn filters_and_spelling_make_no_difference() {
        let sent = "<p>See https://a.test\nand \\(x\\)</p><img alt=a src='@@PLUGINFILE@@/ü.png'>";
        let shown = "<span class=\"filter_mathjaxloader_equation\"><p>See <a href=\"https://a.test\" class=\"_blanktarget\">https://a.test</a> and \
                     <span class=\"nolink\">&#92;(x\\)</span></p>\n\n<img src=\"@@PLUGINFILE@@/%C3%BC.png\" alt=\"a\" /></span>";
        assert_eq!(canonical_html(sent), canonical_html(shown));
    }

    #[test]
    fn the_editors_spelling_makes_no_difference() {
        let saved = "<input style=\"margin: 0; color: red;\" disabled=\"disabled\"><pre>a</pre>";
        assert_eq!(
            canonical_html("<input disabled style='margin:0;color:red'><nolink><pre>a</pre></nolink>"),
            canonical_html(saved)
        );
    }

    #[test]
    fn a_copied_links_target_makes_a_difference() {
        assert_ne!(
            canonical_html("<a class=_blanktarget href=old>Exam</a>"),
            canonical_html("<a class=_blanktarget href=new>Exam</a>")
        );
    }

    #[test]
    fn markup_alone_makes_a_difference() {
        for other in [
            "<p><b>a</b></p><pre>b c</pre>",
            "<p class=x>a</p><pre>b c</pre>",
            "<p>a</p><pre>b c</pre><!-- d -->",
            "<p>a</p><pre>b  c</pre>",
        ] {
            assert_ne!(canonical_html("<p>a</p><pre>b c</pre>"), canonical_html(other));
        }
    }

    #[test]
    fn the_stored_form_stays_as_it_is() {
        let html = "<p style='white-space: pre'>a  <span class=nolink>b</span>&nbsp;</p><pre>c  d</pre>";
        assert_eq!(canonical_html(html), "<p style=\"white-space:pre\">a b</p>\n<pre>c  d</pre>\n");
    }

    proptest! {
        #![proptest_config(samples::seeded())]

        #[test]
        fn every_spelling_of_a_document_has_one_canonical_form(document in samples::document()) {
            let (plain, edited) = (document.html(Spelling::Plain), document.html(Spelling::Editor));
            prop_assert_eq!(canonical_html(&plain), canonical_html(&edited));
            prop_assert_eq!(canonical_html(&plain), canonical_html(&document.html(Spelling::Filtered)));
            prop_assert!(keeps(&plain, &edited) && keeps(&edited, &plain));
        }

        #[test]
        fn any_edit_changes_the_canonical_html(document in samples::document(), edit: prop::sample::Index) {
            let before = document.html(Spelling::Plain);
            let after = document.edited(edit).html(Spelling::Editor);
            prop_assert_ne!(canonical_html(&before), canonical_html(&after));
            prop_assert!(!keeps(&before, &after));
        }

        #[test]
        fn what_is_kept_shows_the_same(document in samples::document(), edit: prop::sample::Index) {
            let before = document.html(Spelling::Plain);
            let after = document.slightly_edited(edit).html(Spelling::Plain);
            if keeps(&before, &after) {
                prop_assert_eq!(samples::shown(&before), samples::shown(&after));
            }
        }
    }
}
