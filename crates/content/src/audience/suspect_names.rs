//! Names of files and folders that speak of solutions, grades or privacy.

/// A word of the name starts with one of these, or ends with one as a German compound does.
const STEMS: [&str; 17] = [
    "solution",
    "answer",
    "grades",
    "gradebook",
    "markscheme",
    "lösung",
    "loesung",
    "lösungen",
    "loesungen",
    "notenliste",
    "corrigé",
    "corrige",
    "solucion",
    "solución",
    "soluzion",
    "oplossing",
    "gabarito",
];
const WORDS: [&str; 8] = ["sol", "sols", "soln", "solns", "marks", "marking", "noten", "scores"];
/// These speak of who it is for.
const PRIVATE: [&str; 10] = [
    "private",
    "privat",
    "secret",
    "confidential",
    "draft",
    "drafts",
    "teacher",
    "teachers",
    "instructor",
    "lehrer",
];

pub fn is_suspect(name: &str) -> bool {
    // `HW1Solutions` has three words.
    let spaced = name.chars().fold(String::new(), |mut spaced, c| {
        spaced.extend((c.is_uppercase() && spaced.ends_with(char::is_lowercase)).then_some(' '));
        spaced + c.encode_utf8(&mut [0; 4])
    });
    let lower = unicode_normalization::UnicodeNormalization::nfc(&*spaced.to_lowercase()).collect::<String>();
    let words: Vec<_> = lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let is_meant = |word: &&str| {
        WORDS.contains(word)
            || PRIVATE.contains(word)
            || STEMS
                .iter()
                .any(|stem| word.starts_with(stem) || stem.starts_with('l') && word.ends_with(stem))
    };
    // Key concepts are no key, and a resolution is no solution.
    let has_late_underscore = |part: &str| {
        let rest = part.trim_start_matches(|c: char| c.is_ascii_digit());
        ["-_", " _", "._"].iter().any(|start| rest.starts_with(start))
    };
    // A file manager may put words before the name of a copy.
    name.split('/').any(has_late_underscore)
        || name.contains(" _")
        || words.iter().any(is_meant)
        || words.last().is_some_and(|last| ["key", "keys", "grade"].contains(last))
}
