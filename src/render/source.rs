//! One source file on its way to HTML: its syntax expanded, its links resolved, and other notes put in.

use std::ops::Range;
use std::path::{Path, PathBuf};

use pulldown_cmark::{Event, Parser, Tag};

use super::links::{Linker, NOWHERE};
use super::markdown::extended::{EMBED, Embed, Expanded};
use super::markdown::{self, Mode, Output};
use super::{BROKEN, Content, Link, conflict_markers, filters};
use crate::config::MarkdownMode;
use crate::diagnostic::{Diagnostic, Place, Severity};
use crate::names::PLUGINFILE;
use crate::paths;
use crate::source::lead::Lead;

/// Notes that embed each other many times over would never end.
const MAX_EMBEDS: usize = 200;

pub struct Source {
    path: PathBuf,
    file: String,
    /// Where its body starts in the file.
    start: usize,
    pub body: Expanded,
    pub mode: Mode,
}

impl Source {
    pub fn place(&self, offset: usize) -> Place {
        self.place_in_file(self.body.original(offset))
    }

    fn place_in_file(&self, offset: usize) -> Place {
        Place::in_text(&self.path, &self.file, self.file.floor_char_boundary(self.start + offset))
    }
}

impl Linker<'_, '_> {
    /// Reads Markdown, HTML or plain text.
    pub fn read(&mut self, path: &Path, lead: Lead, markdown: MarkdownMode) -> Result<Source, Diagnostic> {
        let file = self.context.loader.text(path)?;
        conflict_markers::refuse(path, &file)?;
        let range = super::body(path, &file, lead)?;
        let (text, dialect, audience) = (&file[range.clone()], self.context.dialect, self.context.audience);
        let hides_comments = dialect.is_some() || self.context.is_folder_layout;
        let plain_mode = if markdown == MarkdownMode::Html { Mode::Html } else { Mode::Moodle };
        let (body, mode) = match (&*paths::language(path), dialect.filter(|_| markdown == MarkdownMode::Html))
        {
            ("md", Some(dialect)) => {
                let body = Expanded::of(text, dialect, audience, &mut |name| self.included(name));
                (body, Mode::Extended { breaks_lines: dialect.breaks_lines })
            }
            ("md", None) if hides_comments => (Expanded::without_comments(text), plain_mode),
            ("html" | "htm", _) if hides_comments => (Expanded::of_html(text), plain_mode),
            _ => (Expanded::unchanged(text), plain_mode),
        };
        let source = Source { path: path.into(), file, start: range.start, body, mode };
        self.context.has_teacher_block |= source.body.has_teacher_block;
        for (severity, note) in &source.body.notes {
            let problem = Diagnostic::new(*severity, &note.message).at(source.place_in_file(note.offset));
            self.context.problems.push(Diagnostic {
                hint: Some(note.hint.clone()).filter(|hint| !hint.is_empty()),
                ..problem
            });
        }
        Ok(source)
    }

    /// As [`Self::resolve`], and notes in `links` what has changed.
    pub fn rewrite(
        &mut self,
        url: &str,
        place: &dyn Fn() -> Place,
        links: &mut Vec<(String, String)>,
    ) -> Option<String> {
        let new = self.resolve(url, place);
        let sent = new.as_deref().unwrap_or(url);
        let hidden = sent.starts_with(PLUGINFILE).then(|| filters::emoticons::hide_in_url(sent));
        hidden.filter(|hidden| hidden != sent).or(new).inspect(|new| links.push((url.into(), new.clone())))
    }

    /// Renders `text`, which stands for the body of `source` from `offset` on.
    pub fn markdown(
        &mut self,
        source: &Source,
        text: &str,
        offset: usize,
        id_prefix: &str,
        links: &mut Vec<(String, String)>,
    ) -> Output {
        for (name, picture) in source.body.diagrams.iter().filter(|(name, _)| text.contains(name)) {
            self.files.list(name, Content::Bytes(picture.clone())).ok();
        }
        let mut resolve =
            |link: Link<'_>| self.rewrite(link.url, &|| source.place(offset + link.offset), links);
        let mut output = markdown::render(text, source.mode, id_prefix, &mut resolve);
        for note in output.notes.drain(..) {
            self.context.problems.push(
                Diagnostic::warning(note.message).at(source.place(offset + note.offset)).hint(note.hint),
            );
        }
        if matches!(source.mode, Mode::Extended { .. }) {
            output.text = output.text.replace(&format!(" href=\"{NOWHERE}\""), "");
        }
        let has_embed = !source.body.embeds.is_empty() && output.text.contains(EMBED);
        for (index, embed) in source.body.embeds.iter().enumerate() {
            let token = format!("{EMBED}{index}{EMBED}");
            if output.text.contains(&token) {
                let html = self.embedded(source, embed, id_prefix, links).unwrap_or_else(|problem| {
                    self.context.problems.push(problem.or_at(|| source.place_in_file(embed.offset)));
                    String::new()
                });
                output.text = output.text.replace(&format!("<p>{token}</p>\n"), &html).replace(&token, &html);
            }
        }
        if has_embed {
            // A formula in one of the texts endangers the braces of the others.
            output.text = filters::protect(&output.text);
        }
        output
    }

