//! The page of one module or section.

use maud::{Markup, html};
use mdl_base::diagnostic::size;
use mdl_core::term::Rubric;
use mdl_core::{Area, Field, Kind, Syntax};

use super::View;
use super::course::icon;
use super::pieces::Pieces;
use super::problems::{ranked, warning_count};
use crate::compile::Placed;
use crate::preview::files;

impl View<'_> {
    pub(super) fn module(self, index: usize, pieces: &Pieces<'_>) -> Markup {
        let item = self.build.item(index);
        let module = item.module;
        let in_own_file =
            self.build.outline.problems.iter().filter(|problem| {
                problem.place.as_ref().is_some_and(|place| *place.path == *module.key.path)
            });
        let note = self.objections(item);
        let problems =
            self.snapshot.config_problems.iter().chain(in_own_file).chain(item.diagnostics()).chain(note);
        let children = if module.spec.kind.is_container() { self.children(index) } else { Vec::new() };
        let inline = children
            .iter()
            .map(|&child| self.build.item(child))
            .filter(|child| child.module.spec.kind.row().is_inline);
        let problems = problems.chain(inline.filter_map(Placed::error));
        let (errors, warnings): (Vec<_>, Vec<_>) =
            ranked(problems).into_iter().partition(|problem| problem.is_error());
        html! {
            div.mdl-crumbs {
                a.mdl-link href="/" { (self.snapshot.config.name) }
                @for section in item.parents().collect::<Vec<_>>().into_iter().rev() {
                    a.mdl-link href=(section.listed.address) { (self.title(section)) }
                }
                (warning_count(&warnings, &self.snapshot.config.editor_url))
            }
            h1.mdl-title { (icon(item)) (self.title(item)) }
            @if self.student.is_none() { (self.tools(item)) }
            (self.problem_list(errors.into_iter()))
            // Moodle's page has a heading of this level, below which a text's own begin.
            h2.mdl-unseen { "Content" }
            div data-module=(module.key.id()) { (self.marked_content(item, &warnings, pieces)) }
            (self.rows(&children))
            (self.neighbours(index))
        }
    }

    /// Links to the activities or chapters before and after.
    fn neighbours(self, index: usize) -> Markup {
        let has_page = |item: &Placed<'_>| {
            item.module.spec.kind != Kind::SECTION
                && !item.module.spec.kind.row().is_inline
                && self.is_open(*item)
        };
        let at = |index| self.build.item(index);
        let previous = (0..index).rev().map(at).find(has_page);
        let next = (index + 1..self.build.modules.len()).map(at).find(has_page);
        html! {
            @if has_page(&at(index)) {
                nav.mdl-neighbours aria-label="Previous and next" {
                    @if let Some(item) = previous { a.mdl-link rel="prev" href=(item.listed.address) { (self.title(item)) } }
                    @if let Some(item) = next { a.mdl-link rel="next" href=(item.listed.address) { (self.title(item)) } }
                }
            }
        }
    }

    pub(super) fn content(self, item: Placed<'_>, pieces: &Pieces<'_>) -> Markup {
        let module = item.module;
        // Moodle shows a description in a box above the activity, except where it is all there is.
        let is_boxed = |field| {
            field == Field::Intro
                && module.spec.kind != Kind::LABEL
                && module.text(field).is_some_and(|text| !text.previewed().text.trim().is_empty())
        };
        html! {
            (self.conditions(item))
            @for &field in module.spec.kind.row().fields {
                div.mdl-text.mdl-box[is_boxed(field)] { (self.field(item, field)) }
            }
            (file_list(item))
            @if let Some(rubric) = &module.rubric { (super::rubric::rubric(&Rubric::parse(rubric))) }
            @for (number, page) in module.pdf.iter().flat_map(|pdf| &pdf.pages).enumerate() {
                img.mdl-sheet src=(files::address(module, files::PAGES, page)) alt={ "Page " (number + 1) " of the PDF" };
            }
            (super::questions::questions(module, self.reader(), pieces))
            @for (_, address) in module.spec.settings.iter().filter(|(setting, _)| setting.syntax == Syntax::Url) {
                p { "Click on " a.mdl-link href=(address) target="_blank" rel="noreferrer" { (self.title(item)) } " to open the resource." }
            }
        }
    }
}

fn file_list(item: Placed<'_>) -> Markup {
    let mut listed: Vec<_> = item.module.area(Area::Files).unwrap_or_default().iter().collect();
    listed.sort_by(|a, b| mdl_base::paths::natural_order(a.name.as_ref(), b.name.as_ref()));
    html! {
        @if !listed.is_empty() {
            ul.mdl-files aria-label="Files" {
                @for file in listed {
                    li { a.mdl-link href=(files::address(item.module, Area::Files.key(), file)) download { (file.name) } span { (size(file.content.size())) } }
                }
            }
        }
    }
}
