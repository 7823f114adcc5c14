//! Random documents for property tests, and an account of what HTML shows that does not use `canonical_html`.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use scraper::{ElementRef, Html, Node};

/// Many of them mean something in Markdown.
#[rustfmt::skip]
const WORDS: &[&str] = &[
    "one", "two", "three", "four", "Größe", "注意：", "这是", "*a*", "_b_", "`c`", "$d$", "\\(e\\)", "[f](g)", "<h>", "&",
    "&amp;", "\"", "1.", "-", "#", ">", "|", "\\", "---", "~~i~~", "{#j}", "f(n)", "\u{a0}", "k\u{a0}", "l  m",
    "<<<<<<< HEAD", "\\begin{align}n\\end{align}",
];
const INLINE: &[Wrapper] = &[
    Wrapper("", &[]),
    Wrapper("", &[]),
    Wrapper("", &[]),
    Wrapper("strong", &[]),
    Wrapper("em", &[]),
    Wrapper("code", &[]),
    Wrapper("sub", &[]),
    Wrapper("a", &[("href", "https://a.test/?b=1&c=2")]),
    Wrapper("a", &[("href", "@@PLUGINFILE@@/a.pdf"), ("title", "a > b")]),
    Wrapper("span", &[("style", "color:red;margin:0"), ("lang", "de")]),
    Wrapper("img", &[("src", "a.png")]),
];
const NOLINK: Wrapper = Wrapper("span", &[("class", "nolink")]);
const BLOCKS: &[&[Wrapper]] = &[
    &[Wrapper("p", &[])],
    &[Wrapper("p", &[])],
    &[Wrapper("h2", &[])],
    &[Wrapper("pre", &[])],
    &[Wrapper("p", &[("style", "white-space:pre")])],
    &[Wrapper("div", &[("class", "box wide")])],
    &[Wrapper("blockquote", &[]), Wrapper("p", &[])],
    &[Wrapper("ul", &[]), Wrapper("li", &[])],
    &[Wrapper("ol", &[("start", "3")]), Wrapper("li", &[])],
    &[Wrapper("table", &[]), Wrapper("tbody", &[]), Wrapper("tr", &[]), Wrapper("td", &[])],
];

/// An element's name, which is empty for bare text, and its attributes.
#[derive(Debug, Clone, Copy)]
struct Wrapper(&'static str, &'static [(&'static str, &'static str)]);

/// The elements around a block, and its words, each in an element of its own.
type Block = (&'static [Wrapper], Vec<(Wrapper, String)>);

#[derive(Debug, Clone)]
pub struct Document(Vec<Block>);

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Plain,
    /// With other case, quotes, entities, order of attributes and space between blocks.
    Editor,
    /// With the wrappers of Moodle's filters.
    Filtered,
}

pub fn document() -> impl Strategy<Value = Document> {
    let words = prop::collection::vec((select(INLINE), select(WORDS).prop_map(String::from)), 1..4);
    prop::collection::vec((select(BLOCKS), words), 1..4).prop_map(Document)
}

impl Document {
    pub fn html(&self, spelling: Spelling) -> String {
        let block = |(around, words): &Block| {
            let words: Vec<_> = words.iter().map(|(wrapper, word)| wrapper.word(word, spelling)).collect();
            around.iter().rev().fold(words.join(" "), |inner, wrapper| wrapper.around(&inner, spelling))
        };
        let blocks: Vec<_> = self.0.iter().map(block).collect();
        match spelling {
            Spelling::Plain => blocks.concat(),
            Spelling::Editor => blocks.join("\r\n  "),
            Spelling::Filtered => format!("<div class=\"no-overflow\">{}</div>", blocks.concat()),
        }
    }

    /// With one change of a word, a link or a block.
    pub fn edited(&self, edit: Index) -> Self {
        self.changed(edit, |(around, words), at, choice| match choice {
            0 => words[at].1.insert(0, 'x'),
            1 => words[at].0 = Wrapper("a", &[("href", "https://other.test/")]),
            2 => *around = &[Wrapper("h3", &[])],
            _ => words.insert(at, (Wrapper("", &[]), "new".into())),
        })
    }

    /// With one change of spaces, or of where the filters apply.
    pub fn slightly_edited(&self, edit: Index) -> Self {
        self.changed(edit, |(_, words), at, choice| match choice {
            0 => words[at].1.push('\u{a0}'),
            1 => words[at].1.insert(0, ' '),
            2 => words[at].1 = words[at].1.replace("  ", " "),
            _ => words[at].0 = NOLINK,
        })
    }

