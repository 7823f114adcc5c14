//! HTML reduced to what an author decided, without what Moodle's filters and serialisers add.

use ego_tree::iter::Edge;
use scraper::node::Element;
use scraper::{ElementRef, Html, Node};

use crate::names::{self, PLUGINFILE};

#[rustfmt::skip]
const BLOCKS: [&str; 31] = [
    "p", "div", "li", "ul", "ol", "dl", "dt", "dd", "pre", "blockquote", "hr", "br", "section",
    "h1", "h2", "h3", "h4", "h5", "h6", "table", "caption", "thead", "tbody", "tfoot", "tr", "th", "td",
    "figure", "figcaption", "details", "summary",
];

/// Two texts with the same look show the same. A block is a line, so that it can be read in a diff.
pub fn look(html: &str) -> String {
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
            (Node::Element(_), _) if ElementRef::wrap(node).is_some_and(is_added) => {}
            (Node::Element(element), Edge::Open(_)) => {
                preformatted += usize::from(element.name() == "pre");
                if BLOCKS.contains(&element.name()) {
                    end_line(&mut out);
                }
                out += &start_tag(element);
            }
            (Node::Element(element), Edge::Close(_)) => {
                preformatted -= usize::from(element.name() == "pre");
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
    let (rendered, original) = (look(rendered), look(original));
    let (mut ours, mut theirs) = (rendered.split('<'), original.split('<'));
    let same = |(ours, theirs): (&str, &str)| {
        let ((our_tag, our_text), (their_tag, their_text)) =
            (ours.split_once('>').unwrap_or(("", ours)), theirs.split_once('>').unwrap_or(("", theirs)));
        let mut pieces = our_tag.split(' ');
        our_text == their_text
            && their_tag.split(' ').next() == our_tag.split(' ').next()
            && their_tag.split(' ').all(|piece| pieces.any(|ours| ours == piece))
    };
    rendered.matches('<').count() == original.matches('<').count()
        && ours.by_ref().zip(theirs.by_ref()).all(same)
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

/// Whether `html` has something in which an edit could make no difference to its look.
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
        _ if value.starts_with(PLUGINFILE) => names::decode(value),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_and_spelling_make_no_difference() {
        let sent = "<p>See https://a.test\nand \\(x\\)</p><img alt=a src='@@PLUGINFILE@@/ü.png'>";
        let shown = "<span class=\"filter_mathjaxloader_equation\"><p>See <a href=\"https://a.test\" class=\"_blanktarget\">https://a.test</a> and \
                     <span class=\"nolink\">&#92;(x\\)</span></p>\n\n<img src=\"@@PLUGINFILE@@/%C3%BC.png\" alt=\"a\" /></span>";
        assert_eq!(look(sent), look(shown));
    }

    #[test]
    fn the_editors_spelling_makes_no_difference() {
        let saved = "<input style=\"margin: 0; color: red;\" disabled=\"disabled\"><pre>a</pre>";
        assert_eq!(
            look("<input disabled style='margin:0;color:red'><nolink><pre>a</pre></nolink>"),
            look(saved)
        );
    }

    #[test]
    fn a_copied_links_target_makes_a_difference() {
        assert_ne!(
            look("<a class=_blanktarget href=old>Exam</a>"),
            look("<a class=_blanktarget href=new>Exam</a>")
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
            assert_ne!(look("<p>a</p><pre>b c</pre>"), look(other));
        }
    }
}
