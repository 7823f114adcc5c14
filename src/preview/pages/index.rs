//! The course index at the side.

use maud::{Markup, html};

use super::pieces::Pieces;
use super::{View, tools};

/// The browser lays out only the lists that are in view, which keeps a huge course quick.
const ROWS_IN_A_LIST: usize = 50;

impl View<'_> {
    pub(super) fn index(self, pieces: &Pieces<'_>) -> Markup {
        html! {
            @for (number, (section, modules)) in self.groups().into_iter().enumerate() {
                @if let Some(section) = section { div.mdl-heading { (self.index_link(section)) } } @else if number > 0 { p.mdl-loose { "In no section" } }
                @for rows in self.with_descendants(modules).chunks(ROWS_IN_A_LIST) { (self.index_list(rows, pieces)) }
            }
            @for address in self.build.outline.unreadable.iter().filter(|address| self.build.compiling.is_empty() && self.build.at_address(address).is_none()) {
                div { a href=(address.preview_path()) { (address) span.mdl-dot.mdl-error role="img" aria-label="error" {} } }
            }
        }
    }

    fn index_list(self, rows: &[usize], pieces: &Pieces<'_>) -> Markup {
        let items = html! {
            @for &index in rows { li.mdl-indented[self.build.item(index).parents().nth(1).is_some()] { (self.index_link(index)) } }
        };
        let id = pieces.note(&items.0);
        pieces.place(id, || html! { ul data-piece=(id) style={ "--rows:" (rows.len()) } { (items) } })
    }

    /// Each book and subsection is followed by what stands in it.
    fn with_descendants(self, modules: Vec<usize>) -> Vec<usize> {
        let inner = |index| {
            self.build
                .item(index)
                .module
                .spec
                .kind
                .is_container()
                .then(|| self.with_descendants(self.children(index)))
        };
        modules
            .into_iter()
            .flat_map(|index| [index].into_iter().chain(inner(index).unwrap_or_default()))
            .collect()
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
