//! One source file on its way to HTML: its syntax expanded, its links resolved, and other notes put in.

use std::ops::Range;
use std::path::{Path, PathBuf};

use mdl_base::config::{Dialect, MarkdownMode};
use mdl_base::diagnostic::{Diagnostic, Place, Severity};
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_base::pattern;
use pulldown_cmark::{Event, Parser, Tag};

use super::links::{Linker, NOWHERE};
use super::markdown::extended::{EMBED, Embed, Expanded};
use super::markdown::{self, Mode, Output};
use super::notebook::Notebook;
use super::{Content, Link, conflict_markers, filters};
use crate::audience::text::{Rules, solutions};
use crate::audience::{Audience, Use, answers, keys};
use crate::source::front_matter;
use crate::source::lead::Lead;
use crate::source::notebook;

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

    pub fn offset_in_file(&self, offset: usize) -> usize {
        self.start + self.body.original(offset)
    }

    /// Where a comment takes the title of a question with it, and joins what is left to the question before.
    pub fn swallowed_title(&self) -> Option<Place> {
        let body = &self.file[self.start..];
        let is_cut = |range: &&Range<usize>| {
            let (Some(before), Some(inside), Some(after)) =
                (body.get(..range.start), body.get((*range).clone()), body.get(range.end..))
            else {
                return false;
            };
            let starts_line = before.rsplit('\n').next().is_some_and(|line| line.trim().is_empty());
            let ends_question = self.body.withheld.iter().any(|next| {
                next.start >= range.end
                    && body.get(range.end..next.start).is_some_and(|gap| gap.trim().is_empty())
            }) || after
                .trim_start()
                .trim_start_matches('-')
                .trim_start()
                .chars()
                .next()
                .is_none_or(|next| next == '#');
            let is_comment = ["<!--", "%%", "{"].iter().any(|mark| inside.trim_start().starts_with(mark));
            is_comment
                && inside.contains("\n## ")
                && before.contains("## ")
                && !(starts_line && ends_question)
        };
        self.body.withheld.iter().find(is_cut).map(|range| self.place_in_file(range.start))
    }

    fn place_in_file(&self, offset: usize) -> Place {
        Place::in_text(&self.path, &self.file, self.file.floor_char_boundary(self.start + offset))
    }
}

impl Linker<'_, '_> {
    /// Reads Markdown, HTML or plain text.
    pub fn read(&mut self, path: &Path, lead: Lead, markdown: MarkdownMode) -> Result<Source, Diagnostic> {
        if paths::extension(path) == "ipynb" {
            return self.read_notebook(path);
        }
        let file = self.context.loader.text(path)?;
        conflict_markers::refuse(path, &file)?;
        let range = super::body(path, &file, lead)?;
        let (text, reader, language) = (&file[range.clone()], self.context.reader, paths::language(path));
        let (hides_comments, plain_mode) = (
            self.context.hides_comments(),
            if markdown == MarkdownMode::Html { Mode::Html } else { Mode::Moodle },
        );
        let rules =
            if language == "md" && hides_comments { self.rules(path, &file) } else { Rules::default() };
        self.context.trace.rules.get_or_insert_with(|| rules.clone());
        let is_elsewhere = !self.context.embedding.is_empty() || lead == Lead::Yaml;
        if let Some((own, _)) = is_elsewhere.then(|| solutions(text, &rules)).into_iter().flatten().next() {
            let warning =
                Diagnostic::warning("this solution is left out here, and is not on the page of solutions");
            let place = Place::in_text(path, &file, range.start + own.range.start);
            self.context
                .problems
                .push(warning.at(place).hint("that page has only those of the activity's own file"));
        }
        if let Some(at) =
            text.find("BEGIN SOLUTION").filter(|_| hides_comments && language.starts_with("htm"))
        {
            let error = Diagnostic::leak("this hides nothing in HTML, so students would see it");
            let place = Place::in_text(path, &file, range.start + at);
            self.context.problems.push(
                error.at(place).hint("put the solution between `<!--` and `-->`, without these markers"),
            );
        }
        let keeps_solutions = language.starts_with("htm") && self.context.generators.hides_solutions;
        if let Some(found) = pattern!(r#"(?i)class=["']?solution"#).find(text).filter(|_| keeps_solutions) {
            let error =
                Diagnostic::leak("HTML has no solutions that open later, so students would see this at once");
            let place = Place::in_text(path, &file, range.start + found.start());
            self.context
                .problems
                .push(error.at(place).hint("write the text in Markdown, with `::: solution`"));
        }
        let hides_by_code = hides_comments
            && text.contains("opts_chunk")
            && pattern!(r"opts_chunk\$set\([^)]*(?:echo|include) *= *F").is_match(text);
        if self.context.embedding.is_empty() {
            self.context.trace.hides_cells = rules.hides_cells || hides_by_code;
        } else if hides_by_code && !self.context.trace.hides_cells {
            let error = Diagnostic::leak(
                "this file hides cells, and those of the text that includes it would be shown",
            );
            self.context.problems.push(
                error
                    .at(Place::start_of(path))
                    .hint("write `execute: { echo: false }` in that text's front matter"),
            );
        }
        let (body, mode) = match (&*language, self.context.dialect.filter(|_| markdown == MarkdownMode::Html))
        {
            (_, dialect) if self.context.is_solutions && self.context.embedding.is_empty() => {
                let dialect = Dialect { rules, ..dialect.cloned().unwrap_or_default() };
                let body = Expanded::of_solutions(text, &dialect, reader, &mut |name| self.included(name));
                (body, Mode::Extended { breaks_lines: dialect.breaks_lines })
            }
            ("md", Some(dialect)) => {
                let dialect = Dialect { rules, ..dialect.clone() };
                let apparatus = self.context.apparatus(path, &file, &dialect.rules);
                let body = Expanded::of_document(text, &apparatus, &dialect, reader, &mut |name| {
                    self.included(name)
                });
                (body, Mode::Extended { breaks_lines: dialect.breaks_lines })
            }
            ("md", None) if hides_comments => (Expanded::without_comments(text, &rules), plain_mode),
            ("html" | "htm", _) if hides_comments => (Expanded::of_html(text), plain_mode),
            _ => (Expanded::as_typed(text), plain_mode),
        };
        Ok(self.noted(Source { path: path.into(), file, start: range.start, body, mode }))
    }

