//! The course index at the side.

use maud::{Markup, html};

use super::{View, tools};

/// The browser lays out only the lists that are in view, which keeps a huge course quick.
const ROWS_IN_A_LIST: usize = 50;

impl View<'_> {
    pub(super) fn index(self) -> Markup {
        html! {
            @for (number, (section, modules)) in self.groups().into_iter().enumerate() {
                @if let Some(section) = section { div.mdl-heading { (self.index_link(section)) } } @else if number > 0 { p.mdl-loose { "In no section" } }
                @for rows in modules.chunks(ROWS_IN_A_LIST) {
                    ul style={ "--rows:" (rows.len()) } { @for &index in rows { li { (self.index_link(index)) } } }
                }
            }
        }
    }

    fn index_link(self, index: usize) -> Markup {
        let item = self.build.item(index);
        let state = self.state(item).filter(|state| *state != mdl_core::State::InSync);
        html! {
            a href=(item.listed.address) {
                (self.title(item))
                @if let Some(state) = state { span class={ "mdl-dot " (tools::class(state)) } role="img" aria-label=(state.words()) title=(state.words()) {} }
            }
        }
    }
}
