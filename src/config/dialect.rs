//! How a course's texts are meant to be read.

use std::path::Path;

use crate::audience::text::Rules;

/// Moodle's language packs in which a number has a decimal point. Most others have a comma.
const WITH_DECIMAL_POINT: [&str; 11] = ["en", "ar", "he", "hi", "ja", "ko", "ms", "th", "tl", "zh", "es_mx"];

#[derive(Debug, Clone, PartialEq)]
pub struct Dialect {
    /// Such as `de` or `pt_br`.
    pub language: String,
    /// Whether the end of a line is one in the page too, as in an Obsidian vault unless it is set otherwise.
    pub breaks_lines: bool,
    /// Those of one text. A course's own dialect has none.
    pub rules: Rules,
}

impl Default for Dialect {
    fn default() -> Self {
        Self { language: "en".into(), breaks_lines: false, rules: Rules::default() }
    }
}

impl Dialect {
    pub(super) fn of(root: &Path, language: Option<String>) -> Self {
        let is_strict = || {
            let settings = std::fs::read(root.join(".obsidian/app.json")).unwrap_or_default();
            serde_json::from_slice::<serde_json::Value>(&settings)
                .is_ok_and(|settings| settings["strictLineBreaks"] == true)
        };
        Self {
            language: language.map_or(Self::default().language, |language| {
                language.trim().to_lowercase().replace('-', "_")
            }),
            breaks_lines: root.join(".obsidian").is_dir() && !is_strict(),
            rules: Rules::default(),
        }
    }

    pub fn has_decimal_comma(&self) -> bool {
        !WITH_DECIMAL_POINT
            .iter()
            .any(|known| *known == self.language || self.language.split('_').next() == Some(known))
    }
}