    fn changed(&self, edit: Index, change: impl Fn(&mut Block, usize, usize)) -> Self {
        let mut blocks = self.0.clone();
        let number = edit.index(10_000);
        let block = &mut blocks[number / 100 % self.0.len()];
        let at = number / 4 % block.1.len();
        change(block, at, number % 4);
        Self(blocks)
    }
}

impl Wrapper {
    fn word(self, word: &str, spelling: Spelling) -> String {
        let text = escape(word, spelling);
        match (self.0, spelling) {
            ("img", _) => format!("<img src=\"{}\" alt=\"{text}\">", self.1[0].1),
            ("", Spelling::Filtered) => format!("<a class=\"autolink\" href=\"/glossary\">{text}</a>"),
            ("", _) => text,
            _ => self.around(&text, spelling),
        }
    }

    fn around(self, inner: &str, spelling: Spelling) -> String {
        let Self(name, attributes) = self;
        if spelling != Spelling::Editor {
            let attribute = |(key, value): &(&str, &str)| format!(" {key}=\"{}\"", escape(value, spelling));
            return format!(
                "<{name}{}>{inner}</{name}>",
                attributes.iter().map(attribute).collect::<String>()
            );
        }
        let attribute = |&(key, value): &(&str, &str)| {
            let value = if key == "style" { value.replace(':', ": ") + ";" } else { value.into() };
            format!("\n{} = '{}'", key.to_uppercase(), escape(&value, spelling))
        };
        let attributes: String = attributes.iter().rev().map(attribute).collect();
        format!("<{}{attributes} >{inner}</{name} >", name.to_uppercase())
    }
}

fn escape(text: &str, spelling: Spelling) -> String {
    let is_escaped = |c: char| "&<>\"".contains(c) || spelling == Spelling::Editor && !c.is_ascii();
    text.chars().map(|c| if is_escaped(c) { format!("&#{};", u32::from(c)) } else { c.into() }).collect()
}

/// Each word and image that a browser shows, after the elements that it stands in.
pub fn shown(html: &str) -> Vec<String> {
    let mut found = Vec::new();
    for node in Html::parse_fragment(html).root_element().descendants() {
        let around: Vec<_> = node.ancestors().filter_map(ElementRef::wrap).collect();
        // mdl shields all code from the filters.
        let is_code = around.iter().any(|element| ["code", "pre"].contains(&element.value().name()));
        // Moodle shields all formulas.
        let is_formula = node.value().as_text().is_some_and(|text| text.starts_with("\\("));
        let is_shield =
            |it: &ElementRef<'_>| it.value().name() == "nolink" || it.attr("class") == Some("nolink");
        let path: String =
            around.iter().filter(|it| !((is_code || is_formula) && is_shield(it))).map(describe).collect();
        // Spaces of any kind at the end of a block do not show.
        let is_inline = |it: &ElementRef<'_>| INLINE.iter().any(|inline| inline.0 == it.value().name());
        let ends_block = node.next_sibling().is_none() && !around.first().is_some_and(is_inline);
        let text = node.value().as_text().map_or("", |text| if ends_block { text.trim_end() } else { text });
        match node.value() {
            Node::Text(_) if path.contains("(pre ") || path.contains("white-space") => {
                found.extend(text.chars().map(|c| format!("{path} {c}")));
            }
            Node::Text(_) => found.extend(text.split_ascii_whitespace().map(|word| format!("{path} {word}"))),
            Node::Element(image) if image.name() == "img" => {
                found.push(format!("{path} {:?} {:?}", image.attr("src"), image.attr("alt")));
            }
            _ => {}
        }
    }
    found
}

fn describe(element: &ElementRef<'_>) -> String {
    // mdl gives a code block a style of its own.
    let is_ours = |name: &str| name == "style" && element.value().name() == "pre";
    let mut attributes: Vec<_> = element.value().attrs().filter(|(name, _)| !is_ours(name)).collect();
    attributes.sort_unstable();
    format!("({} {attributes:?})", element.value().name())
}

/// The same cases on every run, so that a failure can be repeated.
pub fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        cases: 2000,
        failure_persistence: None,
        ..Default::default()
    }
}
