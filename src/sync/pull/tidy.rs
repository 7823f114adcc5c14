//! HTML that was pasted from a word processor, as Markdown with its words, links, images and tables but not its styling.

use std::collections::BTreeSet;

use html_escape::{encode_double_quoted_attribute, encode_text};
use mdl_base::config::Dialect;
use mdl_base::names;
use scraper::{ElementRef, Html, Node};

use super::convert;

/// Around the number of a piece of HTML that goes into the Markdown as it is. They are noncharacters.
const KEPT: (char, char) = ('\u{fdd3}', '\u{fdd4}');
const WHOLE: [&str; 11] =
    ["iframe", "video", "audio", "object", "embed", "math", "svg", "script", "form", "input", "nolink"];
const INLINE_HTML: [&str; 7] = ["sub", "sup", "del", "s", "strike", "kbd", "abbr"];
#[rustfmt::skip]
const STRUCTURE: [&str; 13] = ["h1", "h2", "h3", "h4", "h5", "h6", "ul", "ol", "li", "blockquote", "pre", "code", "hr"];
const PARAGRAPHS: [&str; 8] = ["p", "div", "center", "section", "article", "figure", "figcaption", "address"];
/// For each start of a style's name, what is dropped with it.
#[rustfmt::skip]
const STYLES: [(&str, &str); 9] = [
    ("font-size", "font sizes"), ("font-family", "fonts"), ("color", "colours"), ("background", "backgrounds"),
    ("text-align", "alignment"), ("text-decoration", "underlining"), ("border", "borders"), ("margin", "spacing"),
    ("line-height", "spacing"),
];

pub struct Tidied {
    pub markdown: String,
    pub dropped: BTreeSet<&'static str>,
}

/// `None` if the Markdown would lack some of the content.
pub fn to_markdown(html: &str) -> Option<Tidied> {
    let mut cleaner = Cleaner::default();
    let clean = cleaner
        .children(Html::parse_fragment(html).root_element(), false)
        .replace("</ul><ul>", "")
        .replace("</ol><ol>", "");
    let (converter, mut parts) = (convert::converter(), Vec::new());
    let holds = |markdown: &str, html: &str| {
        [None, Some(&Dialect::default())]
            .iter()
            .all(|dialect| has_same_content(&convert::rendered(markdown, *dialect, "", &mut |_| None), html))
    };
    let (document, mut loose) = (Html::parse_fragment(&clean), String::new());
    let mut blocks = Vec::new();
    for node in document.root_element().children() {
        match ElementRef::wrap(node) {
            Some(element)
                if !["a", "img", "strong", "em", "br", "code"].contains(&element.value().name()) =>
            {
                blocks.extend([format!("<p>{}</p>", std::mem::take(&mut loose)), element.html()]);
            }
            Some(element) => loose += &element.html(),
            None => loose += &encode_text(node.value().as_text().map_or("", |text| text)),
        }
    }
    for block in blocks.into_iter().chain([format!("<p>{loose}</p>")]) {
        let raw = cleaner.restore(&block, false);
        if !has_same_content(&raw, "") || raw.contains("<hr") {
            let converted = converter.convert(&block).ok().map(|text| cleaner.restore(&text, true));
            parts.push(converted.filter(|text| holds(text, &raw)).unwrap_or(raw).trim().to_owned());
        }
    }
    let markdown = parts.join("\n\n") + "\n";
    let is_all_body = mdl_content::source::front_matter::split(&markdown)
        == mdl_content::source::front_matter::Split::Whole;
    (is_all_body && holds(&markdown, html)).then_some(Tidied { markdown, dropped: cleaner.dropped })
}

