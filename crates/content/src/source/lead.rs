//! What stands before the content of a text in the folder layout: front matter, and a heading that names it.

use std::ops::Range;

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

use super::front_matter::{self, Split};
use crate::audience::text::{self, Rules};

/// How much of the start of a source is not published.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum Lead {
    #[default]
    Yaml,
    /// Hugo's TOML too.
    FrontMatter,
    /// And the heading after that.
    Heading,
}

pub struct Heading {
    /// In the text that was searched, with the blank lines after it.
    pub range: Range<usize>,
    pub words: String,
    pub is_second_level: bool,
}

/// The TOML between two `+++` lines, and where the body starts.
pub fn toml_front_matter(text: &str) -> Option<(&str, usize)> {
    let inner = text.strip_prefix("+++\n")?;
    let (toml, rest) = inner.split_once("\n+++").or_else(|| Some(("", inner.strip_prefix("+++")?)))?;
    Some((toml, text.len() - rest.trim_start_matches(' ').strip_prefix('\n').unwrap_or(rest).len()))
}

impl Lead {
    /// Where the content of a Markdown file starts. `None` if its front matter is never closed.
    pub fn end_in_markdown(self, text: &str) -> Option<usize> {
        let body = match front_matter::split(text) {
            Split::Parts { body, .. } => body,
            Split::Whole => {
                toml_front_matter(text).filter(|_| self != Self::Yaml).map_or(0, |(_, body)| body)
            }
            Split::Unclosed => return None,
        };
        let heading = (self == Self::Heading).then(|| markdown_heading(&text[body..])).flatten();
        Some(body + heading.map_or(0, |heading| heading.range.end))
    }
}

/// The heading that `body` starts with, if only comments come before it.
pub fn markdown_heading(body: &str) -> Option<Heading> {
    let mut events =
        Parser::new_ext(body, Options::ENABLE_STRIKETHROUGH).into_offset_iter().skip_while(|(_, range)| {
            let block = body[range.clone()].trim();
            block.starts_with("<!--") && block.find("-->") == Some(block.len() - "-->".len())
        });
    let (Event::Start(Tag::Heading { level, .. }), range) = events.next()? else { return None };
    // What hides a part of the heading, or would, has to stay whole.
    let judged = text::judge(&body[..range.end], &Rules::default());
    if !judged.problems.is_empty() {
        return None;
    }
    let words = match judged.withheld.iter().any(|withheld| withheld.range.end > range.start) {
        true => {
            let public = judged.public(&body[..range.end]);
            let mut events = Parser::new_ext(public.trim_start(), Options::ENABLE_STRIKETHROUGH);
            events.next().filter(|event| matches!(event, Event::Start(Tag::Heading { .. })))?;
            words(events)?
        }
        false => words(events.map(|(event, _)| event))?,
    };
    // Braces at its end are an attribute list only if they look like one, which `{mlang}` does not.
    let list = words.trim_end().strip_suffix('}').and_then(|rest| rest.rsplit_once('{'));
    let list =
        list.filter(|(_, list)| list.trim_start().starts_with(['#', '.', ':', '-']) || list.contains('='));
    heading(body, range, list.map_or(&words, |(words, _)| words))
        .map(|heading| Heading { is_second_level: level == HeadingLevel::H2, ..heading })
}

/// Of the heading that `events` have just opened.
fn words<'a>(events: impl Iterator<Item = Event<'a>>) -> Option<String> {
    let mut words = String::new();
    for event in events.take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_)))) {
        match event {
            Event::Text(text) | Event::Code(text) => words += &text,
            Event::SoftBreak | Event::HardBreak => words.push(' '),
            // A name cannot show these, so the heading stays where it is.
            Event::Start(Tag::Image { .. } | Tag::Link { .. }) => return None,
            Event::InlineHtml(tag) if tag.contains("lang=") || tag.starts_with("<img") => return None,
            _ => {}
        }
    }
    Some(words)
}

/// The same of an HTML text. A heading with other elements in it does not count.
pub fn html_heading(body: &str) -> Option<Heading> {
    let start = body.len() - body.trim_start().len();
    let (tag, rest) = body[start..].split_once('>')?;
    let level = tag.to_lowercase().strip_prefix("<h")?.chars().next().filter(char::is_ascii_digit)?;
    let (words, rest) = rest.split_once('<')?;
    let closing = rest.get(..4).filter(|closing| closing.eq_ignore_ascii_case(&format!("/h{level}>")))?;
    heading(body, start..body.len() - rest.len() + closing.len(), &html_escape::decode_html_entities(words))
}

fn heading(body: &str, range: Range<usize>, words: &str) -> Option<Heading> {
    let words = words.split_whitespace().collect::<Vec<_>>().join(" ");
    let end = body.len() - body[range.end..].trim_start_matches('\n').len();
    (!words.is_empty()).then_some(Heading { range: range.start..end, words, is_second_level: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_heading_at_the_start_is_cut_off() {
        let content = |text: &'static str| &text[Lead::Heading.end_in_markdown(text).unwrap()..];
        assert_eq!(
            content("+++\ntitle = 'a'\n+++\n<!-- x -->\n\n## The `ip` tool {#ip}\n\n    code"),
            "    code"
        );
        assert_eq!(content("Title\n=====\nText"), "Text");
        for kept in ["Text\n\n# Later", "# ![logo](a.png) Name\n", "```\n# comment\n```"] {
            assert_eq!(content(kept), kept);
        }
        assert_eq!(markdown_heading("# Sums %%42%% <!-- 43 -->").unwrap().words, "Sums");
        assert_eq!(markdown_heading("# The `ip` *tool* {#ip}").unwrap().words, "The ip tool");
        assert_eq!(
            html_heading("\n<H1 id=a>Q&amp;A</H1>\n<p>").map(|found| (found.range, found.words)),
            Some((1..23, "Q&A".into()))
        );
    }
}
