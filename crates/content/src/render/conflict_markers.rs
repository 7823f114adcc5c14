//! Finds the markers that git leaves in a file whose merge is not finished.

use std::ops::Range;
use std::path::Path;

use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::html;
use mdl_base::paths;
use typst_syntax::{LinkedNode, SyntaxKind};

use super::markdown;

/// The length of a marker, unless `conflict-marker-size` or a conflict within a conflict makes it longer.
const USUAL_LENGTH: usize = 7;

/// Fails if `text`, the content of `path`, has a conflict outside its code blocks.
pub fn refuse(path: &Path, text: &str) -> Result<(), Diagnostic> {
    let Some(offset) = find(&paths::language(path), text) else { return Ok(()) };
    Err(Diagnostic::error(format!("`{}` has git's conflict markers", paths::file_name(path)))
        .at(Place::in_text(path, text, offset))
        .hint("finish the merge; to show such markers to students, put them in a code block"))
}

/// Where the first conflict starts. `=======` and `>>>>>>>` count only after `<<<<<<<`, since by themselves
/// they make a heading and a quote.
pub fn find(extension: &str, text: &str) -> Option<usize> {
    if !text.contains(&"<".repeat(USUAL_LENGTH)) {
        return None;
    }
    let code = code_blocks(extension, text);
    let is_code = |at: usize| {
        code.get(code.partition_point(|block| block.end <= at)).is_some_and(|block| block.contains(&at))
    };
    let (mut opening, mut is_divided, mut next) = (None, false, 0);
    for line in text.split_inclusive('\n') {
        let at = next;
        next += line.len();
        let Some((sign, length, label)) = marker(line) else { continue };
        match (sign, opening) {
            // The other markers may have been removed already.
            ('<', _) if length == USUAL_LENGTH && !label.is_empty() && !is_code(at) => return Some(at),
            ('<', _) => (opening, is_divided) = (Some((at, length)), false),
            ('=', Some((_, opened))) if opened == length => is_divided = true,
            ('>', Some((start, opened))) if opened == length && is_divided => {
                if !is_code(start) || !is_code(at) {
                    return Some(start);
                }
                opening = None;
            }
            _ => {}
        }
    }
    None
}

/// The sign, length and label of the marker that `line` is.
fn marker(line: &str) -> Option<(char, usize, &str)> {
    let sign = line.chars().next().filter(|sign| "<=>".contains(*sign))?;
    let rest = line.trim_start_matches(sign);
    let length = line.len() - rest.len();
    (length >= USUAL_LENGTH && rest.chars().next().is_none_or(char::is_whitespace))
        .then(|| (sign, length, rest.trim()))
}

/// In order, and none inside another.
fn code_blocks(extension: &str, text: &str) -> Vec<Range<usize>> {
    match extension {
        "md" => markdown::code_blocks(text),
        "typ" => raw_blocks(text),
        "txt" | "yaml" | "yml" => Vec::new(),
        _ => html::code_elements(text),
    }
}

fn raw_blocks(typst: &str) -> Vec<Range<usize>> {
    let root = typst_syntax::parse(typst);
    let (mut blocks, mut pending) = (Vec::new(), vec![LinkedNode::new(&root)]);
    while let Some(node) = pending.pop() {
        if node.kind() == SyntaxKind::Raw {
            blocks.push(node.range());
        } else {
            pending.extend(node.children());
        }
    }
    blocks.sort_by_key(|block| block.start);
    blocks
}
