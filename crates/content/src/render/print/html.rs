//! Writes HTML as Typst's markup.

use base64::prelude::*;
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::pattern;
use scraper::{ElementRef, Html};

use super::{Origin, Paper, maths, string};
use crate::render::filters;

/// In a text, a gap stands as its index between two of these.
pub const GAP: char = '\u{f8fe}';
const PICTURES: [&str; 7] = ["png", "jpg", "jpeg", "gif", "svg", "webp", "pdf"];
const WIDEST_POINTS: f32 = 460.0;
/// A table with more has smaller type.
const MOST_COLUMNS: f32 = 14.0;
/// Typst refuses deeper ones.
const MAX_DEPTH: usize = 24;

struct Writer<'w, 'a> {
    paper: &'w mut Paper<'a>,
    origin: Origin<'w>,
    gaps: &'w [String],
    /// The level of its highest heading.
    top: usize,
    depth: usize,
}

/// `gaps` are in Typst's markup.
pub fn to_typst(paper: &mut Paper<'_>, html: &str, origin: Origin<'_>, gaps: &[String]) -> String {
    let html = filters::with_mathml(&filters::languages::choose(html, &paper.settings.dialect.language));
    let top = (1..6).find(|level| html.contains(&format!("<h{level}"))).unwrap_or(6);
    Writer { paper, origin, gaps, top, depth: 0 }.children(Html::parse_fragment(&html).root_element())
}

fn style<'e>(element: ElementRef<'e>, property: &str) -> Option<&'e str> {
    let mut all = element.attr("style")?.split(';').filter_map(|own| own.split_once(':'));
    all.find(|(name, _)| name.trim() == property).map(|(_, value)| value.trim())
}

fn colour(value: &str) -> Option<String> {
    pattern!(r"#[0-9a-fA-F]{6}\b").find(value).map(|found| format!("rgb(\"{}\")", found.as_str()))
}

fn named<'e>(parent: ElementRef<'e>, names: &'static [&str]) -> impl Iterator<Item = ElementRef<'e>> {
    parent.child_elements().filter(|own| names.contains(&own.value().name()))
}

impl Writer<'_, '_> {
    fn children(&mut self, parent: ElementRef<'_>) -> String {
        if self.depth > MAX_DEPTH {
            return self.text(&parent.text().collect::<String>());
        }
        self.depth += 1;
        let mut markup = String::new();
        for node in parent.children() {
            markup += &match ElementRef::wrap(node) {
                Some(element) => self.element(element),
                None => node.value().as_text().map(|text| self.text(text)).unwrap_or_default(),
            };
        }
        self.depth -= 1;
        markup
    }

    /// Its outer spaces are markup, so that they vanish at the ends of a paragraph.
    fn text(&self, text: &str) -> String {
        let piece = |(rank, piece): (usize, &str)| {
            if let Some(gap) =
                piece.parse().ok().filter(|_| rank % 2 == 1).and_then(|gap: usize| self.gaps.get(gap))
            {
                return gap.clone();
            }
            let space = |is_there: bool| if is_there { " " } else { "" };
            let is_space = |c: char| c.is_ascii_whitespace();
            match piece.split_ascii_whitespace().collect::<Vec<_>>().join(" ") {
                words if words.is_empty() => space(!piece.is_empty()).into(),
                words => format!(
                    "{}#{}{}",
                    space(piece.starts_with(is_space)),
                    string(&words),
                    space(piece.ends_with(is_space))
                ),
            }
        };
        text.split(GAP).enumerate().map(piece).collect()
    }

