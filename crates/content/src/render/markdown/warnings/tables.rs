//! Rows with more cells than their header. CommonMark's tables drop those cells.

use pulldown_cmark::{Event, TagEnd};

use super::{Findings, Problem};
use crate::render::markdown::commonmark::Reading;

pub fn find(meant: &Reading<'_>) -> Findings {
    let mut findings = Findings::new();
    for pair in meant.events.windows(2) {
        if let [(Event::End(TagEnd::TableCell), cell), (Event::End(TagEnd::TableRow), row)] = pair
            && let Some(dropped) = meant.source.get(cell.end..row.end)
            && dropped.contains(|c: char| c != '|' && !c.is_whitespace())
        {
            findings.push((cell.end, Problem::ExtraCells));
        }
    }
    findings
}
