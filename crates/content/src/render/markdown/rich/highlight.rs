//! Colours code with inline styles.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use html_escape::encode_text;
use syntect::easy::HighlightLines;
use syntect::highlighting::{Color, StyleModifier, Theme, ThemeItem};
use syntect::parsing::SyntaxSet;
use syntect::util::LinesWithEndings;

/// Grammars backtrack, so what is larger than this is data to us, and stays plain.
const MAX_LINE_BYTES: usize = 500;
const MAX_BLOCK_BYTES: usize = 50_000;
const MAX_REMEMBERED_BYTES: usize = 8 << 20;
const PLAIN: [&str; 7] = ["", "text", "txt", "plain", "plaintext", "output", "console"];
/// Names that are usual on GitHub, with those that the grammars go by.
#[rustfmt::skip]
const ALIASES: [(&str, &str); 8] = [
    ("shell", "sh"), ("csharp", "cs"), ("jsx", "js"), ("python3", "py"),
    ("golang", "go"), ("octave", "matlab"), ("arduino", "cpp"), ("assembly", "asm"),
];
/// Each has a contrast of at least 4.5 to 1 against the background of a code block.
const COLOURS: [(&str, u32); 6] = [
    ("comment", 0x59636e),
    ("string, markup.inserted", 0x116329),
    ("constant, support.constant, support.type, entity.other.attribute-name, markup.heading", 0x0550ae),
    (
        "keyword - keyword.operator, keyword.operator.word, keyword.operator.logical, storage, markup.deleted",
        0xcf222e,
    ),
    ("entity.name, support.function, support.class", 0x6639ba),
    ("variable.language, variable.other.readwrite.shell", 0x953800),
];

static SYNTAXES: LazyLock<SyntaxSet> = LazyLock::new(two_face::syntax::extra_newlines);
static THEME: LazyLock<Theme> = LazyLock::new(|| {
    let item = |(scopes, colour): (&str, u32)| {
        let [_, r, g, b] = colour.to_be_bytes();
        let style = StyleModifier { foreground: Some(Color { r, g, b, a: 255 }), ..Default::default() };
        ThemeItem { scope: scopes.parse().expect("the selectors are constants"), style }
    };
    Theme { scopes: COLOURS.map(item).into(), ..Default::default() }
});
/// Highlighting costs far more than the rest of a page, and an edit changes one block at most.
static REMEMBERED: LazyLock<Mutex<Remembered>> = LazyLock::new(Mutex::default);

#[derive(Default)]
struct Remembered {
    blocks: HashMap<(String, String), String>,
    bytes: usize,
}

pub fn html(code: &str, language: &str) -> String {
    let language = language.to_ascii_lowercase();
    if PLAIN.contains(&&*language)
        || code.len() > MAX_BLOCK_BYTES
        || code.lines().any(|line| line.len() > MAX_LINE_BYTES)
    {
        return encode_text(code).into();
    }
    let remembered = || REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (language, code.to_owned());
    if let Some(html) = remembered().blocks.get(&key) {
        return html.clone();
    }
    let html = colour(code, &key.0).unwrap_or_else(|| encode_text(code).into());
    let mut remembered = remembered();
    if remembered.bytes > MAX_REMEMBERED_BYTES {
        *remembered = Remembered::default();
    }
    remembered.bytes += key.0.len() + code.len() + html.len();
    remembered.blocks.insert(key, html.clone());
    html
}

fn colour(code: &str, language: &str) -> Option<String> {
    let language = ALIASES.iter().find(|(alias, _)| *alias == language).map_or(language, |(_, name)| name);
    let mut highlighter = HighlightLines::new(SYNTAXES.find_syntax_by_token(language)?, &THEME);
    let mut html = String::new();
    for line in LinesWithEndings::from(code) {
        let pieces = highlighter.highlight_line(line, &SYNTAXES).ok()?;
        for run in pieces.chunk_by(|a, b| a.0.foreground == b.0.foreground) {
            let text: String = run.iter().map(|(_, text)| encode_text(text)).collect();
            match run[0].0.foreground {
                Color::BLACK => html.push_str(&text),
                Color { r, g, b, .. } => {
                    html.push_str(&format!("<span style=\"color:#{r:02x}{g:02x}{b:02x}\">{text}</span>"))
                }
            }
        }
    }
    Some(html)
}
