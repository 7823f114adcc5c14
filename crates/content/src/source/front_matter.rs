//! Splits a Markdown file into YAML front matter and body.

use std::path::Path;

use super::node::Value;
use super::yaml;

#[derive(Debug, PartialEq)]
pub enum Split<'a> {
    /// No front matter. A rule at the top is content.
    Whole,
    /// `head` runs from the start of the file to the closing line; the body starts at byte `body`.
    Parts { head: &'a str, body: usize },
    /// A manifest's keys follow the opening line, but no line closes them.
    Unclosed,
}

pub fn split(text: &str) -> Split<'_> {
    let mut lines = text
        .split_inclusive('\n')
        .scan(0, |offset, line| Some((std::mem::replace(offset, *offset + line.len()), line)))
        .skip_while(|(_, line)| line.trim().is_empty());
    let Some((opening, line)) = lines.next().filter(|(_, line)| line.trim_end() == "---") else {
        return Split::Whole;
    };
    let start = opening + line.len();
    let Some((end, line)) = lines.find(|(_, line)| closes(line)) else {
        let first_paragraph = text[start..].trim_start().split("\n\n").next().unwrap_or_default();
        return if mentions_manifest_keys(first_paragraph) { Split::Unclosed } else { Split::Whole };
    };
    let (head, inner) = (&text[..end], &text[start..end]);
    let is_map = || yaml::parse(Path::new(""), inner).is_ok_and(|node| matches!(node.value, Value::Map(_)));
    // Prose between two rules can parse as YAML ("Note: read this"), but stands apart from them.
    let starts_with_key =
        || !inner.starts_with('\n') || inner.trim_start().starts_with(|c: char| c.is_ascii_lowercase());
    let outside_code = inner.split("\n```").next().unwrap_or_default();
    // A heading between two rules is content, and a key that is commented out is not.
    let is_commented_key = |line: &str| {
        let key = line.strip_prefix('#').and_then(|rest| rest.trim_start().split_once(':'));
        key.is_some_and(|(key, _)| key.chars().all(|c| c.is_ascii_lowercase()))
    };
    if inner.lines().all(is_commented_key)
        || mentions_manifest_keys(outside_code)
        || (starts_with_key() && is_map())
    {
        Split::Parts { head, body: end + line.len() }
    } else {
        Split::Whole
    }
}

/// The head of a text that [`split`] finds no front matter in, if it looks like some that does not parse.
pub fn invalid(text: &str) -> Option<&str> {
    let inner = text.strip_prefix("---\n")?;
    let (key, _) = inner.lines().next()?.split_once(':')?;
    let is_key = !key.is_empty() && key.chars().all(|c| c.is_ascii_lowercase() || "-_".contains(c));
    inner.find("\n---").filter(|_| is_key).map(|end| &text[.."---\n".len() + end + 1])
}

/// Whether a text that [`split`] finds no front matter in starts as if it had some.
pub fn is_begun(text: &str) -> bool {
    let mut lines = text.trim_start().lines();
    let is_key = |key: &str| {
        key.starts_with(|c: char| c.is_ascii_lowercase())
            && key.trim_end().chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    lines.next().is_some_and(|line| ["---", "+++"].contains(&line.trim_end()))
        && lines
            .next()
            .and_then(|line| line.trim_start().split_once([':', '=']))
            .is_some_and(|(key, value)| is_key(key) && !value.starts_with("//"))
}

/// The keys of a Markdown text, in YAML or TOML, and where its body starts. `None` if they cannot be read.
pub fn keys(path: &Path, text: &str) -> Option<(serde_json::Value, usize)> {
    match (split(text), super::lead::toml_front_matter(text)) {
        (Split::Parts { head, body }, _) => Some((yaml::parse(path, head).ok()?.to_json(), body)),
        (Split::Whole, Some((toml, body))) => Some((toml::from_str(toml).ok()?, body)),
        (Split::Whole, None) if !is_begun(text) => Some((serde_json::Value::Null, 0)),
        _ => None,
    }
}

/// Whether YAML that may not parse was meant as a manifest.
pub fn mentions_manifest_keys(yaml: &str) -> bool {
    yaml.lines().any(|line| {
        let key = line.split_once(':').map(|(key, _)| key.trim_end().trim_matches(['"', '\'']));
        matches!(key, Some("mod" | "cmid" | "children"))
    })
}

/// `--- |` and `--- >-` close too: they make the whole file valid YAML, and the Python tool allows them.
fn closes(line: &str) -> bool {
    let line = line.trim_end();
    let block_header =
        |rest: &str| rest.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
    matches!(line, "---" | "...")
        || line.strip_prefix("--- ").and_then(|rest| rest.strip_prefix(['|', '>'])).is_some_and(block_header)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn body(text: &str) -> &str {
        match split(text) {
            Split::Parts { body, .. } => &text[body..],
            _ => text,
        }
    }

    #[test]
    fn a_rule_at_the_top_is_content() {
        for text in
            ["---\nText\n", "---\nText\n\n---\nMore\n", "---\n# Title\n---\n", "---\n\nNote: this\n\n---\n"]
        {
            assert_eq!(split(text), Split::Whole, "{text:?}");
        }
    }

    #[test]
    fn the_front_matter_of_other_tools_is_stripped() {
        assert_eq!(body("---\ntitle: A\n---\nText\n"), "Text\n");
        assert_eq!(body("---\n---\nText\n"), "Text\n");
    }

    #[test]
    fn a_broken_manifest_is_never_taken_for_content() {
        assert_eq!(body("---\nmod: page\n  x: [\n---\nText\n"), "Text\n");
        assert_eq!(split("---\nmod: page\n\nText\n"), Split::Unclosed);
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn the_body_comes_back_whole(
            before in "( ?\n){0,2}", spaces in " {0,2}", closing in "---|\\.\\.\\.|--- \\|", text in "(\\PC{0,8}\n|---\n)*"
        ) {
            let file = format!("{before}---{spaces}\nmod: page\n{closing}{spaces}\n{text}");
            prop_assert_eq!(body(&file), text);
        }

        #[test]
        fn any_text_splits_at_a_line_start(text in "(---|\\.\\.\\.|\n|mod:|a: |\\[|\\PC)*") {
            if let Split::Parts { head, body } = split(&text) {
                prop_assert!(head.ends_with('\n') && head.len() < body && text.is_char_boundary(body));
            }
        }
    }
}
