//! Paths as URLs spell them.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// What Moodle replaces with the address of a text's own files.
pub const PLUGINFILE: &str = "@@PLUGINFILE@@/";

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'/');

/// Spells a path so that it is safe in a URL, in an HTML attribute and in a Markdown link.
pub fn encode(path: &str) -> String {
    utf8_percent_encode(path, ESCAPED).to_string()
}

pub fn decode(url_path: &str) -> String {
    percent_decode_str(url_path).decode_utf8_lossy().into_owned()
}

/// Whether [`encode`] can give this character.
pub(crate) fn is_encoded(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-._/%".contains(c)
}