/// Whether two texts have the same letters, links, media and table cells, in the same order.
pub fn has_same_content(a: &str, b: &str) -> bool {
    fn add(element: ElementRef<'_>, out: &mut String) {
        let own = element.value();
        if own.name() == "style" || is_bullet(element) {
            return;
        }
        let is_link = own.name() == "a"
            && element.descendants().any(|node| {
                node.value().as_text().is_some_and(|text| !text.trim().is_empty())
                    || node.value().as_element().is_some_and(|inner| inner.name() == "img")
            });
        out.extend(
            own.attr("src")
                .or(own.attr("href").filter(|_| is_link))
                .map(|url| format!("<{}>", names::decode(url.trim()))),
        );
        out.extend(["td", "th"].contains(&own.name()).then_some('|'));
        for node in element.children() {
            match ElementRef::wrap(node) {
                Some(child) => add(child, out),
                None => out.extend(
                    node.value()
                        .as_text()
                        .iter()
                        .flat_map(|text| text.chars())
                        .filter(|c| !c.is_whitespace()),
                ),
            }
        }
    }
    let [a, b] = [a, b].map(|html| {
        let mut content = String::new();
        add(Html::parse_fragment(html).root_element(), &mut content);
        content
    });
    a == b
}

fn style_of(element: ElementRef<'_>) -> String {
    element.attr("style").unwrap_or_default().to_lowercase().replace(char::is_whitespace, "")
}

/// Word writes a list as paragraphs that each start with their bullet. A number is kept as a word.
fn is_bullet(element: ElementRef<'_>) -> bool {
    let text: String = element.text().flat_map(str::chars).filter(|c| !c.is_whitespace()).collect();
    let is_first = element.prev_siblings().all(|node| {
        node.value().is_comment() || node.value().as_text().is_some_and(|text| text.trim().is_empty())
    });
    let is_in_item = element.parent().and_then(ElementRef::wrap).is_some_and(is_list_paragraph);
    is_first
        && is_in_item
        && element.value().name() == "span"
        && text.chars().count() == 1
        && "·•o§Øü-\u{f0b7}\u{f0a7}".contains(&text)
}

fn is_list_paragraph(element: ElementRef<'_>) -> bool {
    element.value().name() == "p"
        && (style_of(element).contains("mso-list:")
            || element.attr("class").is_some_and(|class| class.contains("MsoListParagraph")))
}

#[derive(Default)]
struct Cleaner {
    /// Each as HTML and as Markdown.
    kept: Vec<(String, String)>,
    dropped: BTreeSet<&'static str>,
}

impl Cleaner {
    fn keep(&mut self, html: String, markdown: Option<String>) -> String {
        self.kept.push((html.clone(), markdown.unwrap_or(html.replace('\n', " "))));
        format!("{}{}{}", KEPT.0, self.kept.len() - 1, KEPT.1)
    }

