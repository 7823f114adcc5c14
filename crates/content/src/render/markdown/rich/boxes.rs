//! Writes alerts, and the quotes that stand for other tools' boxes, with inline styles.

use pulldown_cmark::{BlockQuoteKind, Event, Tag, TagEnd};

use crate::render::markdown::extended::kinds::{BoxKind, MARK, PLAIN, TEACHER};

/// The last paragraph's margin is the padding at the bottom.
fn frame(kind: &BoxKind) -> String {
    let (colour, background) = kind.colours;
    let line = if kind.names[0] == TEACHER { "border:2px dashed" } else { "border-left:4px solid" };
    format!(
        "{line} {colour};background:{background};border-radius:.25rem;padding:.75rem 1rem 1px;margin-bottom:1rem"
    )
}

fn title_start(kind: &BoxKind) -> String {
    format!("<p style=\"color:{};margin-bottom:.25rem\"><strong>", kind.colours.0)
}

/// The start of one of GitHub's.
pub fn alert(kind: BlockQuoteKind) -> String {
    let kind = BoxKind::named_or_note(&format!("{kind:?}"));
    format!(
        "<div role=\"note\" style=\"{}\">\n{}{}</strong></p>\n",
        frame(kind),
        title_start(kind),
        kind.title("en")
    )
}

pub fn dress(events: Vec<Event<'_>>) -> Vec<Event<'_>> {
    let (mut out, mut ends) = (Vec::with_capacity(events.len()), Vec::new());
    let html = |html: String| Event::Html(html.into());
    let mut title_end = None;
    for event in events {
        match (&event, &out[..]) {
            (Event::Start(Tag::BlockQuote(_)), _) => ends.push(None),
            (Event::End(TagEnd::BlockQuote(_)), _) => {
                if let Some(end) = ends.pop().flatten() {
                    out.push(html(end));
                    continue;
                }
            }
            (Event::Text(text), [.., Event::Start(Tag::BlockQuote(None)), Event::Start(Tag::Paragraph)]) => {
                if let Some((name, title)) = text.strip_prefix(MARK).and_then(|rest| rest.split_once(MARK)) {
                    let (kind, fold) = name.split_at(name.trim_end_matches(['+', '-']).len());
                    let look = BoxKind::named_or_note(kind);
                    let (start, title_tags, end) = match fold {
                        "" if kind == PLAIN => {
                            ("<div>".into(), ("<p><strong>".into(), "</strong></p>\n"), "</div>\n")
                        }
                        "" => (
                            format!("<div role=\"note\" style=\"{}\">", frame(look)),
                            (title_start(look), "</strong></p>\n"),
                            "</div>\n",
                        ),
                        _ => (
                            format!(
                                "<details style=\"{}\"{}>",
                                frame(look),
                                if fold == "+" { " open" } else { "" }
                            ),
                            (
                                format!(
                                    "<summary style=\"color:{};margin-bottom:.75rem\"><strong>",
                                    look.colours.0
                                ),
                                "</strong></summary>\n",
                            ),
                            "</details>\n",
                        ),
                    };
                    out.truncate(out.len() - 2);
                    out.extend([html(start + "\n"), html(title_tags.0)]);
                    title_end = Some((out.len(), title_tags.1));
                    out.extend(
                        Some(title.trim_start())
                            .filter(|title| !title.is_empty())
                            .map(|title| Event::Text(title.to_owned().into())),
                    );
                    ends.last_mut().iter_mut().for_each(|own| **own = Some(end.to_owned()));
                    continue;
                }
            }
            (Event::End(TagEnd::Paragraph), _) => match title_end.take() {
                Some((start, _)) if start == out.len() => {
                    out.pop();
                    continue;
                }
                Some((_, end)) => {
                    out.push(html(end.into()));
                    continue;
                }
                None => {}
            },
            _ => {}
        }
        out.push(event);
    }
    out
}
