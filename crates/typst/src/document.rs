//! Compiles one document and takes from it the body, the images and the metadata.

use base64::prelude::*;
use mdl_base::diagnostic::{Diagnostic, Place, Severity};
use mdl_base::names::PLUGINFILE;
use mdl_base::paths;
use mdl_content::render::typst::{Compiled, IMAGE, Image, ImageSource, Job, Metadata};
use sha1::{Digest, Sha1};
use typst::diag::{Severity as TypstSeverity, SourceDiagnostic};
use typst::foundations::{Content, Label, NativeElement, PathOrStr, Selector, Value};
use typst::introspection::{Introspector, MetadataElem};
use typst::loading::{DataSource, LoadSource};
use typst::syntax::{DiagSpan, VirtualRoot};
use typst::utils::PicoStr;
use typst::visualize::ImageElem;
use typst::{World as _, WorldExt};
use typst_html::{HtmlDocument, HtmlElement, HtmlNode, HtmlOptions, attr, tag};

use super::world::World;

pub fn compile(world: &World, job: &Job) -> Compiled {
    let mut compiled = Compiled::default();
    if world.main.is_none() {
        let error = Diagnostic::error(format!(
            "the document lies outside Typst's root, `{}`",
            paths::show(world.root())
        ));
        compiled
            .diagnostics
            .push(error.at(Place::start_of(&world.path)).hint("set `TYPST_ROOT` to a folder above it"));
        return compiled;
    }
    if job.variants > 0 {
        return super::vary::variants(world, job.variants);
    }
    if job.outputs.html {
        let result = typst::compile::<HtmlDocument>(world);
        let errors = result
            .output
            .and_then(|document| export(world, document, &mut compiled))
            .err()
            .unwrap_or_default();
        // The first is shown for every HTML export. The second is about Typst's own SVG renderer, which is not used.
        let standing = ["html export is under active development", "image contains foreign object"];
        let warnings = result
            .warnings
            .iter()
            .filter(|warning| !standing.iter().any(|text| warning.message.contains(text)));
        compiled
            .diagnostics
            .extend(errors.iter().chain(warnings).map(|diagnostic| convert(world, diagnostic)));
        compiled
            .diagnostics
            .extend(compiled.html.iter().flat_map(|_| super::print_styles::find(world)).collect::<Vec<_>>());
    }
    if job.outputs.pdf {
        compiled.paged = Some(super::paged::compile(world, job.with_pages, &mut compiled.unlabelled));
    }
    let (inputs, file_problems) = world.take_seen();
    compiled.inputs = inputs;
    // A file with conflict markers may compile, and what Typst says about it otherwise misleads.
    if file_problems.iter().any(Diagnostic::is_error) {
        return Compiled { inputs: compiled.inputs, diagnostics: file_problems, ..Compiled::default() };
    }
    compiled.paged.iter_mut().for_each(|paged| paged.diagnostics.extend(file_problems.clone()));
    compiled.diagnostics.extend(file_problems);
    compiled
}

fn export(
    world: &World,
    mut document: HtmlDocument,
    compiled: &mut Compiled,
) -> typst::diag::SourceResult<()> {
    compiled.frontmatter = metadata(world, &document, "frontmatter");
    compiled.unlabelled = unlabelled(world, document.introspector().as_ref());
    compiled.attachments = metadata(world, &document, "attachments");
    compiled.dependencies = metadata(world, &document, "dependencies");

    for (span, problem) in super::losses::find(&document) {
        compiled
            .diagnostics
            .push(problem.at(place(world, span.into()).unwrap_or_else(|| Place::start_of(&world.path))));
    }

    let child = |parent: &HtmlElement, tag| {
        parent.children.iter().find_map(|node| match node {
            HtmlNode::Element(element) if element.tag == tag => Some(element.clone()),
            _ => None,
        })
    };
    let mut body = HtmlElement::new(tag::body);
    // Equations of several lines need the stylesheet from the head, which works in the body too.
    let styles = child(document.root(), tag::head).into_iter().flat_map(|head| head.children);
    body.children.extend(
        styles.filter(|node| matches!(node, HtmlNode::Element(element) if element.tag == tag::style)),
    );
    let style_count = body.children.len();
    body.children
        .extend(child(document.root(), tag::body).unwrap_or_else(|| document.root().clone()).children);
    // At the end, the stylesheet leaves the first child to be what the author wrote first.
    body.children.make_mut().rotate_left(style_count);

    let elements = document.introspector().query(&ImageElem::ELEM.select());
    let originals = elements
        .iter()
        .filter_map(|content| content.to_packed::<ImageElem>())
        .map(|image| (&**image, false))
        .collect();
    Walk { world, originals, compiled }.element(&mut body);

    *document.root_mut() = body;
    let html = typst_html::html(&document, &HtmlOptions { pretty: true })?;
    let inner = html
        .split_once("<body>")
        .and_then(|(_, rest)| rest.rsplit_once("</body>"))
        .map_or("", |(inner, _)| inner);
    compiled.html = Some(if inner.trim().is_empty() { String::new() } else { format!("{}\n", inner.trim()) });
    Ok(())
}