    fn included(&mut self, name: &str) -> Result<String, Diagnostic> {
        let places = [self.dir, self.context.root, self.context.boundary]
            .map(|dir| self.context.loader.locate(dir, name));
        let path = places.iter().find(|path| self.is_file(path)).unwrap_or(&places[0]);
        self.context.loader.file(path)?;
        self.refuse_to_show(path)?;
        self.context.loader.text(path)
    }

    /// Fails if showing what a file holds could be an accident.
    fn refuse_to_show(&mut self, path: &Path) -> Result<(), Diagnostic> {
        let link = (self.context.address_of)(path).unwrap_or_default();
        let (severity, reason) = match self.privacy_of(path) {
            Some(reason) => (Severity::Error, reason),
            None if link.has_answers => (Severity::Error, "holds answers"),
            None if link.url == BROKEN => (Severity::Error, "has errors"),
            None if link.absence.is_some() && self.context.is_folder_layout => {
                (Severity::Warning, "is a draft")
            }
            None => return Ok(()),
        };
        let problem =
            Diagnostic::new(severity, format!("`{}` {reason}, so it is not included", paths::show(path)));
        Err(problem.hint("put what students may see into a file of its own, whose name starts with `_`"))
    }

    fn embedded(
        &mut self,
        host: &Source,
        embed: &Embed,
        id_prefix: &str,
        links: &mut Vec<(String, String)>,
    ) -> Result<String, Diagnostic> {
        let loss = |message: String| Diagnostic::new(Severity::Loss, message);
        let path = if embed.name.is_empty() { Some(host.path.clone()) } else { self.by_name(&embed.name) };
        let path =
            path.ok_or_else(|| loss(format!("no note is called `{}`", embed.name)).hint("check its name"))?;
        if paths::language(&path) != "md" {
            return Err(loss(format!("`{}` is no Markdown, so it is not embedded", embed.name))
                .hint("link to it, or include it in a fence with `file=`"));
        }
        self.refuse_to_show(&path)?;
        let key = (path.clone(), embed.part.clone());
        self.context.embed_count += 1;
        if self.context.embedding.contains(&key) || self.context.embed_count > MAX_EMBEDS {
            return Err(loss(format!("`{}` is embedded in itself, or too often", embed.name))
                .hint("link to it instead"));
        }
        let id_prefix = format!("{id_prefix}embed{}-", self.context.embed_count);
        self.context.embedding.push(key);
        let mut inner = Linker {
            dir: paths::parent(&path),
            files: std::mem::take(&mut self.files),
            context: self.context,
        };
        let html = inner.read(&path, Lead::FrontMatter, MarkdownMode::Html).and_then(|source| {
            let text = &source.body.text;
            let range = embed.part.as_ref().map_or(Some(0..text.len()), |id| part(text, id));
            let range = range.ok_or_else(|| {
                loss(format!("`{}` has no such heading or block", embed.name)).hint("check its spelling")
            })?;
            Ok(inner.markdown(&source, &text[range.clone()], range.start, &id_prefix, links).text)
        });
        self.files = inner.files;
        self.context.embedding.pop();
        html
    }
}

/// The heading with this id and all below it, or the block that has the id.
fn part(text: &str, id: &str) -> Option<Range<usize>> {
    let (mut start, mut previous, marker) = (None, 0..0, format!("<span id=\"{id}\"></span>"));
    for (event, range) in Parser::new(text).into_offset_iter() {
        match (event, start) {
            (Event::Start(Tag::Heading { level, .. }), Some((own, start))) if level <= own => {
                return Some(start..range.start);
            }
            (Event::Start(Tag::Heading { level, .. }), None) => {
                let words =
                    crate::source::lead::markdown_heading(&text[range.clone()]).map(|heading| heading.words);
                start =
                    words.is_some_and(|words| markdown::slug(&words) == id).then_some((level, range.start));
            }
            // An id that stands alone is that of the block before it.
            (Event::Start(Tag::Paragraph), None) if text[range.clone()].trim() == marker => {
                return Some(previous);
            }
            (Event::Start(Tag::Paragraph | Tag::Item), None) if text[range.clone()].contains(&marker) => {
                return Some(range);
            }
            (Event::End(_), None) => previous = range,
            _ => {}
        }
    }
    start.map(|(_, start)| start..text.len())
}