    fn restore(&self, text: &str, as_markdown: bool) -> String {
        let mut pieces = text.split(KEPT.0);
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |text, piece| {
            let (number, rest) = piece.split_once(KEPT.1).unwrap_or(("", piece));
            let kept = number.parse().ok().and_then(|number: usize| self.kept.get(number));
            text + kept.map_or("", |(html, markdown)| if as_markdown { markdown } else { html }) + rest
        })
    }

    /// In a cell of a table, there can be no paragraphs.
    fn children(&mut self, element: ElementRef<'_>, is_in_cell: bool) -> String {
        let pieces = element.children().map(|node| match (ElementRef::wrap(node), node.value()) {
            (Some(child), _) => self.element(child, is_in_cell),
            (_, Node::Text(text)) => encode_text(&text.replace('\u{a0}', " ")).into_owned(),
            _ => String::new(),
        });
        pieces.collect()
    }

    fn element(&mut self, element: ElementRef<'_>, is_in_cell: bool) -> String {
        let (name, style) = (element.value().name(), style_of(element));
        let attributes = |names: &[&str]| -> String {
            names
                .iter()
                .filter_map(|name| {
                    Some(format!(" {name}=\"{}\"", encode_double_quoted_attribute(element.attr(name)?)))
                })
                .collect()
        };
        // What is hidden must stay so, and a filter needs its markup.
        let is_special = style.contains("display:none")
            || style.contains("visibility:hidden")
            || element.attr("hidden").is_some()
            || element.value().classes().any(|class| ["multilang", "nolink"].contains(&class));
        if WHOLE.contains(&name) || is_special && !["tr", "td", "th", "tbody", "li"].contains(&name) {
            return self.keep(element.html(), None);
        }
        self.note_dropped(element, &style);
        let inner = self.children(element, is_in_cell || name == "td" || name == "th");
        let is_bold = matches!(name, "b" | "strong") && !style.contains("font-weight:normal")
            || style.contains("font-weight:bold")
            || style.contains("font-weight:700");
        let is_italic = matches!(name, "i" | "em") || style.contains("font-style:italic");
        let inner = [(is_bold, "strong"), (is_italic, "em")]
            .into_iter()
            .filter(|(is_so, _)| *is_so)
            .fold(inner, |inner, (_, tag)| emphasised(&inner, tag));
        let inner = inner
            .replace("</strong><strong>", "")
            .replace("</strong> <strong>", " ")
            .replace("</em><em>", "")
            .replace("</em> <em>", " ");
        let trimmed = inner.trim().trim_end_matches("<br>").trim_start_matches("<br>");
        match name {
            "style" | "colgroup" => String::new(),
            _ if is_bullet(element) => String::new(),
            "br" if is_in_cell => self.keep("<br>".into(), None),
            "br" => "<br>".into(),
            "img" => {
                let width = element
                    .attr("width")
                    .and_then(|width| width.parse::<u32>().ok())
                    .map(|width| format!("{{width={width}}}"));
                let (alt, address) = (
                    element.attr("alt").unwrap_or_default().replace(['[', ']', '\n', '|'], " "),
                    element.attr("src").unwrap_or_default(),
                );
                let address = address.replace(' ', "%20").replace('(', "%28").replace(')', "%29");
                self.keep(
                    format!("<img{}>", attributes(&["src", "alt", "width"])),
                    Some(format!("![{alt}]({address}){}", width.unwrap_or_default())),
                )
            }
            "a" if element.attr("href").is_some() => format!("<a{}>{inner}</a>", attributes(&["href"])),
            "a" if element
                .attr("name")
                .or(element.attr("id"))
                .is_some_and(|id| !id.starts_with("_Hlk") && id != "_GoBack") =>
            {
                self.keep(format!("<a{}></a>", attributes(&["name", "id"])), None) + &inner
            }
            "td" | "th" => {
                let is_head = element.parent().is_some_and(|row| {
                    row.prev_siblings().all(|node| !node.value().is_element())
                        && row.parent().is_some_and(|group| {
                            group.prev_siblings().all(|node| {
                                node.value()
                                    .as_element()
                                    .is_none_or(|other| !["thead", "tbody"].contains(&other.name()))
                            })
                        })
                });
                let (tag, gap) = (if is_head { "th" } else { name }, self.keep("<br>".into(), None));
                format!(
                    "<{tag}{}>{}</{tag}>",
                    attributes(&["colspan", "rowspan"]),
                    trimmed
                        .split('\0')
                        .map(str::trim)
                        .filter(|piece| !piece.is_empty())
                        .collect::<Vec<_>>()
                        .join(&gap)
                )
            }
            "table" if inner.contains("span=\"") || is_in_cell => {
                let table =
                    self.restore(&format!("<table class=\"table table-bordered\">{inner}</table>"), false);
                format!("<p>{}</p>", self.keep(table, None))
            }
            "table" | "tr" | "caption" => format!("<{name}>{inner}</{name}>"),
            _ if INLINE_HTML.contains(&name) => format!(
                "{}{inner}{}",
                self.keep(format!("<{name}>"), None),
                self.keep(format!("</{name}>"), None)
            ),
            _ if PARAGRAPHS.contains(&name) && is_in_cell => format!("\0{inner}\0"),
            _ if is_list_paragraph(element)
                && element.children().filter_map(ElementRef::wrap).any(is_bullet) =>
            {
                format!("<ul><li>{trimmed}</li></ul>")
            }
            _ if PARAGRAPHS.contains(&name)
                && ["<p>", "<table", "<ul", "<ol", "<h"].iter().any(|block| inner.contains(block)) =>
            {
                format!("<p></p>{inner}<p></p>")
            }
            _ if PARAGRAPHS.contains(&name) => format!("<p>{trimmed}</p>"),
            _ if STRUCTURE.contains(&name) => format!(
                "<{name}{}>{}</{name}>",
                attributes(&["start"]),
                if name == "pre" { &inner } else { trimmed }
            ),
            _ => inner,
        }
    }

    fn note_dropped(&mut self, element: ElementRef<'_>, style: &str) {
        let has = |start: &str| style.split(';').any(|part| part.starts_with(start));
        self.dropped.extend(STYLES.iter().filter(|(start, _)| has(start)).map(|(_, what)| *what));
        let attributes = [
            ("size", "font sizes"),
            ("face", "fonts"),
            ("color", "colours"),
            ("bgcolor", "backgrounds"),
            ("align", "alignment"),
            ("class", "classes"),
            ("target", "links' new windows"),
        ];
        self.dropped.extend(
            attributes.iter().filter(|(name, _)| element.attr(name).is_some()).map(|(_, what)| *what),
        );
        self.dropped.extend(
            [("u", "underlining"), ("center", "alignment"), ("style", "a stylesheet")]
                .iter()
                .filter(|(name, _)| *name == element.value().name())
                .map(|(_, what)| *what),
        );
    }
}

