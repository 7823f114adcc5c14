//! Markdown to HTML.

use pulldown_cmark::{Event, Options, Parser, Tag};

use super::{Link, Note, Resolve};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Mode {
    #[default]
    Moodle,
    Html,
}

pub struct Output {
    pub text: String,
    pub html: String,
    pub notes: Vec<Note>,
}

pub fn render(source: &str, mode: Mode, id_prefix: &str, resolve: Resolve<'_>) -> Output {
    let options = Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_HEADING_ATTRIBUTES;
    let mut text = source.to_owned();
    for (event, range) in Parser::new_ext(source, options).into_offset_iter() {
        if let Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) = event
            && let Some(url) = resolve(Link { url: &dest_url, offset: range.start })
        {
            text = text.replace(&format!("]({dest_url})"), &format!("]({url})"));
        }
    }
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, Parser::new_ext(&text, options));
    if mode == Mode::Html {
        html = super::html::prefix_ids(&html, id_prefix);
        text.clone_from(&html);
    }
    Output { text, html, notes: Vec::new() }
}
