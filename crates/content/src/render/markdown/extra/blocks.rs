//! The order in which blocks claim lines, and the simple ones: code, headings, rules, quotes, paragraphs.

use html_escape::encode_text;
use mdl_base::html::tokens::skip;

use super::lines::{Joined, Line, extent, skip_lines};
use super::lists::Marker;
use super::{Found, MAX_DEPTH, Renderer, TAB_WIDTH};
use crate::render::markdown::Mode;
use crate::render::markdown::attributes::Attributes;

/// The lines that a block takes, from the one that it was offered.
pub struct Claim {
    pub lines: usize,
    /// `None` for a definition, which leaves nothing behind.
    pub html: Option<String>,
    /// Whether it counts as having a blank line before it, and so ends a list.
    pub apart: bool,
}

impl Claim {
    pub fn block(lines: usize, html: String) -> Option<Self> {
        Some(Self { lines, html: Some(html), apart: true })
    }
}

/// Offered the lines that are left, and whether a blank line or nothing comes before them.
pub type Rule<'a> = fn(&mut Renderer<'a>, &[Line<'a>], bool) -> Option<Claim>;

/// The marker and attributes of a line that can open a fence.
pub fn fence_opening(text: &str) -> Option<(&str, Attributes)> {
    let sign = *text.as_bytes().first().filter(|b| b"`~".contains(b))?;
    let (marker, info) = text.split_at(skip(text, 0, |b| b == sign));
    let info = info.trim_matches(' ');
    let info = info.strip_prefix('.').unwrap_or(info);
    let (language, rest) = info.split_at(skip(info, 0, |b| b.is_ascii_alphanumeric() || b"-_:".contains(&b)));
    let mut attributes = match rest.trim_start_matches(' ') {
        "" => Attributes::default(),
        list => Attributes::leading(list, Mode::Moodle).filter(|(_, len)| *len == list.len())?.0,
    };
    if !language.is_empty() {
        attributes.add("class", language, " ");
    }
    (marker.len() >= 3).then_some((marker, attributes))
}

impl<'a> Renderer<'a> {
    /// The content of a quote, an item or the like.
    pub fn nested(&mut self, lines: Vec<Line<'a>>) -> String {
        self.deeper(lines, |this, lines| {
            let lines = this.claim_raw(lines);
            let lines = this.sweep(lines, Self::fence);
            this.markdown_blocks(lines)
        })
    }

    pub fn deeper(
        &mut self,
        lines: Vec<Line<'a>>,
        render: impl FnOnce(&mut Self, Vec<Line<'a>>) -> String,
    ) -> String {
        if self.depth == MAX_DEPTH {
            self.mark(Found::Tangle, extent(&lines));
            return self.paragraphs(&lines, true);
        }
        self.depth += 1;
        let html = render(self, lines);
        self.depth -= 1;
        html
    }

    pub fn markdown_blocks(&mut self, lines: Vec<Line<'a>>) -> String {
        let ranked: [Rule<'a>; 10] = [
            Self::underlined_heading,
            Self::heading,
            Self::piped_table,
            Self::bare_table,
            Self::rule,
            |this, lines, apart| this.list(lines, apart, Marker::Bullet),
            |this, lines, apart| this.list(lines, apart, Marker::Number),
            Self::definition_list,
            Self::indented_code,
            Self::quote,
        ];
        let lines = ranked.into_iter().fold(lines, |lines, rule| self.sweep(lines, rule));
        self.paragraphs(&lines, true)
    }

    /// Offers each line to `rule`, and puts a finished block in the place of those that it claims.
    pub fn sweep(&mut self, lines: Vec<Line<'a>>, rule: Rule<'a>) -> Vec<Line<'a>> {
        let mut left: Vec<Line<'a>> = Vec::with_capacity(lines.len());
        let mut rest = &lines[..];
        while let Some(&line) = rest.first() {
            let is_open = !line.is_blank() && line.block.is_none();
            let claim = if is_open { rule(self, rest, left.last().is_none_or(Line::is_blank)) } else { None };
            rest = &rest[claim.as_ref().map_or(1, |claim| claim.lines)..];
            match claim {
                None => left.push(line),
                Some(Claim { html: None, .. }) => {}
                Some(Claim { html: Some(html), apart, .. }) => {
                    left.extend(apart.then_some(Line::BLANK));
                    left.extend([self.finish(html, line.at), Line::BLANK]);
                }
            }
        }
        left
    }

    pub fn finish(&mut self, html: String, at: usize) -> Line<'a> {
        self.blocks.push(html);
        Line::finished(self.blocks.len() - 1, at)
    }

    /// The index of the line that closes the fence which the first line opens.
    pub fn fence_end(&mut self, lines: &[Line<'a>], marker: &str) -> Option<usize> {
        let indent = lines[0].indent;
        let closes = |line: &Line<'_>| line.indent == indent && line.trimmed().text == marker;
        (1..lines.len()).take_while(|_| self.spend(8)).find(|&index| closes(&lines[index]))
    }

    pub fn fence(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let (marker, attributes) = fence_opening(lines[0].text).filter(|_| lines[0].indent == 0)?;
        let end = self.fence_end(lines, marker).filter(|&end| end > 1)?;
        self.mark(Found::Fence, extent(&lines[..=end]));
        let first = skip_lines(&lines[..end], 1, |line| line.is_blank());
        let breaks = "<br />".repeat(first - 1);
        Claim::block(
            end + 1,
            format!("<pre><code{}>{breaks}{}</code></pre>", attributes.html(), self.code(&lines[first..end])),
        )
    }

    fn indented_code(&mut self, lines: &[Line<'a>], apart: bool) -> Option<Claim> {
        if !apart || lines[0].is_shallow() {
            return None;
        }
        let end = skip_lines(lines, 0, |line| line.is_blank() || !line.is_shallow());
        let end = lines[..end].iter().rposition(|line| !line.is_blank())? + 1;
        self.mark(Found::IndentedCode, extent(&lines[..end]));
        let code: Vec<_> = lines[..end].iter().map(|line| line.outdented(TAB_WIDTH)).collect();
        Claim::block(end, format!("<pre><code>{}</code></pre>", self.code(&code)))
    }

    fn code(&mut self, lines: &[Line<'a>]) -> String {
        let mut html = String::new();
        for line in lines {
            html.extend(std::iter::repeat_n(' ', line.indent));
            match line.block {
                Some(block) => html.push_str(&self.blocks[block]),
                None => html.push_str(&encode_text(line.text)),
            }
            html.push('\n');
        }
        html
    }

    fn underlined_heading(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let underline = lines.get(1).filter(|line| line.is_flush())?.trimmed().text;
        let level = b"=-".iter().position(|&sign| underline.bytes().all(|b| b == sign))? + 1;
        if underline == "-" && lines[0].text.split(' ').next() == Some("-") {
            return None;
        }
        self.mark(Found::UnderlinedHeading, extent(&lines[..2]));
        let (text, attributes) = Attributes::trailing(lines[0].trimmed().text, Mode::Moodle);
        let content = self.inline(&[lines[0].part(0..text.len())]);
        Claim::block(2, format!("<h{level}{}>{content}</h{level}>", attributes.html()))
    }

    fn heading(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let line = lines[0];
        // A heading needs some text, so the last `#` of a line that has no other becomes the text.
        let level = skip(line.text, 0, |b| b == b'#').min(6).min(line.text.len() - 1);
        if line.indent > 0 || level == 0 {
            return None;
        }
        self.mark(Found::Heading, extent(&[line]));
        let rest = line.after(level).trimmed();
        let (text, attributes) = Attributes::trailing(rest.text, Mode::Moodle);
        let len = text.trim_end_matches('#').trim_end_matches(' ').len().max(text.ceil_char_boundary(1));
        let content = self.inline(&[rest.part(0..len)]);
        Claim::block(1, format!("<h{level}{}>{content}</h{level}>", attributes.html()))
    }

    fn rule(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let text = lines[0].trimmed().text;
        let sign = text.chars().next().filter(|&c| "-*_".contains(c) && lines[0].is_shallow())?;
        if !text.chars().all(|c| c == sign || c == ' ')
            || text.matches(sign).count() < 3
            || text.contains("   ")
        {
            return None;
        }
        self.mark(Found::Rule, extent(&lines[..1]));
        Claim::block(1, "<hr />".into())
    }

    fn quote(&mut self, lines: &[Line<'a>], _: bool) -> Option<Claim> {
        let starts = |line: &Line<'_>| line.text.len() > 1 && line.text.starts_with('>');
        let mut end = 0;
        while lines.get(end).is_some_and(starts) {
            self.mark(Found::Quote, extent(&lines[end..=end]));
            end = skip_lines(lines, skip_lines(lines, end, |line| !line.is_blank()), |line| line.is_blank());
        }
        if end == 0 {
            return None;
        }
        let unquote =
            |line: &Line<'a>| if line.text.starts_with('>') { line.after(1).outdented(1) } else { *line };
        let content = self.nested(lines[..end].iter().map(unquote).collect());
        Claim::block(end, format!("<blockquote>\n{content}\n</blockquote>"))
    }

    /// Joins finished blocks and the text between them, which an item without blank lines does not `wrap`.
    pub fn paragraphs(&mut self, lines: &[Line<'a>], wrap: bool) -> String {
        let is_text = |line: &Line<'_>| !line.is_blank() && line.block.is_none();
        let mut parts = Vec::new();
        for run in lines.chunk_by(|a, b| is_text(a) && is_text(b)).filter(|run| !run[0].is_blank()) {
            if let Some(block) = run[0].block {
                parts.push(std::mem::take(&mut self.blocks[block]));
                continue;
            }
            self.mark(Found::Paragraph, extent(run));
            let html = self.inline(run);
            let html = html.trim_matches(' ');
            let is_bare = !wrap || run.len() == 1 && self.is_opaque(&Joined::new(&[run[0].trimmed()]).text);
            parts.push(if is_bare { html.into() } else { format!("<p>{html}</p>") });
        }
        parts.join("\n\n")
    }
}
