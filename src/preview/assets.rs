//! The preview's own scripts and styles, which are part of the binary, and the site's theme.

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use mdl_content::render::filters::MathJax;
use regex::Regex;

use super::Live;

const CSS: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

/// In a layer, our look for content gives way to the site's theme.
const STYLES: &str = concat!(
    "@layer content {\n",
    include_str!("../../static/content.css"),
    "}\n",
    include_str!("../../static/preview.css"),
    include_str!("../../static/picker.css"),
    include_str!("../../static/quiz.css")
);

pub async fn file(Path(name): Path<String>) -> Response {
    let (kind, body) = match &*name {
        "preview.css" => (CSS, STYLES),
        "preview.js" => (SCRIPT, include_str!("../../static/preview.js")),
        "controls.js" => (SCRIPT, include_str!("../../static/controls.js")),
        "quiz.js" => (SCRIPT, include_str!("../../static/quiz.js")),
        "answers.js" => (SCRIPT, include_str!("../../static/answers.js")),
        "lines.js" => (SCRIPT, include_str!("../../static/lines.js")),
        "picker.js" => (SCRIPT, include_str!("../../static/picker.js")),
        "morph.js" => (SCRIPT, include_str!("../../static/morph.js")),
        "icon.svg" => ("image/svg+xml", include_str!("../../static/icon.svg")),
        _ => return StatusCode::NOT_FOUND.into_response(),
    };
    ([(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "no-cache")], body).into_response()
}

/// A site's stylesheet, made to apply to course content alone.
pub struct Theme {
    css: Bytes,
    pub(super) version: u64,
    pub(super) mathjax: MathJax,
}

impl Theme {
    pub fn new(css: &str) -> Self {
        let pattern = |pattern| Regex::new(pattern).expect("a constant");
        // Fonts and pictures would be fetched from the site, or from wherever it gets them.
        let css =
            pattern(r#"@font-face\s*\{[^}]*\}|@(import|charset)\s*(url\([^)]*\)|"[^"]*"|'[^']*')[^;]*;"#)
                .replace_all(css, "");
        let css = pattern(r#"url\(\s*['"]?(https?:|/)[^)]*\)"#).replace_all(&css, "none");
        let css = pattern(r"(^|[{},/]\s*)(?::root|body)(\s*[,{])").replace_all(&css, "$1:scope$2");
        let css = format!("@scope ([data-field]) {{\n{}\n}}\n", css.trim_start_matches('\u{feff}'));
        // Moodle 5.0 brought both Bootstrap 5, whose variables start so, and MathJax 3.
        let mathjax = if css.contains("--bs-body-") { MathJax::Three } else { MathJax::Two };
        Self { mathjax, version: mdl_base::disk::hash(&css), css: css.into() }
    }
}

pub async fn theme(State(live): State<Arc<Live>>) -> Response {
    match &live.sync_views.borrow().theme {
        Some(theme) => {
            ([(header::CONTENT_TYPE, CSS), (header::CACHE_CONTROL, "max-age=86400")], theme.css.clone())
                .into_response()
        }
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_theme_styles_only_content_and_fetches_nothing() {
        let theme = Theme::new(
            "@import url(https://a.test/x?a;b);:root{--a:1}body{color:red}@font-face{src:url(/f)}.b tbody{background:url('//a.test/i')}",
        );
        assert_eq!(
            theme.css,
            "@scope ([data-field]) {\n:scope{--a:1}:scope{color:red}.b tbody{background:none}\n}\n"
        );
    }
}
