//! Lists and definition lists.

use mdl_base::html::tokens::skip;

use super::blocks::Claim;
use super::lines::{Line, extent, skip_lines};
use super::{Found, Renderer, TAB_WIDTH};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Marker {
    Bullet,
    Number,
}

/// The marker that a line starts with, and its length. A space or the end of the line follows it.
fn marker(line: &Line<'_>) -> Option<(Marker, usize)> {
    let digits = skip(line.text, 0, |b| b.is_ascii_digit());
    match line.text.as_bytes()[digits..] {
        [b'*' | b'+' | b'-'] | [b'*' | b'+' | b'-', b' ', ..] if digits == 0 => Some((Marker::Bullet, 1)),
        [b'.'] | [b'.', b' ', ..] if digits > 0 => Some((Marker::Number, digits + 1)),
        _ => None,
    }
}

/// Only a marker with a space after it starts or carries on a list.
fn spaced_marker(line: &Line<'_>) -> Option<Marker> {
    marker(line).filter(|&(_, len)| len < line.text.len()).map(|(marker, _)| marker)
}

fn is_definition(line: &Line<'_>) -> bool {
    line.is_shallow() && line.text.starts_with(": ")
}

/// The number of terms that `lines` start with, if a definition follows them.
fn terms(lines: &[Line<'_>]) -> Option<usize> {
    let count = skip_lines(lines, 0, |line| !line.is_blank() && line.block.is_none() && !is_definition(line));
    let next = count + usize::from(lines.get(count)?.is_blank());
    (count > 0 && is_definition(lines.get(next)?)).then_some(count)
}

impl<'a> Renderer<'a> {
    pub fn list(&mut self, lines: &[Line<'a>], apart: bool, kind: Marker) -> Option<Claim> {
        let first = lines[0];
        if !first.is_shallow() || !(apart || self.list_depth > 0) || spaced_marker(&first) != Some(kind) {
            return None;
        }
        let ends = |pair: &[Line<'_>]| match spaced_marker(&pair[1]) {
            Some(marker) if marker == kind => false,
            Some(_) if pair[1].indent == first.indent => true,
            _ => pair[0].is_blank() && pair[1].is_flush(),
        };
        let end = lines.windows(2).position(ends).map_or(lines.len(), |before| before + 1);
        let lines = &lines[..=lines[..end].iter().rposition(|line| !line.is_blank())?];

        let mut html =
            match (kind, first.text.split('.').next().and_then(|number| number.parse::<u64>().ok())) {
                (Marker::Bullet, _) => "<ul>\n".into(),
                (Marker::Number, Some(start @ 2..)) => format!("<ol start=\"{start}\">\n"),
                (Marker::Number, _) => "<ol>\n".into(),
            };
        // Items line up exactly. A marker at any other indent starts a list inside the item.
        let starts_item =
            |line: &Line<'_>| line.indent == first.indent && marker(line).is_some_and(|(it, _)| it == kind);
        let mut follows_blank = false;
        self.list_depth += 1;
        for item in lines.chunk_by(|_, next| !starts_item(next)) {
            self.mark(Found::Item { depth: self.list_depth }, extent(item));
            let content = self.item(item, marker(&item[0]).map_or(0, |(_, len)| len), follows_blank);
            html.extend(["<li>", &content, "</li>\n"]);
            follows_blank = item.last().is_some_and(Line::is_blank);
        }
        self.list_depth -= 1;
        html.push_str(if kind == Marker::Bullet { "</ul>" } else { "</ol>" });
        Claim::block(lines.len(), html)
    }

    /// Only an item with a blank line in or beside it holds blocks other than lists.
    fn item(&mut self, item: &[Line<'a>], marker_len: usize, follows_blank: bool) -> String {
        let text = item[0].after(marker_len);
        let is_loose = follows_blank || item.iter().any(Line::is_blank);
        let indent = if is_loose && !text.is_blank() { item[0].indent + marker_len + text.indent } else { 0 };
        let lines = [Line { indent, ..text }].into_iter().chain(item[1..].iter().copied());
        let lines = lines.map(|line| line.outdented(TAB_WIDTH)).collect();
        if is_loose {
            return self.nested(lines);
        }
        self.deeper(lines, |this, lines| {
            let lines = this.sweep(lines, |this, lines, apart| this.list(lines, apart, Marker::Bullet));
            let lines = this.sweep(lines, |this, lines, apart| this.list(lines, apart, Marker::Number));
            this.paragraphs(&lines, false)
        })
    }

    pub fn definition_list(&mut self, lines: &[Line<'a>], apart: bool) -> Option<Claim> {
        if !apart {
            return None;
        }
        let mut html = String::new();
        let mut at = 0;
        while let Some(count) = terms(&lines[at..]) {
            for term in &lines[at..at + count] {
                if !term.is_shallow() {
                    self.mark(Found::IndentedTerm, term.at..term.end());
                }
                html.extend(["<dt>", &self.inline(&[term.trimmed()]), "</dt>\n"]);
            }
            at = skip_lines(lines, at + count, |line| line.is_blank());
            while lines.get(at).is_some_and(is_definition) {
                let ends =
                    |pair: &[Line<'_>]| is_definition(&pair[1]) || pair[0].is_blank() && pair[1].is_flush();
                let end = lines[at..].windows(2).position(ends).map_or(lines.len(), |before| at + before + 1);
                let len = lines[at..end].iter().rposition(|line| !line.is_blank())? + 1;
                self.mark(Found::Definition, extent(&lines[at..end]));
                html.extend([
                    "<dd>",
                    &self.item(&lines[at..at + len], 1, lines[at - 1].is_blank()),
                    "</dd>\n",
                ]);
                at = end;
            }
        }
        if at == 0 { None } else { Claim::block(at, format!("<dl>\n{html}</dl>")) }
    }
}
