//! Tables, with or without a pipe at the start of each row.

use super::blocks::Claim;
use super::lines::{Line, extent, skip_lines};
use super::{Found, Renderer};

impl<'a> Renderer<'a> {
    pub fn piped_table(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let is_row = |line: &Line<'_>| line.text.starts_with('|');
        let ruler = lines.get(1).filter(|ruler| is_row(ruler) && is_row(&lines[0]))?;
        self.table(lines, ruler.after(1), is_row, 1)
    }

    pub fn bare_table(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let is_row = |line: &Line<'_>| line.text.contains('|');
        let is_ruler =
            |line: &&Line<'_>| line.text.trim_start_matches(['-', ':']).trim_start().starts_with('|');
        let ruler =
            lines.get(1).filter(is_ruler).filter(|_| lines[0].text.rfind('|').is_some_and(|at| at > 0))?;
        self.table(lines, *ruler, is_row, 0)
    }

    /// Each row starts with `margin` bytes that belong to no cell.
    fn table(
        &mut self,
        lines: &[Line<'a>],
        ruler: Line<'a>,
        is_row: fn(&Line<'_>) -> bool,
        margin: usize,
    ) -> Option<Claim> {
        let is_ruler = ruler.text.starts_with(['-', ':']) && ruler.text.bytes().all(|b| b"-:| ".contains(&b));
        if !is_ruler || !lines[0].is_shallow() || !lines[1].is_shallow() || self.budget == 0 {
            return None;
        }
        let end = skip_lines(lines, 2, is_row);
        if !self.spend(end * 8) || !lines.get(end).is_none_or(Line::is_blank) {
            return None;
        }
        self.mark(Found::Table, extent(&lines[..end]));
        let alignment = |cell: &str| match (cell.starts_with(":-"), cell.ends_with("-:")) {
            (true, true) => " align=\"center\"",
            (true, false) => " align=\"left\"",
            (false, true) => " align=\"right\"",
            (false, false) => "",
        };
        let alignments: Vec<_> = ruler.text.split('|').map(|cell| alignment(cell.trim())).collect();
        let head = self.cells(lines[0].after(margin), usize::MAX);
        let mut html = format!("<table>\n<thead>\n{}</thead>\n<tbody>\n", self.row(&head, "th", &alignments));
        for line in &lines[2..end] {
            let mut cells = self.cells(line.after(margin), head.len());
            if self.spend(head.len() * 32) {
                cells.resize(head.len(), Line::BLANK);
            }
            html.push_str(&self.row(&cells, "td", &alignments));
        }
        if end == 2 {
            html.push_str(&self.row(&vec![Line::BLANK; head.len()], "td", &alignments));
        }
        html.push_str("</tbody>\n</table>");
        Some(Claim { lines: end, html: Some(html), apart: false })
    }

    /// The last of `most` cells takes the rest of the row, pipes included.
    fn cells(&mut self, row: Line<'a>, most: usize) -> Vec<Line<'a>> {
        let text = row.trimmed().text;
        let row = row.part(0..text.strip_suffix('|').unwrap_or(text).len());
        let mut start = 0;
        let mut cells = Vec::new();
        for end in self.pipes(row).into_iter().take(most - 1).chain([row.text.len()]) {
            cells.push(row.part(start..end).trimmed());
            start = end + 1;
        }
        cells
    }

    fn row(&mut self, cells: &[Line<'a>], tag: &str, alignments: &[&str]) -> String {
        let mut html = String::from("<tr>\n");
        for (index, cell) in cells.iter().enumerate() {
            let alignment = alignments.get(index).unwrap_or(&"");
            html.extend(["  <", tag, alignment, ">", &self.inline(&[*cell]), "</", tag, ">\n"]);
        }
        html + "</tr>\n"
    }
}
