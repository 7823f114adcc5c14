//! A rich text as students get it, with its addresses pointing into the preview.

use maud::{Markup, PreEscaped, html};
use mdl_content::render::{self, UNPUBLISHED, WWWROOT, filters};
use mdl_core::question::marking::Comma;
use mdl_core::{Field, Format};

use super::View;
use crate::compile::Placed;
use crate::preview::files;

/// What the look of a text depends on, beside itself.
#[derive(Clone, Copy, Hash)]
pub struct Reader<'a> {
    /// `None` shows every language, as a site without those filters does.
    pub language: Option<&'a str>,
    pub mathjax: filters::MathJax,
    pub comma: Comma,
}

impl<'a> View<'a> {
    pub fn reader(self) -> Reader<'a> {
        let dialect = &self.snapshot.config.build.dialect;
        Reader {
            language: Some(self.language.unwrap_or(&dialect.language))
                .filter(|language| !language.is_empty()),
            mathjax: self.sync_view.theme.as_ref().map(|theme| theme.mathjax).unwrap_or_default(),
            comma: dialect.comma.unwrap_or(Comma::Thousands),
        }
    }

    pub(super) fn field(self, item: Placed<'_>, field: Field) -> Markup {
        let text =
            item.module.text(field).map(|text| if self.student.is_some() { text } else { text.previewed() });
        // Moodle shows the summary of a greyed section.
        let Some(text) = text.filter(|_| self.is_open(item) || field == Field::Summary) else {
            return html! {};
        };
        let address = |name: &str| {
            text.files
                .iter()
                .find(|file| file.name == name)
                .map(|file| files::address(item.module, field.key(), file))
        };
        html! { div data-field=(field) { (PreEscaped(shown(&render::replace_references(text.html(), address), text.format, self.reader()))) } }
    }
}

/// HTML after Moodle's filters.
pub(super) fn shown(html: &str, format: Format, reader: Reader<'_>) -> String {
    let html = to_preview(html);
    let chosen =
        reader.language.map_or((&*html).into(), |language| filters::languages::choose(&html, language));
    contained(&if format == Format::PLAIN { html.clone() } else { filters::apply(&chosen, reader.mathjax) })
}

/// Links to modules and sections lead to their pages here.
pub(super) fn to_preview(html: &str) -> String {
    let mut pieces = html.split(WWWROOT);
    let first = pieces.next().unwrap_or_default().to_owned();
    let linked = pieces.fold(first, |html, piece| match piece.split_once(".php?id=") {
        Some(("/course/section", rest)) => html + "/s/" + rest,
        Some((script, rest)) if script.starts_with("/mod/") && !script.contains(['"', ' ']) => {
            html + "/m/" + rest
        }
        _ => html + piece,
    });
    linked.replace(UNPUBLISHED, "")
}

/// With every tag closed and no stray end tag, content cannot reach beyond its element.
fn contained(html: &str) -> String {
    let mut fragment = scraper::Html::parse_fragment(html);
    // These act on the whole page, or never end.
    let escapes = |element: &scraper::node::Element| matches!(element.name(), "meta" | "base" | "plaintext");
    let unwanted: Vec<_> = fragment
        .tree
        .nodes()
        .filter(|node| node.value().as_element().is_some_and(escapes))
        .map(|node| node.id())
        .collect();
    for id in unwanted {
        fragment.tree.get_mut(id).iter_mut().for_each(|node| node.detach());
    }
    // The parser drops a line break at the start of `pre`, and the serialiser does not put it back.
    fragment.root_element().inner_html().replace("<pre>\n", "<pre>\n\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn content_stays_inside_its_element() {
        assert_eq!(
            contained("a</div></main><meta http-equiv=refresh content=0><b>c<!-- d"),
            "a<b>c<!-- d--></b>"
        );
    }
}
