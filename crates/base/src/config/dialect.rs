//! How a course's texts are meant to be read.

use std::collections::BTreeMap;
use std::path::Path;

use mdl_core::question::marking::Comma;

/// Moodle's language packs in which a number has a decimal point. Most others have a comma.
const WITH_DECIMAL_POINT: [&str; 11] = ["en", "ar", "he", "hi", "ja", "ko", "ms", "th", "tl", "zh", "es_mx"];

#[derive(Debug, Clone, PartialEq)]
pub struct Dialect {
    /// Such as `de` or `pt_br`.
    pub language: String,
    /// What a comma in a number is, if the course names its language.
    pub comma: Option<Comma>,
    /// Whether the end of a line is one in the page too, as in an Obsidian vault unless it is set otherwise.
    pub breaks_lines: bool,
    /// Those of one text. A course's own dialect has none.
    pub rules: Rules,
}

/// What a text's front matter and its project say about its blocks.
#[derive(Debug, Clone, Default, PartialEq, Hash)]
pub struct Rules {
    /// Whether a cell that says nothing itself has `echo: false`.
    pub hides_cells: bool,
    /// Whether such a cell has `output: false`.
    pub hides_outputs: bool,
    /// Whether a line that starts with `%` is a comment, as in MyST.
    pub has_percent_comments: bool,
    /// Whether `::: solution` is kept out of the text.
    pub hides_solutions: bool,
    /// Whether `::: rubric` is an assignment's rubric.
    pub reads_rubric: bool,
    /// What `when-meta` can name, with dots between the keys.
    pub switches: BTreeMap<String, bool>,
}

impl Default for Dialect {
    fn default() -> Self {
        Self { language: "en".into(), comma: None, breaks_lines: false, rules: Rules::default() }
    }
}

impl Dialect {
    pub(super) fn of(root: &Path, language: Option<String>) -> Self {
        let is_strict = || {
            let settings = std::fs::read(root.join(".obsidian/app.json")).unwrap_or_default();
            serde_json::from_slice::<serde_json::Value>(&settings)
                .is_ok_and(|settings| settings["strictLineBreaks"] == true)
        };
        let language = language.map(|language| language.trim().to_lowercase().replace('-', "_"));
        Self {
            comma: language.as_deref().map(comma_in),
            language: language.unwrap_or(Self::default().language),
            breaks_lines: root.join(".obsidian").is_dir() && !is_strict(),
            rules: Rules::default(),
        }
    }
}

fn comma_in(language: &str) -> Comma {
    let is_meant = |known: &&str| *known == language || language.split('_').next() == Some(known);
    if WITH_DECIMAL_POINT.iter().any(is_meant) { Comma::Thousands } else { Comma::Decimal }
}
