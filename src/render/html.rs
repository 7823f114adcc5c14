//! Small edits to HTML.

use std::ops::Range;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::{Link, Resolve};

pub fn rewrite_links(html: &str, resolve: Resolve<'_>) -> String {
    static URL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"( (?:src|href))="([^"]*)""#).expect("a constant"));
    let replace = |found: &Captures<'_>| {
        let url = html_escape::decode_html_entities(&found[2]);
        let new = resolve(Link { url: &url, offset: found.get_match().start() });
        format!("{}=\"{}\"", &found[1], new.as_deref().unwrap_or(&found[2]))
    };
    URL.replace_all(html, replace).into_owned()
}

pub fn body(html: &str) -> Range<usize> {
    let start = html.find("<body").and_then(|tag| Some(tag + html[tag..].find('>')? + 1));
    start.map_or(0..html.len(), |start| start..html.rfind("</body>").unwrap_or(html.len()).max(start))
}

pub fn prefix_ids(html: &str, prefix: &str) -> String {
    html.replace(" id=\"", &format!(" id=\"{prefix}")).replace("href=\"#", &format!("href=\"#{prefix}"))
}

pub fn first_heading(html: &str) -> Option<String> {
    let start = (1..=6).filter_map(|level| html.find(&format!("<h{level}"))).min()?;
    let heading = &html[start..start + html[start..].find("</h")?];
    Some(scraper::Html::parse_fragment(heading).root_element().text().collect())
}
