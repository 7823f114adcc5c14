//! The course page: sections with their summaries, labels inline, and a row for every other module.

use maud::{Markup, PreEscaped, html};
use mdl_base::paths;
use mdl_core::{Field, Kind};

use super::View;
use crate::compile::Placed;

impl View<'_> {
    pub(super) fn course(self) -> Markup {
        let errors = self
            .snapshot
            .config_problems
            .iter()
            .chain(self.build.diagnostics())
            .filter(|problem| problem.is_error());
        html! {
            h1.mdl-title { (self.snapshot.config.name) }
            (self.problem_list(errors))
            @if self.build.modules.is_empty() && self.build.compiling.is_empty() { (self.beginning()) }
            @for (section, modules) in self.groups() {
                div.mdl-card {
                    @if let Some(item) = section.map(|index| self.build.item(index)) {
                        div data-module=(item.module.key.id()) {
                            div.mdl-row { h2 { a href=(item.listed.address) { (self.title(item)) } } (self.badges(item)) }
                            (self.field(item, Field::Summary))
                            (self.conditions(item))
                        }
                    }
                    (self.rows(&modules))
                }
            }
        }
    }

    pub(super) fn rows(self, modules: &[usize]) -> Markup {
        html! {
            @for (index, item) in modules.iter().map(|&index| (index, self.build.item(index))) {
                @let spec = &item.module.spec;
                div.mdl-activity.mdl-indented[spec.setting("indent") == Some("1")].mdl-card[spec.is_subsection] data-module=(item.module.key.id()) {
                    @if spec.kind == Kind::LABEL {
                        div.mdl-aside { (self.badges(item)) a.mdl-link href=(item.listed.address) aria-label={ "Label: " (self.title(item)) } { "Label" } }
                        (self.field(item, Field::Intro))
                    } @else if spec.is_subsection {
                        div.mdl-row { h3 { a href=(item.listed.address) { (self.title(item)) } } (self.badges(item)) }
                        (self.field(item, Field::Summary))
                    } @else {
                        div.mdl-row { (icon(item)) a.mdl-link href=(item.listed.address) { (self.title(item)) } (self.badges(item)) }
                        @if spec.setting("settings.showdescription") == Some("1") { (self.field(item, Field::Intro)) }
                    }
                    (self.conditions(item))
                    @if spec.is_subsection { (self.rows(&self.children(index))) }
                }
            }
        }
    }

    fn beginning(self) -> Markup {
        html! {
            div.mdl-card.mdl-begin {
                h2 { "There are no modules here yet" }
                p { "Save this as " code { "welcome.md" } " in " code { (paths::file_name(&self.snapshot.config.root)) } ", and it appears at once:" }
                pre { "---\nmod: page\nname: Welcome\n---\nHello, **class**." }
                p { "Or run " code { "mdl init" } " there for a starter course." }
                p { "To begin with a course that is in Moodle already, run " code { "mdl login URL" } ", " code { "mdl courses" } " and " code { "mdl pull COURSE" } "." }
            }
        }
    }
}

pub(super) fn icon(item: Placed<'_>) -> Markup {
    const SHEET: &str = "M14 3H7a2 2 0 0 0-2 2v14a2 2 0 0 0 2 2h10a2 2 0 0 0 2-2V8zM14 3v5h5";
    let kind = item.module.spec.kind;
    let lines = match kind {
        Kind::ASSIGN => format!("{SHEET}M12 18v-6M9.5 14.5 12 12l2.5 2.5"),
        Kind::PAGE => format!("{SHEET}M8.5 13h7M8.5 17h7"),
        Kind::FOLDER => "M3 7a2 2 0 0 1 2-2h4l2 3h8a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z".into(),
        Kind::LABEL | Kind::SECTION => "M4 6h16M4 12h16M4 18h10".into(),
        Kind::BOOK | Kind::CHAPTER => {
            "M12 6c-2-2-6-2-9-1v14c3-1 7-1 9 1 2-2 6-2 9-1V5c-3-1-7-1-9 1zM12 6v14".into()
        }
        Kind::URL => "M10 14l4-4M11 7l1-1a4.2 4.2 0 0 1 6 6l-1 1M13 17l-1 1a4.2 4.2 0 0 1-6-6l1-1".into(),
        _ => SHEET.into(),
    };
    html! {
        svg class={ "mdl-icon mdl-" (kind) } viewBox="0 0 24 24" role="img" aria-label=(kind.row().title) { path d=(PreEscaped(lines)) {} }
    }
}
