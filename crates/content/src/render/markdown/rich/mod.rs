//! The `html` mode: CommonMark and its extensions, as HTML that needs no stylesheet but Moodle's.

mod boxes;
mod cjk;
mod code;
mod containers;
mod events;
mod footnotes;
mod highlight;
mod style;
#[cfg(test)]
mod tests;

pub use code::code_blocks;
use mdl_base::html;

use super::commonmark::Reading;
use super::{Mode, Output, formulas, warnings};
use crate::render::{Link, Resolve, filters};

pub fn render(source: &str, mode: Mode, id_prefix: &str, resolve: Resolve<'_>) -> Output {
    let opened = containers::open(source);
    let padded = cjk::pad(&opened.edited.text);
    let text = &padded.text;
    let original = |offset| opened.edited.original(padded.original(offset));
    let masked = formulas::mask(text);
    let mut resolve = |link: Link<'_>| resolve(Link { offset: original(link.offset), ..link });
    let is_bare = |offset| opened.holds_no_paragraph(padded.original(offset));
    let reading = Reading::new(text, &masked);
    let mut notes = warnings::find_for_html(&reading);
    for note in &mut notes {
        note.offset = original(note.offset);
    }
    let events = events::prepare(reading, &is_bare, &mut resolve);
    let events =
        footnotes::gather(style::dress(if mode == Mode::Html { events } else { boxes::dress(events) }, mode));
    let mut rendered = String::with_capacity(source.len() * 2);
    pulldown_cmark::html::push_html(&mut rendered, events.into_iter());
    rendered.retain(|c| c != cjk::PADDING && c != super::extended::kinds::MARK);
    let text = filters::protect(&html::prefix_ids(&style::fit_media(&rendered), id_prefix));
    Output { text, html: String::new(), notes }
}
