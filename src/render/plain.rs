//! Plain text as Moodle shows it.

pub fn to_html(text: &str) -> String {
    html_escape::encode_text(text).replace("  ", "&nbsp; ").replace('\n', "<br />\n")
}