    fn element(&mut self, element: ElementRef<'_>) -> String {
        let (name, words) = (element.value().name(), || element.text().collect::<String>());
        let is_hidden = element.attr("hidden").is_some() || style(element, "display") == Some("none");
        let mut inside = |function: &str| format!("#{function}[{}]", self.children(element));
        match name {
            _ if is_hidden || element.attr("role") == Some("doc-backlink") => String::new(),
            "script" | "style" | "template" | "noscript" => String::new(),
            _ if element.value().classes().any(|class| class == "untypeset") => {
                let tex = words();
                let why =
                    element.attr("title").and_then(|title| title.split_once(". ")).map_or("", |(_, why)| why);
                let typed =
                    tex.trim_start_matches(['\\', '(', '[', '$']).trim_end_matches(['\\', ')', ']', '$']);
                self.paper.warn(
                    self.origin,
                    typed,
                    format!("this formula is printed as it is typed: {why}"),
                    "simplify it",
                );
                format!("#raw({})", string(&tex))
            }
            "math" => {
                let pieces = element.text().collect::<Vec<_>>().join(" ");
                for command in pattern!(r"\\ ?([a-zA-Z]+)")
                    .captures_iter(&pieces)
                    .map(|found| format!("\\{}", &found[1]))
                {
                    let message = format!("`{command}` is printed as it is typed, since nothing defines it");
                    self.paper.warn(
                        self.origin,
                        &command,
                        message,
                        "define it with `\\newcommand` in this text",
                    );
                }
                maths::to_typst(element)
            }
            "br" => "#linebreak()".into(),
            "hr" => "#line(length: 100%, stroke: 0.5pt)".into(),
            "strong" | "b" => inside("strong"),
            "em" | "i" | "cite" | "var" => inside("emph"),
            "u" | "ins" => inside("underline"),
            "s" | "del" | "strike" => inside("strike"),
            "mark" => inside("highlight"),
            "sub" => inside("sub"),
            "sup" => inside("super"),
            "blockquote" => inside("note"),
            "summary" | "dt" | "caption" => inside("block(sticky: true)"),
            "dd" => inside("pad(left: 2em)"),
            "h1" | "h2" | "h3" | "h4" | "h5" | "h6" => {
                let depth = name[1..].parse().unwrap_or(1usize).saturating_sub(self.top) + 1;
                format!("#heading(depth: {depth})[{}]", self.children(element))
            }
            "code" | "kbd" | "samp" | "tt" if !words().contains(GAP) => format!("#raw({})", string(&words())),
            "pre" if !words().contains(GAP) => {
                let language = element.child_elements().find_map(|code| code.attr("data-language"));
                format!(
                    "#raw(block: true, lang: {}, {})",
                    language.map_or("none".into(), string),
                    string(words().trim_end())
                )
            }
            "a" => match element.attr("href").filter(|url| url.starts_with("http") && url.len() < 4000) {
                Some(url) => inside(&format!("link({})", string(url))),
                None => self.children(element),
            },
            "input" if element.attr("type") == Some("checkbox") => {
                format!("#\"{}\"", if element.attr("checked").is_some() { '☑' } else { '☐' })
            }
            "ul" | "ol" => {
                let items: String =
                    named(element, &["li"]).map(|item| format!("[{}],", self.children(item))).collect();
                let start = element.attr("start").and_then(|start| start.parse().ok()).unwrap_or(1u32);
                let sort =
                    element.attr("type").filter(|sort| ["a", "A", "i", "I"].contains(sort)).unwrap_or("1");
                if name == "ul" {
                    format!("#list({items})")
                } else {
                    format!("#enum(start: {start}, numbering: \"{sort}.\", {items})")
                }
            }
            "table" => self.table(element),
            "img" => self.image(element),
            "svg" => {
                let svg = element.html().replace("&nbsp;", "\u{a0}");
                let svg = if svg.contains("xmlns=") {
                    svg
                } else {
                    svg.replacen("<svg", "<svg xmlns=\"http://www.w3.org/2000/svg\"", 1)
                };
                format!("#box(image({}))", string(&self.paper.picture("svg", svg.into())))
            }
            "video" | "audio" | "iframe" | "object" | "embed" | "canvas" => {
                self.paper.warn(
                    self.origin,
                    &format!("<{name}"),
                    format!("paper cannot show this `<{name}>`"),
                    "link to it as well",
                );
                String::new()
            }
            "div" | "details" | "aside" if let Some(border) = style(element, "border-left") => {
                inside(&format!("note(colour: {})", colour(border).unwrap_or("gray".into())))
            }
            "p" | "div" | "section" | "article" | "figure" | "figcaption" | "details" | "center" | "dl"
            | "pre" => {
                if name == "center"
                    || style(element, "text-align").or(element.attr("align")) == Some("center")
                {
                    inside("align(center)")
                } else {
                    format!("#parbreak(){}#parbreak()", self.children(element))
                }
            }
            _ if style(element, "text-decoration").is_some_and(|own| own.contains("underline")) => {
                inside("underline")
            }
            _ => match style(element, "color").and_then(colour) {
                Some(colour) => inside(&format!("text(fill: {colour})")),
                None => self.children(element),
            },
        }
    }

