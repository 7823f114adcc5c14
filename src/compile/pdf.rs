//! The PDF that a module has compiled from Typst, or printed from its own Markdown.

use std::path::{Path, PathBuf};

use base64::prelude::*;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_content::render::print::Paper;
use mdl_content::render::typst::Outputs;
use mdl_content::render::{Attachment, Attachments, Content};
use mdl_core::Format;

use super::Module;
use super::module::Surroundings;

#[derive(Clone)]
pub struct Pdf {
    pub source: PathBuf,
    /// After an error, the last good one.
    pub file: Option<Attachment>,
    /// Pictures for the preview.
    pub pages: Vec<Attachment>,
}

impl Module {
    /// Compiles what the manifest names under `pdf`, and adds it to the module's own files, or else to its text.
    pub(super) fn add_pdf(&mut self, previous: Option<&Self>, around: &mut Surroundings<'_>) {
        let (spec, manifest) = (self.spec.clone(), self.manifest.clone());
        let Some(written) = &spec.pdf else { return };
        let source = around.loader.locate(manifest.dir(), &written.text);
        if paths::language(&source) == "md" {
            let problem = self.attach_own_text(&source, around).err();
            return self.diagnostics.extend(problem.map(|error| error.or_at(|| manifest.place(written.at))));
        }
        let mut pdf = Pdf {
            source: source.clone(),
            ..previous.and_then(|previous| previous.pdf.clone()).unwrap_or(Pdf {
                source: PathBuf::new(),
                file: None,
                pages: Vec::new(),
            })
        };
        let compiled = if source.is_file() {
            around.compiled.push(source.clone());
            let compiled = around
                .documents
                .as_mut()
                .and_then(|documents| documents.get(&source, Outputs::PDF, around.settings));
            self.awaits_link |= compiled.is_none();
            compiled
        } else {
            self.diagnostics
                .extend(around.loader.file(&source).err().map(|error| error.at(manifest.place(written.at))));
            None
        };
        if let Some(compiled) = compiled {
            self.diagnostics.extend(compiled.paged_problems().iter().cloned());
            self.imports.extend(compiled.inputs.iter().cloned());
            if let Some(paged) = &compiled.paged
                && let Some(Ok(bytes)) = paged.pdf.as_ref().map(|pdf| BASE64_STANDARD.decode(pdf))
            {
                let name = names::stored(&paths::file_name(&source.with_extension("pdf")));
                let page = |(index, svg): (usize, &String)| Attachment {
                    name: format!("{}.svg", index + 1),
                    content: Content::Bytes(svg.as_bytes().into()),
                };
                pdf.file = Some(Attachment { name, content: Content::Bytes(bytes.into()) });
                pdf.pages = paged.pages.iter().enumerate().map(page).collect();
            }
        }
        if let Some(Err(error)) = pdf.file.as_ref().map(|file| self.attach(file)) {
            self.diagnostics.push(error.at(manifest.place(written.at)));
        }
        self.pdf = Some(pdf);
    }

    /// It has what students read in Moodle.
    fn attach_own_text(&mut self, source: &Path, around: &mut Surroundings<'_>) -> Result<(), Diagnostic> {
        if self.diagnostics.iter().any(Diagnostic::is_error) {
            return Ok(());
        }
        let mut paper = Paper::new(around.settings, false);
        self.texts.iter().for_each(|(_, text)| paper.add_text(text, 0));
        let name = names::stored(&paths::file_name(&source.with_extension("pdf")));
        let pdf = paper.to_pdf(self.spec.name.as_ref().or(self.heading.as_ref()).unwrap_or(&name));
        self.diagnostics.extend(paper.problems);
        around.loader.reads.extend(paper.reads);
        self.attach(&Attachment { name, content: Content::Bytes(pdf?.into()) })
    }

    fn attach(&mut self, pdf: &Attachment) -> Result<(), Diagnostic> {
        let row = self.spec.kind.row();
        let with_pdf = |files: &[Attachment]| {
            let mut all = Attachments::default();
            files
                .iter()
                .chain([pdf])
                .try_for_each(|file| all.list(&file.name, file.content.clone()))
                .map(|()| all.into_vec())
        };
        if row.files.is_some() {
            self.files = Some(with_pdf(self.files.as_deref().unwrap_or_default())?);
            return Ok(());
        }
        let is_incomplete = self.texts.len() < self.spec.texts.len();
        let main =
            self.texts.iter_mut().find(|(field, text)| *field == row.main && text.format == Format::HTML);
        match main.map(|(_, text)| text) {
            // The last good text has it already.
            Some(text)
                if text.files.iter().any(|file| file.name == pdf.name && file.content.path().is_none()) => {}
            Some(text) => {
                let link = format!(
                    "<p><a href=\"{PLUGINFILE}{}\">{}</a></p>\n",
                    names::encode(&pdf.name),
                    html_escape::encode_text(&pdf.name)
                );
                (text.files, text.text) = (with_pdf(&text.files)?, format!("{}{link}", text.text));
                for own in text.for_teachers.iter_mut() {
                    (own.files, own.text) = (with_pdf(&own.files)?, format!("{}{link}", own.text));
                }
            }
            None if is_incomplete => {}
            None => {
                return Err(Diagnostic::error("`pdf` needs a text in HTML that can link to it")
                    .hint("set `markdown: html`, or use `mod: resource`"));
            }
        }
        Ok(())
    }
}
