//! `markdown="1"`. CommonMark reads Markdown in an element if blank lines set it apart, so we add them.

use std::collections::HashMap;
use std::ops::Range;

use mdl_base::html::edits::{Edited, Edits};
use mdl_base::html::tokens::{Token, TokenKind, is_any, skip, tokens};
use pulldown_cmark::{Event, Tag};

use crate::render::markdown::{BLOCKS, HOLDS_NO_PARAGRAPH, commonmark};

/// Elements in more quotes and lists than fit into this many columns are left as they are.
const MAX_MARGIN: usize = 64;

pub struct Opened {
    pub edited: Edited,
    /// Where the content starts of elements such as `p` and `td`, in the source and in order.
    bare: Vec<usize>,
}

impl Opened {
    /// Whether a paragraph at `offset` of the edited text is the very content of such an element.
    pub fn holds_no_paragraph(&self, offset: usize) -> bool {
        self.bare.binary_search(&self.edited.original(offset)).is_ok()
    }
}

struct Container {
    content: Range<usize>,
    /// What the quotes and lists around it put before each line.
    margin: String,
}

impl Container {
    fn gap(&self) -> String {
        format!("\n{0}\n{0}", self.margin)
    }
}

/// An open element, as indexes of containers.
struct Element {
    itself: Option<usize>,
    parent: Option<usize>,
}

pub fn open(source: &str) -> Opened {
    let mut edits = Edits::default();
    let mut bare = Vec::new();
    let mut containers: Vec<Container> = Vec::new();
    let mut unclosed: HashMap<String, Vec<Element>> = HashMap::new();
    // The container that the next tag is directly in.
    let mut current = None;
    let events = source.contains("markdown=").then(|| commonmark::parser(source).into_offset_iter());
    for (event, range) in events.into_iter().flatten() {
        let is_block = matches!(event, Event::Start(Tag::HtmlBlock));
        if !is_block && !matches!(event, Event::InlineHtml(_)) {
            continue;
        }
        let at = range.start;
        for token in
            tokens(&source[range]).filter(|token| matches!(token.kind, TokenKind::Open | TokenKind::Close))
        {
            let same_name = unclosed.entry(token.name.to_ascii_lowercase()).or_default();
            if token.kind == TokenKind::Close {
                let Some(Element { itself, parent }) = same_name.pop() else { continue };
                if let Some(index) = itself {
                    containers[index].content.end = at + token.range.start;
                }
                // Markdown resumes right after a block such as a `summary`.
                if let Some(index) = parent.filter(|_| token.closes(&BLOCKS)) {
                    edits.insert(at + token.range.end, containers[index].gap());
                }
                current = parent;
                continue;
            }
            let switch =
                token.attribute("markdown").filter(|it| ["1", "block", "span"].contains(&it.written));
            let margin = switch.as_ref().filter(|_| is_block).and_then(|_| margin(source, at));
            let itself = margin.is_some().then_some(containers.len());
            same_name.push(Element { itself, parent: current });
            if itself.is_some() || token.opens(&BLOCKS) && !token.opens(&["hr"]) {
                current = itself;
            }
            let Some(switch) = switch else { continue };
            edits.replace(at + switch.whole.start..at + switch.whole.end, "");
            let start = at + token.range.end;
            if is_bare(&token, switch.written) {
                bare.push(skip(source, start, |b| b.is_ascii_whitespace()));
            }
            containers.extend(margin.map(|margin| Container { content: start..start, margin }));
        }
    }
    set_apart(source, &containers, &mut edits);
    Opened { edited: edits.apply(source), bare }
}

fn is_bare(tag: &Token<'_>, switch: &str) -> bool {
    switch == "span"
        || switch == "1" && (is_any(tag.name, &HOLDS_NO_PARAGRAPH) || tag.opens(&["summary", "span"]))
}

fn margin(source: &str, block: usize) -> Option<String> {
    let before = source.as_bytes()[..block].iter().rev().take(MAX_MARGIN).take_while(|&&b| b != b'\n');
    let margin: Vec<_> = before.map(|&b| if b == b'>' || b == b'\t' { char::from(b) } else { ' ' }).collect();
    (margin.len() < MAX_MARGIN).then(|| margin.into_iter().rev().collect())
}

/// Puts blank lines around each content, and outdents it so that it is not taken for code.
fn set_apart(source: &str, containers: &[Container], edits: &mut Edits) {
    let is_space = |b: u8| b == b' ' || b == b'\t';
    let line_starts =
        containers.first().into_iter().flat_map(|_| source.match_indices('\n')).map(|(at, _)| at + 1);
    // Each line belongs to the innermost container, whose first line of its own sets the indent.
    let mut open: Vec<(&Container, Option<usize>)> = Vec::new();
    let mut next = containers.iter().peekable();
    for line in line_starts {
        while let Some(container) = next.next_if(|container| container.content.start < line) {
            open.push((container, None));
        }
        while open.pop_if(|(container, _)| container.content.end < line).is_some() {}
        let Some((container, indent)) = open.last_mut() else { continue };
        if source[line..].starts_with(&container.margin) {
            let start = line + container.margin.len();
            let end = skip(source, start, is_space);
            if !source[end..].starts_with(['\n', '\r']) {
                edits.replace(start..end.min(start + *indent.get_or_insert(end - start)), "");
            }
        }
    }
    for container @ Container { content, .. } in containers {
        edits.replace(content.start..skip(source, content.start, is_space), container.gap());
        edits.insert(content.end, container.gap());
    }
}
