//! Moodle's default filters.

pub fn apply(html: &str) -> String {
    html.into()
}

pub fn protect(html: &str) -> String {
    html.into()
}
