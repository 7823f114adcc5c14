//! Attribute lists such as `{#plan .wide width=200}`, after a heading, link, image or fence.

use html_escape::encode_double_quoted_attribute;
use mdl_base::html::tokens::skip;

use super::Mode;

/// Keeps the search for a list's end short.
const MAX_BYTES: usize = 1000;

#[derive(Debug, Clone, Default)]
pub struct Attributes(Vec<(String, String)>);

impl Attributes {
    /// The list that `text` starts with, and its length. Moodle knows no quotes and fewer characters.
    pub fn leading(text: &str, mode: Mode) -> Option<(Self, usize)> {
        let text = text[..text.floor_char_boundary(MAX_BYTES)].strip_prefix('{')?;
        let is_name =
            |b: u8| b.is_ascii_alphanumeric() || b"-_:".contains(&b) || mode == Mode::Html && b >= 0x80;
        let mut list = Self::default();
        let mut at = skip(text, 0, |b| b == b' ');
        loop {
            let first = *text.as_bytes().get(at).filter(|b| b.is_ascii_lowercase() || b"#.".contains(b))?;
            let end = skip(text, at + 1, |b| is_name(b) || b == b'=' && !first.is_ascii_lowercase());
            let (word, rest) = (&text[at..end], &text[end..]);
            at = end;
            match (first, rest.strip_prefix('=')) {
                (b'#' | b'.', _) if word.len() == 1 => return None,
                (b'#', _) => list.set("id", &word[1..]),
                (b'.', _) => list.add("class", &word[1..], " "),
                (_, Some(value)) if mode == Mode::Html && value.starts_with(['"', '\'']) => {
                    let (value, _) = value[1..].split_once(&value[..1])?;
                    list.set(word, value);
                    at += value.len() + 3;
                }
                (_, Some(value)) => {
                    let len = skip(value, 0, |b| {
                        is_name(b) || b == b'=' || mode == Mode::Html && b"%./".contains(&b)
                    });
                    list.set(word, &value[..len]);
                    at += len + 1;
                }
                // Moodle swallows a bare word, as in `# The set {abc}`.
                (_, None) if mode == Mode::Moodle && word.len() > 1 => {}
                (_, None) => return None,
            }
            at = skip(text, at, |b| b == b' ');
            if text[at..].starts_with('}') {
                return Some((list, at + 2));
            }
        }
    }

    /// Splits off the list that ends `text` after a space.
    pub fn trailing(text: &str, mode: Mode) -> (&str, Self) {
        let split = text.rfind(" {").and_then(|space| {
            let (list, len) = Self::leading(&text[space + 1..], mode)?;
            (space + 1 + len == text.len()).then(|| (text[..space].trim_end_matches(' '), list))
        });
        split.unwrap_or((text, Self::default()))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|(other, _)| other == name).map(|(_, value)| &**value)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        match self.0.iter_mut().find(|(other, _)| other == name) {
            Some((_, old)) => *old = value.into(),
            None => self.0.push((name.into(), value.into())),
        }
    }

    pub fn add(&mut self, name: &str, value: &str, separator: &str) {
        let joined = self.get(name).map_or(value.into(), |old| [old, value].join(separator));
        self.set(name, &joined);
    }

    pub fn extend(&mut self, other: Self) {
        other.0.iter().for_each(|(name, value)| self.set(name, value));
    }

    /// Each attribute with a space before it.
    pub fn html(&self) -> String {
        self.0
            .iter()
            .map(|(name, value)| format!(" {name}=\"{}\"", encode_double_quoted_attribute(value)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_holds_an_id_classes_and_pairs() {
        let (list, len) = Attributes::leading("{#a .b .c width=50% title='x y'} z", Mode::Html).unwrap();
        assert_eq!((&*list.html(), len), (r#" id="a" class="b c" width="50%" title="x y""#, 32));
    }

    #[test]
    fn other_braces_are_text() {
        assert_eq!(Attributes::trailing("The set {abc}", Mode::Html).0, "The set {abc}");
        assert_eq!(Attributes::trailing("The set {a, b}", Mode::Moodle).0, "The set {a, b}");
        assert!(Attributes::leading("{width=50%}", Mode::Moodle).is_none());
    }
}
