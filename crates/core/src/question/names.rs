//! What Moodle XML calls the format of a text, and the page that a jump leads to.

use super::{Element, Question};
use crate::Format;

const FORMATS: [(&str, Format); 4] = [
    ("html", Format::HTML),
    ("markdown", Format::MARKDOWN),
    ("plain_text", Format::PLAIN),
    ("moodle_auto_format", Format(0)),
];

/// That of a text in Moodle XML.
pub fn format_of(part: &Element) -> Format {
    FORMATS.iter().find(|(name, _)| *name == part.get("format")).map_or(Format::HTML, |(_, format)| *format)
}

pub fn format_name(format: Format) -> &'static str {
    FORMATS.iter().find(|(_, other)| *other == format).map_or("html", |(name, _)| name)
}

/// For each page, what a jump to it is called in its XML. Titles may repeat.
pub fn jump_names(pages: &[Question]) -> Vec<String> {
    let names: Vec<_> = pages.iter().map(Question::name).collect();
    let one = |(index, name): (usize, &String)| match names[..index]
        .iter()
        .filter(|other| *other == name)
        .count()
    {
        0 => format!("page:{name}"),
        earlier => format!("page {}:{name}", earlier + 1),
    };
    names.iter().enumerate().map(one).collect()
}
