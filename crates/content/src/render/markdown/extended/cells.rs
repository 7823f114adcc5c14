//! Cells of code as students see them: without their options, and folded where they ask for that.

use mdl_base::html::edits::Edits;
use mdl_base::pattern;
use serde_json::Value;

use super::Expanded;
use super::fences::{Fence, fences};
use crate::language::in_language;

impl Fence {
    /// That of a cell, such as `{python}` or `{r setup}`. A diagram is none.
    pub fn engine(&self) -> Option<&str> {
        let name = pattern!(r"^\{([a-zA-Z][\w+]*)[ ,}]").captures(&self.info)?.get(1)?.as_str();
        (!super::diagrams::LANGUAGES.contains(&name)).then_some(name)
    }

    /// Its lines such as `#| echo: false`, and its code.
    pub fn halves(&self) -> (&str, &str) {
        let options = pattern!(r"\A(?:\s*(?:#|//|--|%%) ?\|(?: .*)?\n)*").find(&self.code);
        self.code.split_at(options.map_or(0, |own| own.end()))
    }

    /// From those lines, or from knitr's `{r, eval=FALSE}`.
    pub fn cell_option(&self, name: &str) -> Option<&str> {
        let in_lines = self.halves().0.lines().filter_map(|line| line.split_once('|')?.1.split_once(':'));
        let in_head =
            self.info.trim_end_matches('}').split([',', ' ']).filter_map(|pair| pair.split_once('='));
        let (_, value) = in_lines.chain(in_head).find(|(key, _)| key.trim().replace('.', "-") == name)?;
        Some(value.split(" #").next()?.trim().trim_matches(['"', '\'']))
    }

    pub fn is_off(&self, name: &str) -> bool {
        self.cell_option(name)
            .is_some_and(|value| ["false", "f", "no", "hide"].contains(&&*value.to_lowercase()))
    }

    /// Whether it has `output` or `eval`, or a near miss of those, with a value that does not plainly show its results.
    pub fn may_hide_output(&self) -> bool {
        let mut options = self.halves().0.lines().filter_map(|line| line.split_once('|')?.1.split_once(':'));
        options.any(|(key, value)| {
            ["output", "eval"].iter().any(|own| strsim::osa_distance(key.trim(), own) <= 1)
                && !["true", "asis"].contains(&value.trim())
        })
    }
}

/// A block of code that nothing in `code` can close.
pub fn fenced(info: &str, code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let rule = "`".repeat(longest.max(2) + 1);
    format!("{rule}{info}\n{}\n{rule}", code.trim_start_matches('\n').trim_end())
}

/// A cell's HTML as one block of Markdown. `None` if it needs a script.
pub fn html_output(html: &str) -> Option<String> {
    let html = pattern!(r"(?is)<style\b.*?</style>").replace_all(html, "");
    let lines: Vec<_> = html.lines().filter(|line| !line.trim().is_empty()).collect();
    let html = lines
        .join("\n")
        .replace("<table border=\"1\" class=\"dataframe\"", "<table class=\"table table-sm\"");
    (!pattern!(r"(?i)<script\b|<iframe\b").is_match(&html))
        .then(|| format!("<div style=\"overflow-x:auto\">\n{html}\n</div>"))
}

pub fn dress(expanded: &mut Expanded, meta: &Value, language: &str) {
    if !["|", "code-fold"].iter().any(|sign| expanded.text.contains(sign)) && meta.is_null()
        || !expanded.text.contains("``{")
    {
        return;
    }
    let by_default =
        [&meta["code-fold"], &meta["format"]["html"]["code-fold"]].into_iter().find(|own| !own.is_null());
    let by_default = by_default.map(|own| own.as_str().map_or(own.to_string(), String::from));
    let mut edits = Edits::default();
    for fence in fences(&expanded.text).iter().filter(|fence| fence.engine().is_some()) {
        let (options, code) = fence.halves();
        let block = fenced(&fence.info, code);
        match fence.cell_option("code-fold").or(by_default.as_deref()) {
            Some(fold @ ("true" | "show")) => {
                let summary = fence
                    .cell_option("code-summary")
                    .unwrap_or(in_language("Code|Code|Code|Código|Codice|Code|Código", language));
                let (open, summary) =
                    (if fold == "show" { " open" } else { "" }, html_escape::encode_text(summary));
                fence.replace(
                    &expanded.text,
                    &format!("<details{open}><summary>{summary}</summary>\n\n{block}\n\n</details>\n"),
                    &mut edits,
                );
            }
            _ if !options.is_empty() => fence.replace(&expanded.text, &block, &mut edits),
            _ => {}
        }
    }
    expanded.apply(edits);
}
