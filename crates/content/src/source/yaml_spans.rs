//! Where a YAML document's keys and values stand in its text.

use std::collections::HashMap;
use std::ops::Range;

use saphyr_parser::{Event, Parser, ScalarStyle};

use super::node::Position;

/// The places in one document, as far as it is valid. All are byte offsets.
#[derive(Debug, Default)]
pub struct Spans {
    /// Where each node starts, by [`Position`]. An alias counts as all the nodes that it stands for.
    starts: Vec<usize>,
    /// Inner ones come before the one that holds them.
    pub pairs: Vec<Pair>,
}

/// A key with its value.
#[derive(Debug)]
pub struct Pair {
    pub name: String,
    pub key: Range<usize>,
    pub value: Position,
    /// Where the value's last character ends, or the key if there is no value.
    pub end: usize,
    pub map: Position,
    pub is_in_braces: bool,
}

/// A list or a map that has not ended yet.
struct Open {
    at: Position,
    anchor: usize,
    is_map: bool,
    has_brackets: bool,
    /// The key whose value comes next.
    key: Option<(String, Range<usize>)>,
}

impl Spans {
    /// Only call this for a text that [`super::yaml::parse`] accepts, which limits what aliases expand to.
    pub fn of(text: &str) -> Self {
        // The parser counts characters.
        let bytes: Vec<_> = text.char_indices().map(|(offset, _)| offset).collect();
        let offset = |index: usize| bytes.get(index).copied().unwrap_or(text.len());
        let (mut spans, mut open, mut end) = (Self::default(), Vec::<Open>::new(), 0);
        let mut anchors = HashMap::<usize, Range<usize>>::new();
        for (event, span) in Parser::new_from_str(text).map_while(Result::ok) {
            let range = offset(span.start.index())..offset(span.end.index());
            let (mut at, mut name) = (Position(spans.starts.len()), String::new());
            let anchor = match event {
                Event::Scalar(value, style, anchor, _) => {
                    spans.starts.push(range.start);
                    end = scalar_end(text, range.clone(), &value, style).unwrap_or(end);
                    name = value.into_owned();
                    anchor
                }
                Event::Alias(anchor) => {
                    spans.starts.extend_from_within(anchors.get(&anchor).cloned().unwrap_or_default());
                    end = range.end;
                    0
                }
                Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                    let is_map = matches!(event, Event::MappingStart(..));
                    let has_brackets = text[range.clone()].starts_with(if is_map { '{' } else { '[' });
                    spans.starts.push(range.start);
                    open.push(Open { at, anchor, is_map, has_brackets, key: None });
                    continue;
                }
                Event::SequenceEnd | Event::MappingEnd => {
                    let Some(ended) = open.pop() else { break };
                    if ended.has_brackets {
                        end = text[range.start..].find([']', '}']).map_or(range.end, |n| range.start + n + 1);
                    }
                    at = ended.at;
                    ended.anchor
                }
                _ => continue,
            };
            anchors.extend((anchor > 0).then_some((anchor, at.0..spans.starts.len())));
            let Some(map) = open.last_mut().filter(|outer| outer.is_map) else { continue };
            match map.key.take() {
                None => map.key = Some((name, range.start.min(end)..end)),
                Some((name, key)) => {
                    let (map, is_in_braces) = (map.at, map.has_brackets);
                    spans.pairs.push(Pair { name, key, value: at, end, map, is_in_braces });
                }
            }
        }
        spans
    }

    /// The start of the node, or of the last one that was found.
    pub fn start(&self, at: Position) -> usize {
        self.starts.get(at.0).or(self.starts.last()).copied().unwrap_or(0)
    }
}

/// `None` for a value that is left out. The parser's own span may take in the blank lines and comments that follow.
fn scalar_end(text: &str, range: Range<usize>, value: &str, style: ScalarStyle) -> Option<usize> {
    let written = &text[range.clone()];
    let length = match style {
        ScalarStyle::Plain if value.is_empty() || (value == "~" && written != "~") => return None,
        ScalarStyle::SingleQuoted | ScalarStyle::DoubleQuoted => quoted_length(written),
        _ => written.trim_end().len(),
    };
    (length > 0).then_some(range.start + length)
}

fn quoted_length(written: &str) -> usize {
    let (bytes, mut index) = (written.as_bytes(), 1);
    while let Some(&byte) = bytes.get(index) {
        index += match (bytes[0], byte, bytes.get(index + 1)) {
            (b'"', b'\\', _) | (b'\'', b'\'', Some(b'\'')) => 2,
            (quote, ..) if quote == byte => return index + 1,
            _ => 1,
        };
    }
    written.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_node_can_be_found_again() {
        let text = "ä: ö\nlist: &a\n  - one\n  - two\ncopy: *a\nlast: x";
        let found = [1, 2, 3, 5, 6, 10, 11].map(|n| &text[Spans::of(text).start(Position(n))..][..2]);
        assert_eq!(found, ["ä", "ö", "li", "on", "tw", "tw", "la"]);
    }

    #[test]
    fn a_pair_ends_with_its_value() {
        let pairs = ["a: 'it''s'", "b:\n- 1\n\n# c\n- \"2\\\"\"", "c: [1,\n  2 ]", "d: |\n  ü\n  # e", "e"];
        let text = format!(
            "{} # '\n\n{} # \"\n{} # ]\n{}\n\n{}:\n",
            pairs[0], pairs[1], pairs[2], pairs[3], pairs[4]
        );
        let found: Vec<_> =
            Spans::of(&text).pairs.iter().map(|pair| &text[pair.key.start..pair.end]).collect();
        assert_eq!(found, pairs);
    }
}
