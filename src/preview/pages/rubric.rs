//! An assignment's rubric, as Moodle shows it to students.

use maud::{Markup, html};
use mdl_core::question::spell;
use mdl_core::term::Rubric;

pub fn rubric(rubric: &Rubric) -> Markup {
    html! {
        h2 { "Grading criteria" }
        table.mdl-rubric {
            @for criterion in &rubric.0 {
                tr {
                    th scope="row" { (criterion.name) }
                    @for (points, text) in &criterion.levels { td { (text) em { (spell(*points)) " points" } } }
                }
            }
        }
    }
}
