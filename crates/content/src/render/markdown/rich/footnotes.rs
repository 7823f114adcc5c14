//! Numbers footnotes in the order in which they are cited, and moves them to the end.

use std::collections::HashMap;

use pulldown_cmark::{Event, Tag, TagEnd};

/// Notes that nothing cites are dropped, as on GitHub and in Moodle.
pub fn gather(events: Vec<Event<'_>>) -> Vec<Event<'_>> {
    let mut notes = HashMap::new();
    let mut body = Vec::with_capacity(events.len());
    let mut open = Vec::new();
    for event in events {
        match event {
            Event::Start(Tag::FootnoteDefinition(label)) => open.push((label.to_lowercase(), Vec::new())),
            Event::End(TagEnd::FootnoteDefinition) => {
                if let Some((label, note)) = open.pop() {
                    notes.entry(label).or_insert(note);
                }
            }
            event => open.last_mut().map_or(&mut body, |(_, note)| note).push(event),
        }
    }
    let mut cited = Cited::default();
    cited.number(&mut body);
    let mut written = 0;
    while let Some(label) = cited.order.get(written) {
        let mut note = notes.remove(label).unwrap_or_default();
        cited.number(&mut note);
        written += 1;
        if written == 1 {
            body.push(html(
                "<div class=\"footnotes\" role=\"doc-endnotes\" style=\"font-size:.875em\">\n<hr />\n<ol>\n"
                    .into(),
            ));
        }
        let back = format!("&#160;<a href=\"#fnref-{written}\" role=\"doc-backlink\">&#8617;&#xFE0E;</a>");
        note.insert(
            note.len() - usize::from(note.last() == Some(&Event::End(TagEnd::Paragraph))),
            html(back),
        );
        body.push(html(format!("<li id=\"fn-{written}\">")));
        body.extend(note);
        body.push(html("</li>\n".into()));
    }
    body.extend((written > 0).then(|| html("</ol>\n</div>\n".into())));
    body
}

fn html(html: String) -> Event<'static> {
    Event::InlineHtml(html.into())
}

#[derive(Default)]
struct Cited {
    order: Vec<String>,
    numbers: HashMap<String, usize>,
}

impl Cited {
    fn number(&mut self, events: &mut [Event<'_>]) {
        for event in events {
            let Event::FootnoteReference(label) = event else { continue };
            let mut id = String::new();
            let number = self.numbers.entry(label.to_lowercase()).or_insert_with_key(|label| {
                self.order.push(label.clone());
                id = format!(" id=\"fnref-{}\"", self.order.len());
                self.order.len()
            });
            *event =
                html(format!("<sup{id}><a href=\"#fn-{number}\" role=\"doc-noteref\">{number}</a></sup>"));
        }
    }
}
