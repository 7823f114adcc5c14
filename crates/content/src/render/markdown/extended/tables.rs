//! Turns Pandoc's grid tables and simple tables into tables with pipes.

use std::ops::Range;

use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::{Expanded, Line, is_in};
use crate::render::markdown::code_blocks;

type Row = Vec<String>;

/// One whose cells span columns stays as it is typed.
pub fn to_pipes(expanded: &mut Expanded) {
    if !pattern!(r"(?m)^(?:\+[-=:]{2}|  ? ?-{3,} +-{3}|-{3,} +-{3})").is_match(&expanded.text) {
        return;
    }
    let (lines, code, mut edits) = (Line::all(&expanded.text), code_blocks(&expanded.text), Edits::default());
    for block in lines.split(|line| line.text.trim().is_empty()).filter(|block| block.len() > 2) {
        let Some((head, rows)) =
            grid(block).or_else(|| simple(block)).filter(|_| !is_in(&code, block[1].end() - 1))
        else {
            continue;
        };
        let line = |row: &Row| {
            format!("| {} |", row.iter().map(|cell| cell.replace('|', "\\|")).collect::<Vec<_>>().join(" | "))
        };
        let table = [line(&head), "|---".repeat(head.len()) + "|"].into_iter().chain(rows.iter().map(line));
        edits.replace(block[0].at..block[block.len() - 1].end(), table.collect::<Vec<_>>().join("\n"));
    }
    expanded.apply(edits);
}

/// Columns are counted in characters.
fn cells(line: Line<'_>, columns: &[Range<usize>]) -> Row {
    let cell =
        |column: &Range<usize>| line.text.chars().skip(column.start).take(column.len()).collect::<String>();
    columns.iter().map(|column| cell(column).trim().into()).collect()
}

fn grid(block: &[Line<'_>]) -> Option<(Row, Vec<Row>)> {
    let is_rule = |line: &Line<'_>| pattern!(r"^(?:\+[-=:]+)+\+ *$").is_match(line.text);
    let edges: Vec<_> = Some(block[0]).filter(is_rule)?.text.match_indices('+').map(|(at, _)| at).collect();
    let is_whole =
        |line: &Line<'_>| edges.iter().all(|&at| line.text.chars().nth(at).is_some_and(|c| "|+".contains(c)));
    (block.iter().all(is_whole) && block.last().is_some_and(is_rule)).then_some(())?;
    let columns: Vec<_> = edges.windows(2).map(|two| two[0] + 1..two[1]).collect();
    let joined = |lines: &[Line<'_>]| {
        let mut row = vec![String::new(); columns.len()];
        for (cell, more) in lines.iter().flat_map(|line| cells(*line, &columns).into_iter().enumerate()) {
            let gap = if row[cell].is_empty() || more.is_empty() {
                ""
            } else if more.starts_with("- ") {
                "<br>"
            } else {
                " "
            };
            row[cell] += &format!("{gap}{more}");
        }
        row
    };
    let mut rows: Vec<_> = block.split(is_rule).filter(|lines| !lines.is_empty()).map(joined).collect();
    let has_head = block[1..].iter().find(|line| is_rule(line))?.text.contains('=') && !rows.is_empty();
    Some((if has_head { rows.remove(0) } else { vec![String::new(); columns.len()] }, rows))
}

/// A head, a line with dashes under each column, and the rows.
fn simple(block: &[Line<'_>]) -> Option<(Row, Vec<Row>)> {
    let is_rule = |line: &Line<'_>| pattern!(r"^ {0,3}-{3,}(?: +-{3,})+ *$").is_match(line.text);
    let starts: Vec<_> =
        pattern!("-+").find_iter(Some(block[1]).filter(is_rule)?.text).map(|own| own.start()).collect();
    let ends = starts[1..].iter().copied().chain([usize::MAX]);
    let columns: Vec<_> = starts
        .iter()
        .zip(ends)
        .map(|(&start, end)| if start == starts[0] { 0 } else { start }..end)
        .collect();
    let rows = block[2..].iter().filter(|line| !is_rule(line)).map(|line| cells(*line, &columns));
    Some((cells(block[0], &columns), rows.collect()))
}
