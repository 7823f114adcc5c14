//! Makes a rich text of a compiled document: its images and `<attachments>` become files.

use std::path::Path;

use base64::prelude::*;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::Stamp;
use mdl_base::html;
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_core::Format;

use super::{Compiled, IMAGE, Image, ImageSource, Metadata};
use crate::audience::Use;
use crate::render::links::Linker;
use crate::render::{Attachments, Content, Context, Link, RichText, filters};

/// `None` if the document at `path` did not compile. `<attachments>` are relative to
/// `manifest_dir`, as in the Python tool, or else to the document.
pub fn rich_text(
    path: &Path,
    compiled: &Compiled,
    manifest_dir: &Path,
    mut files: Attachments,
    context: &mut Context<'_>,
) -> Option<RichText> {
    context.problems.extend(compiled.diagnostics.iter().cloned());
    let body = compiled.html.as_ref()?;
    let dirs = [manifest_dir, paths::parent(path)];
    for listed in &compiled.attachments {
        if let Err(error) = attach(listed, compiled, dirs, &mut files, context) {
            context.problems.push(error.at(listed.place.clone()));
        }
    }
    let body = &if context.dialect.is_some() { super::mathml::for_editor(body) } else { body.clone() };
    let id_prefix = context.id_prefix;
    let mut linker = Linker { dir: paths::parent(path), files, context };
    let text = html::rewrite_links(body, &mut |link: Link<'_>| {
        let place = || {
            let written = compiled.links.iter().find(|(url, _)| url == link.url);
            written.map_or_else(|| Place::start_of(path), |(_, place)| place.clone())
        };
        let Some(image) =
            link.url.strip_prefix(IMAGE).and_then(|n| compiled.images.get(n.parse::<usize>().ok()?))
        else {
            return linker.resolve(link.url, &place);
        };
        let content = content(image, linker.context, &place)
            .map_err(|error| linker.context.problems.push(error.at(place())))
            .ok()?;
        Some(format!("{PLUGINFILE}{}", names::encode(&linker.files.refer(&image.name, content))))
    });
    let text = filters::protect(&html::prefix_ids(&text, id_prefix));
    Some(RichText {
        text,
        format: Format::HTML,
        html: None,
        files: linker.files.into_vec(),
        source: Some(path.into()),
        links: Vec::new(),
        for_teachers: None,
    })
}

fn attach(
    listed: &Metadata,
    compiled: &Compiled,
    dirs: [&Path; 2],
    files: &mut Attachments,
    context: &mut Context<'_>,
) -> Result<(), Diagnostic> {
    for value in listed.values() {
        let written = value.as_str().ok_or_else(|| {
            Diagnostic::error("expected a file name in `<attachments>`")
                .hint("write `#metadata(\"slides.pdf\")<attachments>`")
        })?;
        // Templates list each image as it was typed, even from a subfolder. Those are attached where they are shown.
        if compiled.images.iter().any(|image| image.written.as_deref() == Some(written)) {
            continue;
        }
        let [first, second] = dirs.map(|dir| context.loader.locate(dir, written));
        let found = [&first, &second]
            .into_iter()
            .find(|path| matches!(context.loader.look(path), Stamp::File { .. }));
        let file = context.admit(found.unwrap_or(&first), Use::Listed, &|| listed.place.clone())?;
        files.list(&paths::file_name(&first), file.into())?;
    }
    Ok(())
}

fn content(
    image: &Image,
    context: &mut Context<'_>,
    place: &dyn Fn() -> Place,
) -> Result<Content, Diagnostic> {
    match &image.source {
        ImageSource::File(path) => context.admit(path, Use::Listed, place).map(Content::from),
        ImageSource::Base64(data) => match BASE64_STANDARD.decode(data) {
            Ok(bytes) => Ok(Content::Bytes(bytes.into())),
            Err(error) => Err(Diagnostic::error(format!("the image `{}` is damaged: {error}", image.name))),
        },
    }
}
