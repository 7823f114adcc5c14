//! Wiki links, embeds, marks and the tags of site generators, in the text outside code and formulas.

use std::sync::LazyLock;

use mdl_base::diagnostic::Severity;
use mdl_base::html::edits::Edits;
use mdl_base::names;
use regex::{Captures, Regex};

use super::Expanded;
use crate::render::markdown::slug;

/// Starts a link to a file that is named without its folder.
pub const BY_NAME: &str = "@@BY-NAME@@";
/// Stands on both sides of the number of an [`Embed`]. It is a noncharacter.
pub const EMBED: char = '\u{fdd2}';

/// A note that is shown inside another.
pub struct Embed {
    /// In the source.
    pub offset: usize,
    pub name: String,
    /// The id of the heading or block that is meant, if not all of it is.
    pub part: Option<String>,
}

static SYNTAX: LazyLock<Regex> = LazyLock::new(|| {
    let alternatives = [
        r"(?<bang>!?)\[\[(?<wiki>[^\[\]\n]+)\]\]",
        r"!\[[^\[\]\n|]*(?<size>\\?\|[0-9]+(?:x[0-9]+)?)\]\([^()\n]*\)",
        r"==(?<mark>[^=\s](?:(?:[^=\n]|=[^=\n]|\n[^=\n])*?[^=\s])?)==",
        r"(?m:(?:^| )\^(?<id>[A-Za-z0-9][A-Za-z0-9-]{3,})$)",
        r#"(?m:^[ \t>]*(?<snippet>-+8<-+ +"(?<file>[^"\n]+)") *$)"#,
        r"\{\{< *include +(?<quarto>[^\s>]+) *>\}\}",
        r"(?<raw>\{%-? *(?:end)?raw *-?%\})",
        r"(?<tag>\{%[- ][^\n]*?%\}|\{\{[<%][^\n]*?[>%]\}\})",
    ];
    Regex::new(&alternatives.join("|")).expect("a constant")
});

pub fn rewrite(expanded: &mut Expanded) {
    if !SYNTAX.is_match(&expanded.text) {
        return;
    }
    let text = expanded.text.clone();
    let is_text = super::prose(&text);
    let (mut edits, mut tags, mut from) = (Edits::default(), Vec::new(), 0);
    while let Some(found) = SYNTAX.captures_at(&text, from) {
        let whole = found.get_match().range();
        let start = found.name("snippet").map_or(whole.start, |snippet| snippet.start());
        let mut embed = |name: &str, part: Option<String>| {
            expanded.embeds.push(Embed { offset: expanded.original(start), name: name.into(), part });
            format!("{EMBED}{}{EMBED}", expanded.embeds.len() - 1)
        };
        from = whole.end;
        if !is_text(start) {
            from = text.ceil_char_boundary(start + 1);
        } else if let Some(inner) = found.name("wiki") {
            // `[[1]](address)` is a link whose text has brackets.
            if !text[whole.end..].starts_with('(') {
                edits.replace(whole, wiki(inner.as_str(), !found["bang"].is_empty(), &mut embed));
            }
        } else if let Some(size) = found.name("size") {
            edits.replace(size.range(), "");
            edits.insert(whole.end, sized(size.as_str().trim_start_matches(['\\', '|'])).unwrap_or_default());
        } else if found.name("mark").is_some() {
            from = start + 2;
            // `a==b and c==d` compares.
            if is_text(whole.end - 2)
                && !text[..start].ends_with(|c: char| c.is_ascii_alphanumeric() || "=)]".contains(c))
            {
                edits.replace(start..start + 2, "<mark>");
                edits.replace(whole.end - 2..whole.end, "</mark>");
                from = whole.end;
                marks_inside(&found, &is_text, &mut edits, &mut embed);
            }
        } else if let Some(id) = found.name("id") {
            edits.replace(whole, format!("<span id=\"{}\"></span>", slug(id.as_str())));
        } else if let Some(file) = found.name("file").or(found.name("quarto")) {
            edits.replace(start..whole.end, embed(file.as_str(), None));
        } else if found.name("raw").is_some() {
            edits.replace(whole, "");
        } else {
            tags.push(start);
        }
    }
    if let [first, more @ ..] = &tags[..] {
        let more = if more.is_empty() { String::new() } else { format!(" (and {} more below)", more.len()) };
        let message = format!("mdl does not run this template tag, so students see it as it is typed{more}");
        expanded.note(Severity::Warning, *first, message, "replace it with Markdown, or put it in backticks");
    }
    expanded.apply(edits);
}

type NewEmbed<'a> = &'a mut dyn FnMut(&str, Option<String>) -> String;

/// The wiki links within a mark.
fn marks_inside(
    mark: &Captures<'_>,
    is_text: &dyn Fn(usize) -> bool,
    edits: &mut Edits,
    embed: NewEmbed<'_>,
) {
    let Some(content) = mark.name("mark") else { return };
    for found in SYNTAX.captures_iter(content.as_str()) {
        let whole = found.get_match().range();
        if let Some(inner) = found.name("wiki").filter(|_| is_text(content.start() + whole.start)) {
            edits.replace(
                content.start() + whole.start..content.start() + whole.end,
                wiki(inner.as_str(), !found["bang"].is_empty(), embed),
            );
        }
    }
}

/// The attribute list for a size such as `300` or `300x200`.
fn sized(size: &str) -> Option<String> {
    let width: u32 = size.split('x').next()?.trim().parse().ok()?;
    Some(format!("{{width={width}}}"))
}

fn wiki(inner: &str, is_embedded: bool, embed: NewEmbed<'_>) -> String {
    let inner = inner.replace("\\|", "|");
    let (target, label) =
        inner.split_once('|').map_or((&*inner, None), |(target, label)| (target, Some(label.trim())));
    let (name, part) =
        target.split_once('#').map_or((target, None), |(name, part)| (name, part.rsplit('#').next()));
    let (name, media) = (name.trim(), names::media_type(name.trim()));
    let is_note =
        media.is_none() && !["pdf", "canvas", "base"].contains(&&*mdl_base::paths::extension(name.as_ref()));
    let fragment = part.map(|part| if is_note { slug(part.trim()) } else { part.into() });
    if is_embedded && is_note {
        return embed(name, fragment);
    }
    let file = if name.is_empty() { String::new() } else { format!("{BY_NAME}{}", names::encode(name)) };
    let address = file
        + &fragment
            .map(|fragment| format!("#{}", names::encode(&fragment).replace("%3D", "=")))
            .unwrap_or_default();
    let escaped = |text: &str| -> String {
        text.chars().flat_map(|c| "\\*_`<>|".contains(c).then_some('\\').into_iter().chain([c])).collect()
    };
    if is_embedded && media.is_some_and(|media| media.type_() == "image") {
        let (alt, size) =
            label.unwrap_or_default().rsplit_once('|').unwrap_or(("", label.unwrap_or_default()));
        let alt = if sized(size).is_some() { alt } else { label.unwrap_or_default() };
        return format!("![{}](<{address}>){}", escaped(alt), sized(size).unwrap_or_default());
    }
    let shown = [name, part.unwrap_or_default()]
        .into_iter()
        .filter(|piece| !piece.is_empty())
        .collect::<Vec<_>>()
        .join(" > ");
    format!("[{}](<{address}>)", label.map_or_else(|| escaped(&shown), |label| label.replace('|', "\\|")))
}
