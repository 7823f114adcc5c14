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
                            div.mdl-row { h2 { (self.link(item, None)) } (self.badges(item)) }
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
                        div.mdl-row { h3 { (self.link(item, None)) } (self.badges(item)) }
                        (self.field(item, Field::Summary))
                    } @else {
                        div.mdl-row { (icon(item)) (self.link(item, Some("mdl-link"))) (self.badges(item)) }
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
    const SQUARE: &str = "M5 3h14a2 2 0 0 1 2 2v14a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2z";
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
        Kind::RESOURCE => SHEET.into(),
        Kind::QUIZ => format!("{SQUARE}M7 9l1.5 1.5L11 8M13.5 9.5H17M7 15l1.5 1.5L11 14M13.5 15.5H17"),
        Kind::LESSON => "M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4".into(),
        _ => match kind.name() {
            "forum" => "M3 4h13v9H8l-3 3v-3H3zM19 9h2v9h-2v3l-3-3h-6v-2".into(),
            "choice" => "M12 21v-8L6 5M12 13l6-8M5 9l1-4 4 1M19 9l-1-4-4 1".into(),
            "feedback" => "M4 10v4h4l10 5V5L8 10zM8 14l1 6M21 10v4".into(),
            "glossary" => format!("{SQUARE}M8 16l4-9 4 9M9.5 13h5"),
            "wiki" => "M3 6l4 13 5-11 5 11 4-13".into(),
            "workshop" => "M4 9h15l-4-4M20 15H5l4 4".into(),
            "data" => format!("{SQUARE}M3 9h18M3 15h18M10 3v18"),
            "h5pactivity" => format!("{SQUARE}M10 8l6 4-6 4z"),
            "scorm" | "imscp" => "M12 3l8 4v10l-8 4-8-4V7zM4 7l8 4 8-4M12 11v10".into(),
            _ => format!("{SQUARE}M12 8v8M8 12h8"),
        },
    };
    html! {
        svg.mdl-icon data-kind=(kind) viewBox="0 0 24 24" role="img" aria-label=(kind.row().title) { path d=(PreEscaped(lines)) {} }
    }
}
