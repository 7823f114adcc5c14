//! mdl's own words in a course's language.

const LANGUAGES: [&str; 7] = ["en", "de", "fr", "es", "it", "nl", "pt"];

/// `words` has one for each of [`LANGUAGES`], with `|` between them.
pub fn in_language(words: &'static str, language: &str) -> &'static str {
    let index = LANGUAGES.iter().position(|known| language.split(['-', '_']).next() == Some(known));
    words.split('|').nth(index.unwrap_or(0)).unwrap_or_default()
}
