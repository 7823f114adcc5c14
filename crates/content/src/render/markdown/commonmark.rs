//! A source as GitHub and editors read it, which is our best guess at what its author meant.

use std::ops::Range;

use pulldown_cmark::{CowStr, Event, Options, Parser};

use super::formulas::{Formula, Masked};

pub type Item<'a> = (Event<'a>, Range<usize>);

pub struct Reading<'a> {
    pub source: &'a str,
    /// Formulas are plain text in these.
    pub events: Vec<Item<'a>>,
    pub formulas: &'a [Formula],
    /// The URL and place of each reference definition, in the order of the source.
    pub definitions: Vec<(CowStr<'a>, Range<usize>)>,
}

pub fn parser(text: &str) -> Parser<'_> {
    let mut extensions = Options::ENABLE_TABLES
        | Options::ENABLE_FOOTNOTES
        | Options::ENABLE_STRIKETHROUGH
        | Options::ENABLE_TASKLISTS
        | Options::ENABLE_GFM;
    // pulldown-cmark wants no space after the colon, and would make definitions of `:smile:` and `:::note`.
    let defines =
        |line: &str| matches!(line.trim_start_matches([' ', '\t', '>']).as_bytes(), [b':', b' ' | b'\t', ..]);
    extensions.set(Options::ENABLE_DEFINITION_LIST, text.lines().any(defines));
    Parser::new_ext(text, extensions)
}

impl<'a> Reading<'a> {
    pub fn new(source: &'a str, masked: &'a Masked) -> Self {
        let parser = parser(&masked.text);
        let definitions = parser.reference_definitions().iter();
        let mut definitions: Vec<_> =
            definitions.map(|(_, it)| (it.dest.to_string().into(), it.span.clone())).collect();
        definitions.sort_by_key(|(_, place): &(_, Range<usize>)| place.start);
        Self { source, events: parser.into_offset_iter().collect(), formulas: &masked.formulas, definitions }
    }
}
