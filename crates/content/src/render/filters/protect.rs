//! Spells generated HTML so that the default filters find nothing to damage.
//!
//! They match bytes, so one character written as an entity hides an emoticon, an address or a brace from
//! them, also in attributes and MathML, where no `nolink` span can go.

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, TokenKind, tokens};
use mdl_base::names::PLUGINFILE;

use super::{emoticons, mathjax};

pub fn protect(html: &str) -> String {
    hide_braces(&hide_matches(html))
}

fn hide(edits: &mut Edits, html: &str, at: usize) {
    edits.replace(at..at + 1, format!("&#{};", html.as_bytes()[at]));
    // The entity's semicolon would complete a wink.
    if html[at + 1..].starts_with("-)") {
        edits.replace(at + 1..at + 2, "&#45;");
    }
}

fn hide_matches(html: &str) -> String {
    let mut edits = Edits::default();
    let (mut code, mut foreign, mut nolink) = (Inside::default(), Inside::default(), Inside::default());
    let mut wrapped = None;
    for token in tokens(html) {
        let is_nolink = token.opens(&["nolink"]) || token.opens(&["span"]) && token.has_class("nolink");
        let is_shielded = nolink.step(&token, is_nolink);
        let is_foreign = foreign.step(&token, token.opens(&["math", "svg"]));
        let was_code = code.is_open();
        let is_code = code.step(&token, token.opens(&["pre", "code", "kbd", "samp"]));
        // The names of activities are linked too, and only `nolink` stops that. A span would end at the
        // first `</span>` of highlighted code.
        if is_code && !was_code && !is_shielded && !is_foreign {
            wrapped = Some((token.range.start, token.opens(&["pre"])));
        } else if !code.is_open()
            && let Some((start, is_block)) = wrapped.take()
        {
            edits.insert(start, if is_block { "<nolink>" } else { "<span class=\"nolink\">" });
            edits.insert(token.range.end, if is_block { "</nolink>" } else { "</span>" });
        }
        let mut hide_in = |start: usize, text: &str, is_prose: bool| {
            let formulas = if is_prose { mathjax::formulas(text) } else { Vec::new() };
            let smileys = emoticons::find(text).filter(|(range, _)| {
                !is_prose || emoticons::is_accident(text, range) && !mathjax::shields(&formulas, range.start)
            });
            // The last character, as the first can be the end of an entity: `&amp;-)`.
            let mut found: Vec<_> = smileys.map(|(range, _)| range.end - 1).collect();
            if !is_prose {
                let maths = text.match_indices(['$', '\\']).map(|(at, _)| at);
                found.extend(maths.filter(|&at| text.get(at..at + 2).is_some_and(mathjax::is_triggered)));
            }
            if !is_prose && token.kind == TokenKind::Text {
                found.extend(text.match_indices("://").map(|(at, _)| at));
                found.extend(text.to_ascii_lowercase().match_indices("www.").map(|(at, _)| at + 3));
            }
            found.into_iter().for_each(|at| hide(&mut edits, html, start + at));
        };
        if token.kind == TokenKind::Text {
            hide_in(token.range.start, token.text(), !is_code && !is_foreign);
        }
        // The name of an attachment is looked up later, with only its percent-encoding undone.
        let (attached, others): (Vec<_>, Vec<_>) =
            token.attributes().partition(|it| it.written.starts_with(PLUGINFILE));
        for attribute in others {
            hide_in(attribute.range.start, attribute.written, false);
        }
        for attribute in attached {
            edits.replace(attribute.range, emoticons::hide_in_url(attribute.written));
        }
    }
    edits.apply(html).text
}

/// Other braces stay, since filters such as the one for `{mlang de}` need them.
fn hide_braces(html: &str) -> String {
    let mut edits = Edits::default();
    // A script or a stylesheet knows no entities.
    let scripts =
        tokens(html).filter(|token| token.kind == TokenKind::Opaque && !token.text().starts_with("<!--"));
    let scripts: Vec<_> = scripts.map(|token| token.range).collect();
    for range in mathjax::braced_tags(html) {
        let last_tag = range.start + html[range.clone()].rfind(['<', '>']).unwrap_or_default();
        for (at, _) in html[range.start..last_tag].match_indices('{') {
            if !mathjax::shields(&scripts, range.start + at) {
                hide(&mut edits, html, range.start + at);
            }
        }
    }
    edits.apply(html).text
}
