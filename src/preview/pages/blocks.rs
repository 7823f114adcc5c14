//! Which block of a module's page stands for which line of its sources.

use maud::{Markup, PreEscaped};
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, Token};
use mdl_content::render::lines::Located;

use super::View;
use super::pieces::{self, Pieces};
use super::problems::editor_link;
use crate::compile::Placed;

/// `static/lines.js` counts the same ones.
const BLOCKS: [&str; 15] =
    ["p", "li", "dt", "dd", "tr", "pre", "figure", "summary", "div", "h1", "h2", "h3", "h4", "h5", "h6"];

type Block<'a, 'h> = (&'a Token<'h>, Option<(usize, usize)>);

fn blocks<'a, 'h>(located: &'a Located<'h, '_>) -> Vec<Block<'a, 'h>> {
    let mut field = Inside::default();
    let is_block = |(tag, _): &&(Token<'h>, _)| {
        let was_open = field.is_open();
        field.step(tag, tag.attribute("data-field").is_some()) && was_open && tag.opens(&BLOCKS)
    };
    located.tags.iter().filter(is_block).map(|(tag, at)| (tag, *at)).collect()
}

/// The number of the last block that starts on that line or before it.
fn block_at(located: &Located<'_, '_>, blocks: &[Block<'_, '_>], place: &Place) -> Option<usize> {
    let end = located.end_of(&place.path, place.line)?;
    let before = blocks.iter().rposition(|(_, at)| at.is_some_and(|at| at.0 == end.0 && at < end));
    before.or(blocks.iter().position(|(_, at)| at.is_some_and(|at| at.0 == end.0)))
}

impl View<'_> {
    fn whole_content(self, item: Placed<'_>) -> String {
        pieces::whole(|pieces| self.content(item, pieces))
    }

    /// The address that opens the editor at a block.
    pub fn editor_at(self, item: Placed<'_>, block: Option<usize>) -> String {
        let html = self.whole_content(item);
        let located = Located::new(&html, item.module.sources());
        let place = block.and_then(|block| blocks(&located).get(block)?.1).map(|at| located.place(at));
        editor_link(
            &self.snapshot.config.editor_url,
            &place.unwrap_or_else(|| Place::start_of(&item.module.key.path)),
        )
    }

    pub fn block_of(self, item: Placed<'_>, place: &Place) -> Option<usize> {
        let html = self.whole_content(item);
        let located = Located::new(&html, item.module.sources());
        block_at(&located, &blocks(&located), place)
    }

    /// The module's content, with a mark on each block that one of `warnings` is about.
    pub(super) fn marked_content(
        self,
        item: Placed<'_>,
        warnings: &[&Diagnostic],
        pieces: &Pieces<'_>,
    ) -> Markup {
        if warnings.is_empty() {
            return self.content(item, pieces);
        }
        let html = self.whole_content(item);
        let located = Located::new(&html, item.module.sources());
        let (blocks, mut edits) = (blocks(&located), Edits::default());
        let mut marks = std::collections::BTreeMap::<_, Vec<_>>::new();
        for warning in warnings {
            let block = warning.place.as_ref().and_then(|place| block_at(&located, &blocks, place));
            block.into_iter().for_each(|block| marks.entry(block).or_default().push(&*warning.message));
        }
        for (block, messages) in marks {
            let words = html_escape::encode_double_quoted_attribute(&messages.join("\n")).into_owned();
            edits.insert(blocks[block].0.name_end(), format!(" data-warning title=\"{words}\""));
        }
        PreEscaped(edits.apply(&html).text)
    }
}
