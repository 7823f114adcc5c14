//! File names as Moodle stores them, and as URLs spell them.

pub use mdl_core::url_path::{PLUGINFILE, decode, encode};
use unicode_normalization::UnicodeNormalization;

/// Moodle removes these from file and folder names without saying so (`PARAM_FILE`).
const REMOVED: &str = "&<>\"`|':\\/";

/// File systems allow 255, and a number may have to be added.
const MAX_NAME_BYTES: usize = 200;

/// The name under which Moodle stores a file or folder called `name`. Empty if nothing is left.
pub fn stored(name: &str) -> String {
    // Normalising can make one of the removed characters, and removing one can let two others combine.
    let kept: String = name.nfc().filter(|&c| !c.is_control() && !REMOVED.contains(c)).nfc().collect();
    match kept.trim() {
        "." | ".." => String::new(),
        trimmed => trimmed.to_owned(),
    }
}

/// [`stored`] for each part of a path such as `week 1/Q&A.txt`.
pub fn stored_path(path: &str) -> String {
    let parts: Vec<_> = path.split(['/', '\\']).map(stored).filter(|part| !part.is_empty()).collect();
    parts.join("/")
}

/// A relative path on any system's disk for a name that a server sent. It leads nowhere else, and to nothing hidden.
pub fn safe_path(name: &str) -> String {
    let part = |part: &str| {
        let part = part.replace(['*', '?'], "_");
        let is_device = part.split('.').next().is_some_and(|stem| {
            matches!(
                stem.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit()),
                "con" | "prn" | "aux" | "nul" | "com" | "lpt"
            )
        });
        let start = part.ceil_char_boundary(part.len().saturating_sub(MAX_NAME_BYTES));
        let prefix = if is_device || part[start..].starts_with('.') { "_" } else { "" };
        // Windows drops a dot at the end.
        format!("{prefix}{}{}", &part[start..], if part.ends_with('.') { "_" } else { "" })
    };
    let path = stored_path(name);
    if path.is_empty() { "file".into() } else { path.split('/').map(part).collect::<Vec<_>>().join("/") }
}

/// The type of a file that a page shows in place: an image, a sound or a video.
pub fn media_type(name: impl AsRef<std::path::Path>) -> Option<mime_guess::Mime> {
    mime_guess::from_path(name)
        .first()
        .filter(|mime| matches!(mime.type_().as_str(), "image" | "audio" | "video"))
}

/// Makes `name` differ from every name that is `taken`: `fig.png`, `fig-2.png`, and so on.
pub fn unique(name: &str, taken: impl Fn(&str) -> bool) -> String {
    let dot = name.rfind('.').filter(|&dot| dot > 0).unwrap_or(name.len());
    let (stem, extension) = name.split_at(dot);
    std::iter::once(name.to_owned())
        .chain((2..).map(|n| format!("{stem}-{n}{extension}")))
        .find(|candidate| !taken(candidate))
        .expect("the candidates never run out")
}

#[cfg(test)]
mod tests {
    use mdl_core::canonical_html::samples::seeded;
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn names_lose_what_moodle_removes() {
        assert_eq!(stored("Q&A: what?.txt"), "QA what?.txt");
        assert_eq!(stored("U\u{308}bung.txt"), "Übung.txt");
        assert_eq!(stored_path("./a'b\\c.txt"), "ab/c.txt");
        assert_eq!(stored(".:."), "");
    }

    #[test]
    fn taken_names_are_numbered_before_the_extension() {
        assert_eq!(unique("fig.png", |name| ["fig.png", "fig-2.png"].contains(&name)), "fig-3.png");
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_name_survives_the_trip_through_a_url(name in "(\\PC|[%#?&'\" ()/.])*") {
            let url = encode(&name);
            prop_assert!(url.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._/%".contains(&b)));
            prop_assert_eq!(decode(&url), name);
        }

        #[test]
        fn no_name_leads_out_of_its_folder(name in "(\\.\\.|[./\\\\: ]|\\PC)*") {
            let path = safe_path(&name);
            prop_assert!(path.split('/').all(|part| !part.is_empty() && !part.starts_with('.') && !part.contains([':', '\\'])));
        }

        #[test]
        fn moodle_has_nothing_left_to_remove(name in any::<String>()) {
            let once = stored(&name);
            prop_assert!(!once.contains(|c| REMOVED.contains(c)));
            prop_assert_eq!(stored(&once), once);
        }
    }
}