/// Markdown can emphasise only words, with no space at their ends.
fn emphasised(inner: &str, tag: &str) -> String {
    let words = inner.trim();
    if words.is_empty()
        || ["<p>", "<br>", "<t", "<ul", "<ol", "<li", "<h", "\0"].iter().any(|block| inner.contains(block))
    {
        return inner.into();
    }
    let bare = words.replace(&format!("<{tag}>"), "").replace(&format!("</{tag}>"), "");
    inner.replacen(words, &format!("<{tag}>{bare}</{tag}>"), 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_word_pasted_becomes_plain_markdown() {
        let item = |words: &str| {
            format!(
                r#"<p class="MsoListParagraph" style="mso-list:l0"><!--[if !supportLists]--><span style="font-family:Symbol">·<span>&nbsp;</span></span><!--[endif]-->{words}</p>"#
            )
        };
        let html = format!(
            r#"<div><p class="MsoNormal"><b><span style="font-size:12pt">Two </span></b><b>words </b>x<sup>2</sup><o:p></o:p></p><p>&nbsp;</p></div>{}{}
            <table border=1><tr><td><p>A</p></td><td><p>B</p><p>C</p></td></tr><tr><td><a href="https://a.test/">D</a></td><td><img src="e f.png" width="30"></td></tr></table>
            <p><span style="display:none">42</span></p>"#,
            item("One"),
            item("Two")
        );
        let tidied = to_markdown(&html).unwrap();
        assert_eq!(
            tidied
                .markdown
                .split(' ')
                .filter(|piece| !piece.is_empty())
                .map(|piece| if piece.starts_with("--") { "-" } else { piece })
                .collect::<Vec<_>>()
                .join(" "),
            "**Two words** x<sup>2</sup>\n\n- One\n- Two\n\n| A | B<br>C |\n| - | - |\n| [D](https://a.test/) | ![](e%20f.png){width=30} |\n\n<span style=\"display:none\">42</span>\n"
        );
        assert_eq!(Vec::from_iter(tidied.dropped), ["classes", "font sizes", "fonts"]);
    }

    #[test]
    fn a_lost_word_link_image_or_cell_is_noticed() {
        let html = "<table><tr><td>a</td><td>b</td></tr></table><a href=u>c</a><img src=v>";
        assert!(has_same_content(html, &html.replace("<td>", "<td class=x> ")));
        for (kept, lost) in [("a<", "<"), ("</td><td>", ""), ("href", "x"), ("<img src=v>", "")] {
            assert!(!has_same_content(html, &html.replace(kept, lost)), "{kept}");
        }
    }
}
