//! Compiles a document to a PDF, and to a picture of each page.

use base64::prelude::*;
use mdl_base::diagnostic::Diagnostic;
use mdl_content::render::typst::Paged;
use typst::foundations::{Label, Selector, Smart};
use typst::introspection::Introspector;
use typst::layout::{Frame, FrameItem};
use typst::model::Document;
use typst::utils::PicoStr;
use typst_layout::PagedDocument;
use typst_pdf::PdfOptions;

use super::document;
use super::world::World;

pub fn compile(world: &World, with_pages: bool, unlabelled: &mut Option<Diagnostic>) -> Paged {
    let (result, mut paged) = (typst::compile::<PagedDocument>(world), Paged::default());
    let exported = result.output.and_then(|document| {
        super::hidden::refuse_in_headings(document.introspector().as_ref())?;
        // With no time of creation and no version in it, the same document is the same bytes.
        let options = PdfOptions {
            creator: Smart::Custom(Some("Typst".into())),
            timestamp: None,
            ..PdfOptions::default()
        };
        paged.pdf = Some(BASE64_STANDARD.encode(typst_pdf::pdf(&document, &options)?));
        let pages = document.pages().iter().filter(|_| with_pages);
        paged.pages = pages.map(|page| typst_svg::svg(page, &Default::default())).collect();
        paged.title = document.info().title.as_ref().map(|title| title.to_string());
        paged.is_blank = document.pages().iter().all(|page| is_blank(&page.frame));
        let label = Label::new(PicoStr::intern("frontmatter")).expect("the label is not empty");
        paged.has_frontmatter = !document.introspector().query(&Selector::Label(label)).is_empty();
        *unlabelled = document::unlabelled(world, document.introspector().as_ref());
        Ok(())
    });
    let errors = exported.err().unwrap_or_default();
    paged.diagnostics =
        errors.iter().chain(&result.warnings).map(|problem| document::convert(world, problem)).collect();
    paged
}

fn is_blank(frame: &Frame) -> bool {
    frame.items().all(|(_, item)| match item {
        FrameItem::Group(group) => is_blank(&group.frame),
        item => matches!(item, FrameItem::Tag(_)),
    })
}
