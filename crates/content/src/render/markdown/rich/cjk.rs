//! Emphasis in Chinese, Japanese and Korean, which put no space after it.
//!
//! CommonMark sees no end of emphasis between punctuation and a letter, as in `**注意：**这是`, and
//! pulldown-cmark 0.13 has no option for it. So the parser gets a character between the punctuation and the
//! asterisks that it takes for a letter, and the HTML loses that character again.

use mdl_base::html::edits::{Edited, Edits};
use mdl_base::html::tokens::skip;

use crate::render::markdown::formulas::{Part, parts};

/// A noncharacter: Unicode keeps it for a program's internal use.
pub const PADDING: char = '\u{fdd0}';

pub fn pad(source: &str) -> Edited {
    let mut edits = Edits::default();
    let mut known_parts = None;
    let mut end = 0;
    while let Some(start) = source[end..].find(['*', '~']).map(|len| end + len) {
        let sign = source.as_bytes()[start];
        end = skip(source, start, |b| b == sign);
        let (Some(before), Some(after)) = (source[..start].chars().next_back(), source[end..].chars().next())
        else {
            continue;
        };
        if !is_cjk(before) && !is_cjk(after) || before == '\\' || &source[start..end] == "~" {
            continue;
        }
        let at = match (before, after) {
            _ if is_punctuation(before) && after.is_alphanumeric() => start,
            _ if before.is_alphanumeric() && is_punctuation(after) => end,
            _ => continue,
        };
        if matches!(known_parts.get_or_insert_with(|| parts(source))[start], Part::Text) {
            edits.insert(at, PADDING);
        }
    }
    edits.apply(source)
}

/// Not the signs of emphasis themselves, since `**_这_**` relies on their touching.
fn is_punctuation(c: char) -> bool {
    !c.is_alphanumeric() && !c.is_whitespace() && !"*_~".contains(c)
}

/// Hangul, the ideographs, kana, and their punctuation and full-width forms.
fn is_cjk(c: char) -> bool {
    matches!(c,
        '\u{1100}'..='\u{11ff}' | '\u{2e80}'..='\u{a4cf}' | '\u{ac00}'..='\u{d7ff}' | '\u{f900}'..='\u{faff}'
        | '\u{fe30}'..='\u{fe6f}' | '\u{ff00}'..='\u{ffef}' | '\u{20000}'..='\u{3ffff}')
}