    /// Its lines are those of the Markdown that is made of it.
    fn read_notebook(&mut self, path: &Path) -> Result<Source, Diagnostic> {
        let bytes = self.context.loader.bytes(path, notebook::MAX_BYTES)?;
        let unread =
            |error| Diagnostic::error(format!("this is no notebook: {error}")).at(Place::start_of(path));
        let json = serde_json::from_slice(&bytes).map_err(unread)?;
        let rules = keys::rules(&notebook::head(&json).0, self.context.generators.rules(path));
        let Notebook { mut markdown, pictures, public, hidden, scripted } = Notebook::of(&json, &rules);
        let warning = (!scripted.is_empty()).then(|| {
            let cells = mdl_base::diagnostic::some_of(scripted.iter().map(usize::to_string), 5);
            Diagnostic::warning(format!(
                "an output of cell {cells} needs a script, so its picture or its text is shown"
            ))
        });
        self.context.problems.extend(
            warning.map(|own| own.at(Place::start_of(path).without_excerpt()).hint("show it as a picture")),
        );
        if !public.is_empty() {
            let name = self.files.refer(&paths::file_name(path), Content::Bytes(public.into_bytes().into()));
            let words = html_escape::encode_text(&name);
            markdown =
                format!("<p><a href=\"{PLUGINFILE}{}\">{words}</a></p>\n\n{markdown}", names::encode(&name));
        }
        // The cells that hide their code are gone already.
        let dialect = Dialect {
            rules: Rules { hides_cells: false, ..rules },
            ..Dialect::clone(&self.context.settings.dialect)
        };
        let mut body =
            Expanded::of(&markdown, &dialect, self.context.reader, &mut |name| self.included(name));
        body.diagrams.extend(pictures);
        body.wording.0.extend(hidden);
        let mode = Mode::Extended { breaks_lines: false };
        Ok(self.noted(Source { path: path.into(), file: markdown, start: 0, body, mode }))
    }