fn metadata(world: &World, document: &HtmlDocument, label: &str) -> Vec<Metadata> {
    let label = Label::new(PicoStr::intern(label)).expect("the label is not empty");
    let found = document.introspector().query(&Selector::Label(label));
    let read = |element: &typst::foundations::Packed<MetadataElem>| Metadata {
        value: serde_json::to_value(&element.value).unwrap_or_default(),
        place: place(world, element.span().into()).unwrap_or_else(|| Place::start_of(&world.path)),
    };
    found.iter().filter_map(|content| content.to_packed()).map(read).collect()
}

pub fn unlabelled(world: &World, document: &dyn Introspector) -> Option<Diagnostic> {
    let all = document.query(&MetadataElem::ELEM.select());
    let has_label =
        |content: &&Content| content.label().is_some_and(|label| label.resolve().as_str() == "frontmatter");
    let has_kind = |content: &&Content| {
        content
            .to_packed::<MetadataElem>()
            .is_some_and(|element| matches!(&element.value, Value::Dict(keys) if keys.contains("mod")))
    };
    let found = all.iter().find(has_kind).filter(|_| !all.iter().any(|content| has_label(&content)))?;
    let warning = Diagnostic::warning(
        "this metadata has `mod` but not the label `<frontmatter>`, so it is no manifest",
    );
    let place = place(world, found.span().into()).unwrap_or_else(|| Place::start_of(&world.path));
    Some(warning.at(place).hint("write `<frontmatter>` right after it"))
}

/// Goes through the body, swapping each image's `src` for its number.
struct Walk<'a> {
    world: &'a World,
    /// The document's images in order, and whether an `img` has been matched with each.
    originals: Vec<(&'a ImageElem, bool)>,
    compiled: &'a mut Compiled,
}