    fn table(&mut self, table: ElementRef<'_>) -> String {
        let span = |cell: ElementRef<'_>, name| {
            cell.attr(name).and_then(|own| own.parse().ok()).unwrap_or(1usize).clamp(1, 50)
        };
        let rows: Vec<_> =
            named(table, &["thead", "tbody", "tfoot"]).flat_map(|group| named(group, &["tr"])).collect();
        // For each column, the first row in which it is free.
        let (mut free, mut cells) = (Vec::<usize>::new(), Vec::new());
        for (y, row) in rows.iter().enumerate() {
            let mut x = 0;
            for cell in named(*row, &["th", "td"]) {
                let (wide, tall) = (span(cell, "colspan"), span(cell, "rowspan").min(rows.len() - y));
                while free.iter().skip(x).take(wide).any(|first| *first > y) {
                    x += 1;
                }
                free.resize(free.len().max(x + wide), 0);
                free[x..x + wide].fill(y + tall);
                let side = style(cell, "text-align")
                    .or(cell.attr("align"))
                    .filter(|own| ["right", "center"].contains(own));
                let content = self.children(cell);
                let content =
                    if cell.value().name() == "th" { format!("#strong[{content}]") } else { content };
                let place = format!(
                    "x: {x}, y: {y}, colspan: {wide}, rowspan: {tall}, align: {}",
                    side.unwrap_or("left")
                );
                cells.push((y + tall == 1, format!("table.cell({place})[{content}],")));
                x += wide;
            }
        }
        let has_head = rows.len() > 1
            && named(rows[0], &["th", "td"])
                .all(|cell| cell.value().name() == "th" && span(cell, "rowspan") == 1);
        let of = |is_head: bool| -> String {
            cells
                .iter()
                .filter(|(is_first, _)| (has_head && *is_first) == is_head)
                .map(|(_, cell)| &**cell)
                .collect()
        };
        let head =
            Some(of(true)).filter(|head| !head.is_empty()).map(|head| format!("table.header({head}),"));
        let caption: String = named(table, &["caption"]).map(|caption| self.element(caption)).collect();
        let size = (MOST_COLUMNS / free.len() as f32).min(1.0);
        format!(
            "{caption}#text(size: {size}em, table(inset: {size} * 5pt, columns: {}, {}{}))",
            free.len().max(1),
            head.unwrap_or_default(),
            of(false)
        )
    }

    fn image(&mut self, image: ElementRef<'_>) -> String {
        let (url, alt) = (image.attr("src").unwrap_or_default(), image.attr("alt").unwrap_or_default());
        let name =
            names::decode(url.trim_start_matches(PLUGINFILE).split(['?', '#']).next().unwrap_or_default());
        let bytes = match url.strip_prefix("data:image/").and_then(|rest| rest.split_once(";base64,")) {
            Some((_, data)) => BASE64_STANDARD.decode(data).ok(),
            None => self.origin.file(&name).filter(|_| url.starts_with(PLUGINFILE)),
        };
        let Some((extension, bytes)) = bytes.and_then(|bytes| Some((format_of(&bytes)?, bytes))) else {
            let name = name.rsplit('/').next().unwrap_or_default();
            let hint = format!("put it into the course as one of {}", PICTURES.join(", "));
            self.paper.warn(self.origin, name, format!("the image `{name}` is not printed"), &hint);
            return format!("#emph({})", string(&format!("[{}]", if alt.is_empty() { name } else { alt })));
        };
        let width =
            style(image, "width").or(image.attr("width")).and_then(|width| match width.strip_suffix('%') {
                Some(share) => Some(format!("{}%", share.parse::<u8>().ok()?.min(100))),
                None => Some(format!(
                    "{}pt",
                    (0.75 * f32::from(width.trim_end_matches("px").parse::<u16>().ok()?)).min(WIDEST_POINTS)
                )),
            });
        let path = string(&self.paper.picture(extension, bytes));
        format!("#box(image({path}, alt: {}, width: {}))", string(alt), width.unwrap_or("auto".into()))
    }
}

/// By its first bytes, since its name may say otherwise.
fn format_of(bytes: &[u8]) -> Option<&'static str> {
    let starts: [(&[u8], _); 5] =
        [(b"\x89PNG", "png"), (b"\xff\xd8", "jpg"), (b"GIF8", "gif"), (b"RIFF", "webp"), (b"%PDF", "pdf")];
    let known =
        starts.into_iter().find(|(start, _)| bytes.starts_with(start)).map(|(_, extension)| extension);
    known.or(bytes.windows(4).take(2000).any(|own| own == b"<svg").then_some("svg"))
}
