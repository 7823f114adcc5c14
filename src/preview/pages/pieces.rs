//! Parts of a region that a tab keeps from one update to the next, so that they are neither drawn nor sent again.
//!
//! A region is first drawn with a placeholder for each piece. `static/morph.js` resolves those that are left.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use maud::{Markup, PreEscaped};
use mdl_base::disk;

const PLACEHOLDER: (&str, &str) = ("<template data-same=\"", "\"></template>");

/// A hash of all that a piece is drawn from. Its element has that as `data-piece`.
pub type PieceId = u64;

/// A region for one tab.
pub struct Drawing {
    pub html: String,
    /// Of the whole region, whichever pieces `html` leaves out.
    pub hash: String,
    /// Those that the tab has once it shows `html`.
    pub pieces: HashSet<PieceId>,
}

pub struct Pieces<'a> {
    kept: &'a HashSet<PieceId>,
    used: RefCell<HashSet<PieceId>>,
    drawn: RefCell<HashMap<PieceId, String>>,
}

impl<'a> Pieces<'a> {
    /// `kept` are those that the tab has.
    pub fn draw(kept: &'a HashSet<PieceId>, region: impl FnOnce(&Self) -> Markup) -> Drawing {
        let pieces = Self { kept, used: RefCell::default(), drawn: RefCell::default() };
        let (outline, mut html) = (region(&pieces).into_string(), String::new());
        fill(&outline, &mut pieces.drawn.borrow_mut(), &mut html);
        Drawing { html, hash: format!("{:x}", disk::hash(&outline)), pieces: pieces.used.into_inner() }
    }

    /// Notes that the region has the piece that is drawn from `source`, which no other of its pieces may be.
    pub fn note(&self, source: &impl Hash) -> PieceId {
        let id = disk::hash(source);
        self.used.borrow_mut().insert(id);
        id
    }

    /// `draw` is called only if the tab lacks the piece.
    pub fn place(&self, id: PieceId, draw: impl FnOnce() -> Markup) -> Markup {
        if !self.kept.contains(&id) {
            let html = draw().into_string();
            self.drawn.borrow_mut().insert(id, html);
        }
        PreEscaped(format!("{}{id}{}", PLACEHOLDER.0, PLACEHOLDER.1))
    }
}

/// Appends `outline` to `html`, with each of `drawn` in its place.
fn fill(outline: &str, drawn: &mut HashMap<PieceId, String>, html: &mut String) {
    let mut parts = outline.split(PLACEHOLDER.0);
    html.extend(parts.next());
    for part in parts {
        let piece = part.split_once(PLACEHOLDER.1);
        match piece.and_then(|(id, rest)| Some((drawn.remove(&id.parse().ok()?)?, rest))) {
            Some((piece, rest)) => {
                fill(&piece, drawn, html);
                html.push_str(rest);
            }
            None => html.extend([PLACEHOLDER.0, part]),
        }
    }
}

/// Runs `draw` with no tab in mind, and gives all of its HTML.
pub fn whole(draw: impl FnOnce(&Pieces<'_>) -> Markup) -> String {
    Pieces::draw(&HashSet::new(), |pieces| draw(pieces)).html
}