impl Walk<'_> {
    fn element(&mut self, element: &mut HtmlElement) {
        if element.tag == tag::img
            && let Some(src) = element.attrs.get_mut(attr::src)
            && let Some(image) = self.image(src)
        {
            *src = format!("{IMAGE}{}", self.compiled.images.len()).into();
            self.compiled.images.push(image);
        }
        // Boost lets images overflow and draws no lines in tables, unless they have its classes.
        let class = [(tag::img, "img-fluid"), (tag::table, "table table-bordered w-auto")]
            .into_iter()
            .find(|(tag, _)| *tag == element.tag);
        if let Some((_, class)) = class.filter(|_| element.attrs.get(attr::class).is_none()) {
            element.attrs.push(attr::class, class);
        }
        if element.tag == tag::mathml::math
            && element.attrs.get(attr::mathml::display).is_some()
            && element.attrs.get(attr::style).is_none()
        {
            element.attrs.push(attr::style, "margin-bottom: 1rem");
        }
        if let Some(url) =
            element.attrs.get(attr::href).or(element.attrs.get(attr::src)).filter(|url| !url.starts_with('#'))
            && let Some(place) = place(self.world, element.span.into())
        {
            self.compiled.links.push((url.to_string(), place));
        }
        for child in element.children.make_mut() {
            if let HtmlNode::Element(child) = child {
                self.element(child);
            }
        }
    }

    /// Typst writes a `data:` URI, and moodular `@@PLUGINFILE@@/` plus the path as it was typed.
    fn image(&mut self, src: &str) -> Option<Image> {
        if let Some(typed) = src.strip_prefix(PLUGINFILE) {
            let original = self.claim(|image| written(image).as_deref() == Some(typed))?;
            return Some(self.describe(Some(original), original.source.derived.data.as_slice(), ""));
        }
        let (kind, data) = src.strip_prefix("data:image/")?.split_once(";base64,")?;
        let bytes = BASE64_STANDARD.decode(data).ok()?;
        let original = self.claim(|image| image.source.derived.data.as_slice() == bytes);
        Some(self.describe(original, &bytes, kind.trim_end_matches("+xml")))
    }

    /// The first image that `matches`, preferring one not yet claimed: two folders may both have a `fig.png`.
    fn claim<'e>(&mut self, matches: impl Fn(&ImageElem) -> bool) -> Option<&'e ImageElem>
    where
        Self: 'e,
    {
        let (image, claimed) = self
            .originals
            .iter_mut()
            .filter(|(image, _)| matches(image))
            .min_by_key(|(_, claimed)| *claimed)?;
        *claimed = true;
        Some(*image)
    }

    fn describe(&self, original: Option<&ImageElem>, bytes: &[u8], extension: &str) -> Image {
        let file = original.and_then(|image| match image.source.derived.source.v {
            LoadSource::Path(id) => Some(id),
            LoadSource::Bytes => None,
        });
        let in_course =
            file.filter(|id| *id.root() == VirtualRoot::Project).and_then(|id| self.world.path_of(id));
        let name = file.and_then(|id| id.vpath().file_name().map(String::from));
        Image {
            name: name.unwrap_or_else(|| {
                format!("image-{}.{extension}", &format!("{:x}", Sha1::digest(bytes))[..8])
            }),
            written: original.and_then(written),
            source: in_course
                .map_or_else(|| ImageSource::Base64(BASE64_STANDARD.encode(bytes)), ImageSource::File),
        }
    }
}

fn written(image: &ImageElem) -> Option<String> {
    match &image.source.source {
        DataSource::Path(PathOrStr::Str(path)) => Some(path.to_string()),
        _ => None,
    }
}

pub fn convert(world: &World, diagnostic: &SourceDiagnostic) -> Diagnostic {
    let dropped =
        diagnostic.message.contains("was ignored during") && !diagnostic.message.starts_with("page set rule");
    let severity = match diagnostic.severity {
        TypstSeverity::Error => Severity::Error,
        TypstSeverity::Warning if dropped => Severity::Loss,
        TypstSeverity::Warning => Severity::Warning,
    };
    let mut hints: Vec<_> = diagnostic
        .hints
        .iter()
        .map(|hint| hint.v.replace("the `--root` argument", "`TYPST_ROOT`"))
        .map(String::from)
        .collect();
    if severity == Severity::Loss {
        hints.push("students will not see it; wrap it in `html.frame(..)` to show it as a picture".into());
    }
    // A teacher can change their own call into a package, but not the package.
    let spans: Vec<DiagSpan> = std::iter::once(diagnostic.span)
        .chain(diagnostic.trace.iter().map(|call| call.span.into()))
        .collect();
    let own = spans.iter().filter(|span| span.id().is_some_and(|id| *id.root() == VirtualRoot::Project));
    let place = own.chain(&spans).find_map(|&span| place(world, span));
    Diagnostic {
        severity,
        message: diagnostic.message.to_string(),
        hint: Some(hints.join("; ")).filter(|hint| !hint.is_empty()),
        place: Some(place.unwrap_or_else(|| Place::start_of(&world.path))),
    }
}

pub fn place(world: &World, span: DiagSpan) -> Option<Place> {
    let id = span.id()?;
    Some(Place::in_text(&world.path_of(id)?, world.source(id).ok()?.text(), world.range(span)?.start))
}
