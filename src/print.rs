//! Says which PDFs a quiz, a text or a folder makes, and what is in each.

use std::path::{Path, PathBuf};

use mdl_base::config::{BuildSettings, Config};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_content::audience::Audience;
use mdl_content::render::RichText;
use mdl_content::render::print::{Exam, Paper};
use mdl_content::source::Date;
use mdl_core::Kind;

use crate::compile::term::{Access, Student};
use crate::compile::{Build, Placed};

#[derive(Default)]
pub struct Printed {
    /// Each with its file's name. A key follows its paper.
    pub pdfs: Vec<(String, Vec<u8>)>,
    pub warnings: Vec<Diagnostic>,
}

/// `path` is absolute. Only a quiz has `versions`.
pub fn print(config: &Config, path: &Path, versions: usize) -> Result<Printed, Diagnostic> {
    let (paths, is_reader) = ([PathBuf::from(path)], path.is_dir());
    let build = Build::of(&config.build, &paths);
    let (student, calendar) =
        (Student { now: chrono::Local::now().naive_local(), group: None }, config.calendar());
    // Whoever names a folder means that, whenever it opens.
    let is_closed = |own: Placed<'_>| {
        own.module.key.path.starts_with(path)
            && own.module.manifest.role.is_none_or(|role| {
                !role.is_index() || *own.module.key.path != *path && own.module.manifest.dir() != path
            })
            && own.is_restricted()
            && own.access(&student, &calendar, &|_| false) != Access::Open
    };
    // Moodle may keep an assignment's text back until then.
    let starts_later = |own: Placed<'_>| {
        own.setting("opens").and_then(|date| Date::resolve(&date, &calendar)) > Some(student.now)
    };
    let is_printed = |item: &Placed<'_>| match is_reader {
        true if item.parents().chain([*item]).any(is_closed) || starts_later(*item) => false,
        true => {
            item.audience() <= Audience::Restricted
                && !item.is_draft()
                && !item.module.spec.kind.row().has_questions
        }
        false => item.module.written_in().any(|own| paths::real(own) == paths::real(path)),
    };
    let items: Vec<_> =
        build.items().filter(|item| is_printed(item) && !item.module.spec.is_solutions()).collect();
    if let Some(error) = build
        .items()
        .filter(|item| !is_reader || item.audience() <= Audience::Restricted)
        .find_map(Placed::error)
    {
        return Err(error.clone());
    }
    let Some(first) = items.first().filter(|_| {
        items.iter().any(|item| item.module.questions.is_some() || texts(*item).next().is_some())
    }) else {
        let error = Diagnostic::error(format!("`{}` has no text to print", paths::show(path)));
        return Err(error.hint(
            "name a text, a quiz or a folder of the course; `mdl check --left-out` lists what is none",
        ));
    };
    // A solution that students get as a box in Moodle is on no paper either.
    let mut settings = BuildSettings::clone(&config.build);
    std::sync::Arc::make_mut(&mut settings.term).solutions.get_or_insert("never".into());
    let unsolved = Build::of(&settings, &paths);
    if let Some(error) = items.iter().find_map(|item| unsolved.find(&item.module.key)?.error()) {
        return Err(error.clone());
    }
    let without_solutions = |item: Placed<'_>| {
        unsolved.find(&item.module.key).ok_or_else(|| {
            Diagnostic::error(format!("`{}` has changed while it was printed", item.listed.label()))
                .hint("print it again")
        })
    };
    let stem = path.file_stem().unwrap_or("course".as_ref()).to_string_lossy();
    let title = if path == config.root { config.name.clone() } else { name(*first) };
    let mut printed = Printed::default();
    let closed = build.items().filter(|item| {
        is_reader && !item.module.spec.is_solutions() && (is_closed(*item) || starts_later(*item))
    });
    printed.warnings.extend(closed.map(|item| {
        let warning = Diagnostic::warning(format!(
            "`{}` is left out, since not every student can open it today",
            item.listed.label()
        ));
        warning.hint("print it by its own path")
    }));
    if is_reader && config.build.needs_target() {
        let warning =
            Diagnostic::warning("a reader goes by the files, so it has what is hidden only in Moodle");
        printed
            .warnings
            .push(warning.hint("`mdl status` lists that; `visible: false` in a file leaves it out"));
    }
    let mut add = |mut paper: Paper<'_>, letter: Option<char>, is_key: bool| {
        let letter = letter.map(|letter| format!("-{letter}")).unwrap_or_default();
        printed
            .pdfs
            .push((format!("{stem}{letter}{}.pdf", if is_key { "-key" } else { "" }), paper.to_pdf(&title)?));
        paper.problems.retain(|own| !printed.warnings.contains(own));
        printed.warnings.extend(paper.problems);
        Ok::<_, Diagnostic>(())
    };
    if let Some(questions) = first.module.questions.as_ref().filter(|_| !is_reader) {
        if first.module.spec.kind == Kind::LESSON {
            return Err(Diagnostic::error("a lesson's pages have no order on paper")
                .hint("print a copy with `mod: quiz`"));
        }
        let keeps_order = first.module.spec.setting("shuffle") == Some("0");
        for (version, is_key) in (0..versions).flat_map(|version| [(version, false), (version, true)]) {
            let own = if is_key { *first } else { without_solutions(*first)? };
            let asked = own.module.questions.as_ref().filter(|own| own.list.len() == questions.list.len());
            let questions = asked.ok_or_else(|| {
                Diagnostic::error("a question stands inside a solution, so the paper would lack it")
                    .hint("end the solution before the question")
            })?;
            let (mut paper, exam) = (
                Paper::new(&config.build, is_key),
                Exam { questions, version, versions, is_key, keeps_order },
            );
            texts(own).for_each(|text| paper.add_text(if is_key { text.previewed() } else { text }, 0));
            paper.add_exam(exam);
            add(paper, exam.letter(), is_key)?;
        }
        printed.warnings.extend(first.diagnostics().cloned());
        return Ok(printed);
    }

    let (mut handout, mut key, mut has_key) =
        (Paper::new(&config.build, false), Paper::new(&config.build, true), false);
    if is_reader {
        [&mut handout, &mut key].into_iter().for_each(Paper::add_contents);
    }
    for item in &items {
        let depth = item
            .parents()
            .filter(|parent| {
                !parent.module.spec.is_top && items.iter().any(|own| own.module.key == parent.module.key)
            })
            .count();
        let level = if is_reader { depth + usize::from(path == config.root) } else { 0 };
        let has_title = level > 0 && !item.module.spec.is_top && item.module.spec.kind != Kind::LABEL;
        if has_title && (item.module.spec.kind.is_container() || texts(*item).next().is_some()) {
            [&mut handout, &mut key].into_iter().for_each(|paper| paper.add_title(&name(*item), level));
        }
        let level = if is_reader { level.max(2) } else { 0 };
        let plain = without_solutions(*item)?;
        texts(plain).for_each(|text| handout.add_text(text, level));
        let whole: Vec<_> = texts(*item).map(RichText::previewed).collect();
        has_key |= whole.iter().map(|text| text.html()).ne(texts(plain).map(RichText::html));
        whole.into_iter().for_each(|text| key.add_text(text, level));
    }
    add(handout, None, false)?;
    if has_key {
        add(key, None, true)?;
    }
    Ok(printed)
}

fn texts(item: Placed<'_>) -> impl Iterator<Item = &RichText> {
    item.module.texts.iter().map(|(_, text)| text).filter(|text| !text.previewed().html().trim().is_empty())
}

fn name(item: Placed<'_>) -> String {
    item.module.spec.name.clone().or(item.module.heading.clone()).unwrap_or_else(|| item.listed.label())
}
