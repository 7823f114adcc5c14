//! What keeps a student with a screen reader or poor sight from using a text.

use mdl_base::diagnostic::Diagnostic;
use mdl_base::html::tokens::Token;
use mdl_base::pattern;
use mdl_content::render::RichText;
use mdl_core::question::key::words;

use super::Module;
use super::audit::warnings;

const HEADINGS: [&str; 6] = ["h1", "h2", "h3", "h4", "h5", "h6"];
/// The least that WCAG's level AA allows for text.
const CONTRAST: f64 = 4.5;
const LONGEST_ALTERNATIVE: usize = 250;

pub fn barriers(module: &Module) -> Vec<Diagnostic> {
    let of_text = |text: &RichText| {
        let mut last = None;
        warnings(text, |tag| {
            let rest = &text.html()[tag.range.end..];
            let inside = |name: &str| {
                tag.opens(&[name]).then(|| rest.split(&format!("</{name}>")).next().unwrap_or_default())
            };
            let skipped = HEADINGS.iter().position(|heading| tag.opens(&[heading])).and_then(|level| {
                let before = last.replace(level).filter(|before| level > before + 1)?;
                let warning = Diagnostic::warning(format!(
                    "a heading of level {} follows one of level {}",
                    level + 1,
                    before + 1
                ));
                Some(warning.hint("a screen reader's user finds their way by the levels, so skip none"))
            });
            skipped.or_else(|| {
                barrier(tag, &inside).map(|(message, hint)| Diagnostic::warning(message).hint(hint))
            })
        })
    };
    module.texts.iter().flat_map(|(_, text)| of_text(text)).map(|problem| module.blame(problem)).collect()
}

/// `inside` gives the content of `tag`, if that opens an element of this name.
fn barrier<'a>(
    tag: &Token<'_>,
    inside: &dyn Fn(&str) -> Option<&'a str>,
) -> Option<(&'static str, &'static str)> {
    let value = |name: &str| tag.attribute(name).map(|own| own.value().trim().to_owned()).unwrap_or_default();
    let is_decoration = ["presentation", "none"].contains(&&*value("role"));
    let is_silent = |html: &str| {
        words(html).is_empty() && !pattern!(r#"alt="[^"]"#).is_match(html) && value("aria-label").is_empty()
    };
    let describe = "say what it shows, as in `![Four routers](net.png)`, or add `{role=presentation}`";
    if tag.opens(&["img"]) && !is_decoration {
        return match value("alt") {
            alt if alt.is_empty() => Some(("this image has no alternative text", describe)),
            alt if pattern!(r"(?i)\.(?:png|jpe?g|gif|svg|webp)$|^(?:image|picture|photo|figure|alt(?: text)?|bild|(?:screenshot|img|dsc)[\d _.-]*)$").is_match(&alt) => {
                Some(("this alternative text is a file's name or a placeholder", describe))
            }
            alt if alt.chars().count() > LONGEST_ALTERNATIVE => Some(("this alternative text is very long", "put the details into the text")),
            _ => None,
        };
    }
    let link = inside("a").filter(|_| tag.attribute("href").is_some());
    let is_vague = |html: &str| {
        pattern!(r"(?i)^(?:(?:click|klick) )?(?:here|hier|ici|aquí|this(?: link| page)?|link|(?:read )?more|mehr)\.?$").is_match(&words(html))
    };
    let lacks_captions = inside("video").is_some_and(|own| !own.contains("<track"))
        || link.is_some()
            && pattern!(r"(?i)\.(?:mp4|webm|m4v|mov|mp3|ogg|wav|m4a)$").is_match(&value("href"))
        || tag.opens(&["audio"]);
    Some(match () {
        () if link.is_some_and(|own| is_silent(own) || is_vague(own)) => (
            "this link's text does not say where it leads",
            "a screen reader lists links by their text alone",
        ),
        () if lacks_captions => {
            ("this recording has no captions", "give a `<video>` a `<track>`, or put a transcript beside it")
        }
        () if inside("table").is_some_and(|own| {
            !is_decoration && !own.rsplit("</th>").skip(1).any(|cell| !words(cell).is_empty())
        }) =>
        {
            ("this table has no headers", "name its columns in its first row")
        }
        () if HEADINGS.iter().any(|name| inside(name).is_some_and(is_silent)) => {
            ("this heading is empty", "give it words, or remove it")
        }
        () if tag.opens(&["iframe"]) && value("title").is_empty() => {
            ("this frame has no title", "add `title=\"…\"`")
        }
        () if tag.opens(&["marquee", "blink"]) || tag.attribute("autoplay").is_some() => {
            ("this moves or plays by itself", "let students start it")
        }
        () if contrast(&value("style"), &value("color")).is_some_and(|own| own < CONTRAST) => {
            ("this text has too little contrast", "choose a darker colour or a lighter background")
        }
        () => return None,
    })
}

/// Of an element that gives its text or its background a colour. Moodle's page is nearly black on white.
fn contrast(style: &str, attribute: &str) -> Option<f64> {
    let of = |names: &[&str]| {
        let mut all = style.split(';').filter_map(|own| own.split_once(':'));
        all.find(|(name, _)| names.contains(&name.trim())).map(|(_, value)| value.trim())
    };
    let (text, ground) = (
        of(&["color"]).or(Some(attribute).filter(|own| !own.is_empty())),
        of(&["background", "background-color"]),
    );
    text.or(ground)?;
    let [text, ground] = [text.unwrap_or("#1d2125"), ground.unwrap_or("white")].map(|colour| {
        let [red, green, blue, _] =
            csscolorparser::parse(colour).ok().filter(|own| own.a > 0.99)?.to_linear_rgba().map(f64::from);
        Some(0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05)
    });
    Some(text?.max(ground?) / text?.min(ground?))
}
