//! Writes the elements that Boost leaves bare with inline styles, and applies attribute lists.

use std::collections::{HashMap, HashSet};
use std::iter::Peekable;
use std::vec::IntoIter;

use html_escape::encode_text;
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::tokens;
use mdl_base::names;
use pulldown_cmark::{Alignment, CodeBlockKind, Event, LinkType, Tag, TagEnd};

use super::{boxes, highlight};
use crate::render::markdown::attributes::Attributes;
use crate::render::markdown::{Mode, slug};

const TABLE: &str =
    "<div style=\"overflow-x:auto;margin-bottom:1rem\"><table style=\"border-collapse:collapse\">\n";
const CELL: &str = "border:1px solid #ced4da;padding:.375rem .75rem";
const CODE_BLOCK: &str =
    "background:#f6f8fa;border:1px solid #dee2e6;border-radius:.5rem;padding:.75rem 1rem;overflow-x:auto";

const OUTPUT: &str = "border-left:3px solid #dee2e6;padding:.25rem 1rem;overflow-x:auto";

struct Dresser<'a> {
    events: Peekable<IntoIter<Event<'a>>>,
    out: Vec<Event<'a>>,
    /// Where the open links and headings start in `out`.
    starts: Vec<usize>,
    /// The `#` links whose heading has not come yet.
    wanted: HashSet<String>,
    /// How often each heading's id has been given.
    slugs: HashMap<String, usize>,
    mode: Mode,
    alignments: Vec<Alignment>,
    column: usize,
    cell: &'static str,
}

pub fn dress(events: Vec<Event<'_>>, mode: Mode) -> Vec<Event<'_>> {
    let fragment = |event: &Event<'_>| match event {
        Event::Start(Tag::Link { dest_url, .. }) => dest_url.strip_prefix('#').map(names::decode),
        _ => None,
    };
    let mut dresser = Dresser {
        wanted: events.iter().filter_map(fragment).collect(),
        out: Vec::with_capacity(events.len()),
        events: events.into_iter().peekable(),
        starts: Vec::new(),
        slugs: HashMap::new(),
        mode,
        alignments: Vec::new(),
        column: 0,
        cell: "th",
    };
    while let Some(event) = dresser.events.next() {
        let dressed = dresser.html(&event).map_or(event, |html| Event::InlineHtml(html.into()));
        dresser.out.push(dressed);
    }
    dresser.out
}

