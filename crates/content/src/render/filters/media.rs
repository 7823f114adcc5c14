//! The multimedia filter, which turns a link to a video or a sound into a player.

use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::{Inside, Token, TokenKind, is_any, tokens};

const VIDEO: [&str; 8] = ["fmp4", "m3u8", "m4v", "mov", "mp4", "mpd", "ogv", "webm"];
const AUDIO: [&str; 7] = ["aac", "flac", "m4a", "mp3", "oga", "ogg", "wav"];
const YOUTUBE: [&str; 7] = [
    "youtu.be/",
    "y2u.be/",
    "youtube.com/watch?v=",
    "youtube.com/v/",
    "youtube.com/playlist?list=",
    "youtube-nocookie.com/watch?v=",
    "youtube-nocookie.com/v/",
];

pub fn embed(html: &str) -> String {
    let mut edits = Edits::default();
    let mut in_player = Inside::default();
    let mut link: Option<Token<'_>> = None;
    for token in tokens(html) {
        if in_player.step(&token, token.opens(&["video", "audio"])) || token.kind == TokenKind::Text {
            continue;
        }
        // Only a link with nothing but text in it counts.
        if let Some(open) = link.take().filter(|_| token.closes(&["a"]))
            && let Some(href) = open.attribute("href").filter(|href| html[..href.range.start].ends_with('"'))
            && let Some(player) = player(href.written, &html[open.range.start..token.range.end])
        {
            let boxed =
                format!("<div class=\"mediaplugin\"><div style=\"max-width:640px\">{player}</div></div>");
            edits.replace(open.range.start..token.range.end, boxed);
        }
        link = Some(token).filter(|token| token.opens(&["a"]) && !token.has_class("nomediaplugin"));
    }
    edits.apply(html).text
}

fn player(url: &str, link: &str) -> Option<String> {
    let address = url.split_once("://").map_or("", |(_, address)| address);
    let address = address.strip_prefix("www.").or(address.strip_prefix("m.")).unwrap_or(address);
    if YOUTUBE.iter().any(|start| address.starts_with(start)) {
        // The preview asks nothing of the network, so it shows the player's frame with the link in it.
        return Some(format!("<div class=\"mediaplugin-remote\">{link}</div>"));
    }
    let (_, extension) = url.split(['?', '#']).next()?.rsplit_once('.')?;
    let tag =
        if is_any(extension, &VIDEO) { "video" } else { is_any(extension, &AUDIO).then_some("audio")? };
    Some(format!("<{tag} controls preload=\"metadata\" src=\"{url}\">{link}</{tag}>"))
}
