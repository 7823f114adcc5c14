//! Moodle's default filters: what they do to a text, and how generated HTML avoids their damage.

pub(super) mod emoticons;
pub mod languages;
pub(super) mod mathjax;
mod media;
mod protect;
#[cfg(test)]
mod tests;
mod tex;
mod typeset;
mod urls;

pub use protect::protect;
pub use tex::MathJax;

/// With only its formulas turned into MathML.
pub fn with_mathml(html: &str) -> String {
    typeset::all(html.replace("<nolink>", "").replace("</nolink>", ""), MathJax::Three)
}

/// What a student's browser shows of `html`. The filters run in Moodle's order, and MathJax last.
pub fn apply(html: &str, version: MathJax) -> String {
    let html = mathjax::escape_braced_tags(html);
    let html = emoticons::replace(&html);
    let html = urls::link(&html);
    // Moodle takes this tag of its own out once the filters are done.
    let html = media::embed(&html).replace("<nolink>", "").replace("</nolink>", "");
    if mathjax::formulas(&html).is_empty() { html } else { typeset::all(html, version) }
}