    /// Takes its problems and its wording into the context.
    fn noted(&mut self, mut source: Source) -> Source {
        let body = &mut source.body;
        if self.context.reader != Audience::Teachers {
            let (private, public) = std::mem::take(&mut body.wording);
            self.context.trace.private.extend(private);
            self.context.trace.public.push(public);
            self.context.trace.rubric = self.context.trace.rubric.take().or(body.rubric.take());
        }
        self.context.has_teacher_block |= source.body.has_teacher_block;
        let problems = source
            .body
            .notes
            .iter()
            .map(|(offset, problem)| problem.clone().at(source.place_in_file(*offset)));
        self.context.problems.extend(problems);
        source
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

    /// Reports answers in a `part` of the body of `source` that is no question.
    pub fn refuse_answers(&mut self, source: &Source, part: Range<usize>) {
        let text = &source.body.text[part.clone()];
        let (found, hint) = match self.context.may_be_quiz {
            _ if self.context.reader == Audience::Teachers => return,
            _ if self.context.has_questions => (
                answers::first_outside_questions(&markdown::without_formulas(text)),
                "start each question with a `##` heading, and list other files of questions under `questions`",
            ),
            Some(has_keys) => (
                answers::reads_as_quiz(text, has_keys),
                "write `mod: quiz` in its front matter; if students may see them, `mod: page`, or a backslash before the mark",
            ),
            None => return,
        };
        let error =
            Diagnostic::leak("this answer stands outside a question, so students would see it").hint(hint);
        self.context.problems.extend(found.map(|offset| error.at(source.place(part.start + offset))));
    }

    /// What its project and its front matter say about the blocks of a Markdown file.
    fn rules(&self, path: &Path, file: &str) -> Rules {
        let mut around = self.context.generators.rules(path);
        around.hides_cells |= !self.context.embedding.is_empty() && self.context.trace.hides_cells;
        around.hides_solutions |= self.context.hides_solutions;
        let mut rules = keys::rules(&front_matter::keys(path, file).unwrap_or_default().0, around);
        rules.reads_rubric &= self.context.embedding.is_empty();
        rules
    }

    /// For a fence: a file's text, and the parts of it that the file itself would not show.
    fn included(&mut self, name: &str) -> Result<(String, Vec<Range<usize>>), Diagnostic> {
        let places = [self.dir, self.context.root, self.context.boundary]
            .map(|dir| self.context.loader.locate(dir, name));
        let path = places.iter().find(|path| self.is_file(path)).unwrap_or(&places[0]);
        self.context.admit(path, Use::Shown, &|| Place::start_of(path))?;
        let file = self.context.loader.text(path)?;
        let is_published = (self.context.address_of)(path).is_some();
        let (start, body) = match &*paths::language(path) {
            _ if self.context.reader == Audience::Teachers => return Ok((file, Vec::new())),
            "md" => {
                let start = front_matter::keys(path, &file).unwrap_or_default().1;
                (start, Expanded::public_part(&file[start..], &self.rules(path, &file)))
            }
            "html" | "htm" => (0, Expanded::of_html(&file)),
            "typ" | "yaml" | "yml"
                if is_published
                    && ["//", "/*", "hide", "# ", "password"].iter().any(|mark| file.contains(mark)) =>
            {
                let error = Diagnostic::leak(format!(
                    "`{name}` may hold more than students get of it, so it is not included"
                ));
                return Err(
                    error.hint("put what they may see into a file of its own, whose name starts with `_`")
                );
            }
            _ => (0, Expanded::of_code(&file)),
        };
        if let Some((at, problem)) = body.notes.iter().find(|(_, problem)| problem.is_error()) {
            let line = Place::in_text(path, &file, start + at).line;
            return Err(Diagnostic {
                message: format!("in line {line} of `{name}`, {problem}"),
                ..problem.clone()
            });
        }
        self.context.trace.private.extend(body.wording.0);
        self.context.trace.excerpted.push(body.wording.1);
        let withheld = body.withheld.iter().map(|range| start + range.start..start + range.end);
        Ok((file, std::iter::once(0..start).chain(withheld).collect()))
    }

    fn embedded(
        &mut self,
        host: &Source,
        embed: &Embed,
        id_prefix: &str,
        links: &mut Vec<(String, String)>,
    ) -> Result<String, Diagnostic> {
        let loss = |message: String| Diagnostic::new(Severity::Loss, message);
        let path = if embed.name.is_empty() {
            Some(host.path.clone())
        } else {
            self.by_name(&embed.name, &|| host.place_in_file(embed.offset))
        };
        let path =
            path.ok_or_else(|| loss(format!("no note is called `{}`", embed.name)).hint("check its name"))?;
        if paths::language(&path) != "md" {
            return Err(loss(format!("`{}` is no Markdown, so it is not embedded", embed.name))
                .hint("link to it, or include it in a fence with `file=`"));
        }
        self.context.admit(&path, Use::Shown, &|| host.place_in_file(embed.offset))?;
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
            if inner.context.reader != Audience::Teachers {
                inner.context.trace.public.pop();
                inner.context.trace.public.push(text[range.clone()].into());
                inner.context.trace.excerpted.push(text.clone());
            }
            if inner.context.has_questions {
                inner.refuse_answers(&source, range.clone());
            }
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