impl Dresser<'_> {
    /// What to write instead of what pulldown-cmark would.
    fn html(&mut self, event: &Event<'_>) -> Option<String> {
        Some(match event {
            Event::InlineMath(formula) => encode_text(formula).into(),
            Event::Start(Tag::CodeBlock(kind)) => self.code_block(kind),
            Event::Start(Tag::Image { dest_url, title, .. }) => self.image(dest_url, title),
            Event::Start(Tag::Link { .. } | Tag::Heading { .. }) => {
                self.starts.push(self.out.len());
                return None;
            }
            Event::End(TagEnd::Link) => self.link()?,
            Event::End(TagEnd::Heading(level)) => {
                let start = self.starts.pop()?;
                self.out[start] = Event::Html(format!("<{level}{}>", self.heading(start).html()).into());
                return None;
            }
            Event::Start(Tag::BlockQuote(Some(kind))) => boxes::alert(*kind),
            Event::SoftBreak if self.mode == (Mode::Extended { breaks_lines: true }) => "<br />\n".into(),
            Event::End(TagEnd::BlockQuote(Some(_))) => "</div>\n".into(),
            Event::TaskListMarker(is_done) => {
                let item =
                    self.out.iter_mut().rev().take(2).find(|event| **event == Event::Start(Tag::Item))?;
                *item = Event::Html("<li style=\"list-style:none\">".into());
                let checked = if *is_done { " checked" } else { "" };
                let style = "margin:0 .4em 0 -1.3em";
                format!("<input type=\"checkbox\" disabled{checked} aria-label=\"Done\" style=\"{style}\"> ")
            }
            Event::Start(Tag::DefinitionListDefinition) => "<dd style=\"margin-left:1.5rem\">".into(),
            _ => self.table(event)?,
        })
    }

    fn table(&mut self, event: &Event<'_>) -> Option<String> {
        Some(match event {
            Event::Start(Tag::Table(alignments)) => {
                (self.alignments, self.cell, self.column) = (alignments.clone(), "th", 0);
                TABLE.into()
            }
            Event::Start(Tag::TableHead) => "<thead style=\"background:#f8f9fa\"><tr>".into(),
            Event::Start(Tag::TableRow) => {
                (self.cell, self.column) = ("td", 0);
                "<tr>".into()
            }
            Event::Start(Tag::TableCell) => {
                let alignment = match self.alignments.get(self.column) {
                    Some(Alignment::Left) => ";text-align:left",
                    Some(Alignment::Center) => ";text-align:center",
                    Some(Alignment::Right) => ";text-align:right",
                    _ => "",
                };
                self.column += 1;
                format!("<{} style=\"{CELL}{alignment}\">", self.cell)
            }
            Event::End(TagEnd::TableCell) => format!("</{}>", self.cell),
            Event::End(TagEnd::Table) => "</tbody></table></div>\n".into(),
            _ => return None,
        })
    }

    fn code_block(&mut self, kind: &CodeBlockKind<'_>) -> String {
        let mut code = String::new();
        while let Some(Event::Text(text)) = self.events.next() {
            code.push_str(&text);
        }
        let info = if let CodeBlockKind::Fenced(info) = kind { &**info } else { "" };
        let language = info
            .trim_start_matches(['{', '.', ' '])
            .split([' ', ',', '{', '}', ':'])
            .next()
            .unwrap_or_default();
        if language == "math" {
            let tex = code.trim();
            let bare = tex.strip_prefix("$$").and_then(|rest| rest.strip_suffix("$$")).unwrap_or(tex);
            return format!("<p>\\[\n{}\n\\]</p>\n", encode_text(bare.trim()));
        }
        if language == "output" {
            return format!("<pre style=\"{OUTPUT}\"><code>{}</code></pre>\n", encode_text(&code));
        }
        let mut attributes = Attributes::default();
        if !language.is_empty() {
            // Not the class `language-…`, on which a site's own highlighter would start over.
            attributes.set("data-language", language);
        }
        format!(
            "<pre style=\"{CODE_BLOCK}\"><code{}>{}</code></pre>\n",
            attributes.html(),
            highlight::html(&code, language)
        )
    }

    /// Takes the attribute list that comes next.
    fn attributes(&mut self) -> Option<Attributes> {
        let Some(Event::Text(text)) = self.events.peek_mut() else { return None };
        let gap = usize::from(text.starts_with(' '));
        let (attributes, len) = Attributes::leading(&text[gap..], Mode::Html)?;
        // After a space, a list that ends a heading is the heading's.
        let in_heading = self
            .starts
            .first()
            .is_some_and(|&start| matches!(self.out[start], Event::Start(Tag::Heading { .. })));
        if gap == 1 && in_heading {
            return None;
        }
        *text = text[gap + len..].to_owned().into();
        Some(attributes)
    }

    fn image(&mut self, url: &str, title: &str) -> String {
        let mut depth = 1;
        let content = self.events.by_ref().take_while(|event| {
            depth += i32::from(matches!(event, Event::Start(_))) - i32::from(matches!(event, Event::End(_)));
            depth > 0
        });
        let alt = plain_text(&content.collect::<Vec<_>>());
        let mut attributes = Attributes::default();
        attributes.set("src", &url.replace(' ', "%20"));
        attributes.set("alt", &alt);
        if !title.is_empty() {
            attributes.set("title", title);
        }
        attributes.extend(self.attributes().unwrap_or_default());
        format!("<img{} />", attributes.html())
    }

    fn link(&mut self) -> Option<String> {
        let start = self.starts.pop()?;
        let more = self.attributes()?;
        let Event::Start(Tag::Link { link_type, dest_url, title, .. }) = &self.out[start] else {
            return None;
        };
        let scheme = if *link_type == LinkType::Email { "mailto:" } else { "" };
        let mut attributes = Attributes::default();
        attributes.set("href", &[scheme, &dest_url.replace(' ', "%20")].concat());
        if !title.is_empty() {
            attributes.set("title", title);
        }
        attributes.extend(more);
        self.out[start] = Event::InlineHtml(format!("<a{}>", attributes.html()).into());
        None
    }

    /// A heading that the text links to, or in an extended text any, gets the id that GitHub would give it.
    fn heading(&mut self, start: usize) -> Attributes {
        let mut attributes = Attributes::default();
        if let Some(Event::Text(text)) = self.out.last_mut() {
            let (rest, list) = Attributes::trailing(text, Mode::Html);
            attributes = list;
            *text = rest.to_owned().into();
        }
        if attributes.get("id").is_none() && (!self.wanted.is_empty() || self.mode != Mode::Html) {
            let slug = slug(&plain_text(&self.out[start..]));
            if self.mode != Mode::Html && !slug.is_empty() {
                let earlier = *self.slugs.entry(slug.clone()).and_modify(|count| *count += 1).or_default();
                attributes.set("id", &if earlier == 0 { slug } else { format!("{slug}-{earlier}") });
            } else if self.wanted.remove(&slug) {
                attributes.set("id", &slug);
            }
        }
        attributes
    }
}

fn plain_text(events: &[Event<'_>]) -> String {
    let text = events.iter().map(|event| match event {
        Event::Text(text) | Event::Code(text) | Event::InlineMath(text) => &**text,
        Event::SoftBreak | Event::HardBreak => " ",
        _ => "",
    });
    text.collect()
}

/// Keeps images and videos within the column. The author's own style comes later, and so wins.
pub fn fit_media(html: &str) -> String {
    let mut edits = Edits::default();
    for token in tokens(html).filter(|token| token.opens(&["img", "video"])) {
        let only_height = token.attribute("height").is_some() && token.attribute("width").is_none();
        let fit =
            if only_height { "max-width:100%;object-fit:contain" } else { "max-width:100%;height:auto" };
        match (token.attribute("style"), token.attributes().last()) {
            (Some(style), _) if !style.written.is_empty() => {
                edits.insert(style.range.start, format!("{fit};"))
            }
            (None, Some(last)) => edits.insert(last.whole.end, format!(" style=\"{fit}\"")),
            _ => {}
        }
    }
    edits.apply(html).text
}
