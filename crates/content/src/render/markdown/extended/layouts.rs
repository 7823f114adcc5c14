//! Puts the blocks of Quarto's `::: {layout-ncol=2}` and `::: {.columns}` side by side.

use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::boxes::closing;
use super::{Expanded, Line, is_in};
use crate::render::markdown::code_blocks;

/// They go one below the other where the screen is narrow.
pub fn arrange(expanded: &mut Expanded) {
    let opening = pattern!(
        r#"(?m)^:::+ *(?:\{.*(?:layout-n(col|row)=["']?([1-9])|\.columns\b|layout=).*\}|columns) *$"#
    );
    if !opening.is_match(&expanded.text) {
        return;
    }
    let (lines, code, mut edits) = (Line::all(&expanded.text), code_blocks(&expanded.text), Edits::default());
    let (is_code, mut next) = (|line: Line<'_>| is_in(&code, line.at + line.split().0.len()), 0);
    while let Some(&line) = lines.get(next) {
        next += 1;
        let Some(found) = opening.captures(line.text).filter(|_| !is_code(line)) else { continue };
        let Some(count) = closing(&lines[next..], &is_code) else { continue };
        let mut blocks = blocks(&lines[next..next + count], &is_code);
        next += count;
        // The last paragraph of a numbered figure is its caption.
        let is_caption = |[first, _]: &[Line<'_>; 2]| first.text.starts_with(char::is_alphabetic);
        blocks.pop_if(|last| line.text.contains("#fig-") && is_caption(last));
        let asked = found.get(2).and_then(|own| own.as_str().parse::<usize>().ok());
        let columns = match (found.get(1).map(|own| own.as_str()), asked) {
            (Some("row"), Some(rows)) => blocks.len().div_ceil(rows),
            _ => asked.unwrap_or(blocks.len()),
        };
        for (index, [first, last]) in blocks.iter().enumerate() {
            let row = if index == 0 { "\n<div style=\"display:flex;flex-wrap:wrap;gap:0 3%\">" } else { "" };
            let share = 100 / columns - 3;
            edits.insert(first.at, format!("{row}\n<div style=\"flex:1 1 {share}%;min-width:12rem\">\n\n"));
            edits.insert(
                last.end(),
                if index + 1 == blocks.len() { "\n\n</div></div>\n" } else { "\n\n</div>\n" },
            );
        }
    }
    expanded.apply(edits);
}

/// The first and last line of each paragraph, block of code and inner `:::` block. A heading stays with what follows it.
fn blocks<'a>(lines: &[Line<'a>], is_code: &dyn Fn(Line<'_>) -> bool) -> Vec<[Line<'a>; 2]> {
    let (mut blocks, mut next, mut is_open) = (Vec::<[Line<'a>; 2]>::new(), 0, false);
    while let Some(&line) = lines.get(next) {
        next += 1;
        let is_div = line.text.starts_with(":::") && !is_code(line);
        if line.text.trim().is_empty() && !is_code(line) {
            is_open &= blocks.last().is_some_and(|[_, last]| last.text.starts_with('#'));
            continue;
        }
        next += if is_div { closing(&lines[next..], is_code).map_or(0, |count| count + 1) } else { 0 };
        match blocks.last_mut().filter(|_| is_open) {
            Some([_, last]) => *last = lines[next - 1],
            None => blocks.push([line, lines[next - 1]]),
        }
        is_open = !is_div;
    }
    blocks
}
