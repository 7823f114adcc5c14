//! Keeps what `hide` hides out of a PDF's bookmarks and outlines, which Typst makes from every heading.

use typst::diag::{SourceResult, bail};
use typst::foundations::{NativeElement, Recipe, Smart, Styles, Transformation};
use typst::introspection::Introspector;
use typst::layout::HideElem;
use typst::model::HeadingElem;
use typst::syntax::Span;

/// As `#show hide: set heading(outlined: false, bookmarked: false)`.
pub fn unlisted_headings() -> Recipe {
    let mut styles = Styles::new();
    styles.set(HeadingElem::outlined, false);
    styles.set(HeadingElem::bookmarked, Smart::Custom(false));
    Recipe::new(Some(HideElem::ELEM.select()), Transformation::Style(styles), Span::detached())
}

pub fn refuse_in_headings(document: &dyn Introspector) -> SourceResult<()> {
    for heading in document.query(&HeadingElem::ELEM.select()) {
        if heading.query_first_naive(&HideElem::ELEM.select()).is_some() {
            bail!(
                heading.span(), "the PDF's bookmarks would show what this heading hides";
                hint: "move the `hide` out of the heading"
            );
        }
    }
    Ok(())
}
