//! Plain text (format 2) as Moodle shows it.

use html_escape::encode_quoted_attribute;

pub fn to_html(text: &str) -> String {
    let escaped = encode_quoted_attribute(text).replace("\r\n", "\n").replace("  ", "&nbsp; ");
    let lines = escaped.replace(['\r', '\n'], "<br />\n");
    // Moodle lets numeric entities through, so `&#228;` shows as `ä`.
    let mut pieces = lines.split("&amp;#");
    let mut html = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (digits, radix) = piece.strip_prefix(['x', 'X']).map_or((piece, 10), |hex| (hex, 16));
        let rest = digits.trim_start_matches(|c: char| c.is_digit(radix));
        html.extend([
            if rest.len() < digits.len() && rest.starts_with(';') { "&#" } else { "&amp;#" },
            piece,
        ]);
    }
    html
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_text_and_spacing_is_kept() {
        assert_eq!(to_html("<b>a</b>   b\r\nc"), "&lt;b&gt;a&lt;/b&gt;&nbsp;  b<br />\nc");
    }

    #[test]
    fn only_numeric_entities_pass() {
        assert_eq!(to_html("&#228; &#xE4; &auml; &#;"), "&#228; &#xE4; &amp;auml; &amp;#;");
    }
}
