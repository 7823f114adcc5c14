//! Pandoc's `[@key]` and `@key`, with a list of what is cited at the end.

use hayagriva::archive::{ArchivedStyle, locales};
use hayagriva::citationberg::taxonomy::Locator;
use hayagriva::citationberg::{IndependentStyle, LocaleCode, Style};
use hayagriva::{
    BibliographyDriver, BibliographyRequest, BufWriteFormat, CitationItem, CitationRequest, CitePurpose,
    Entry, Library, LocatorPayload, SpecificLocator,
};
use mdl_base::diagnostic::Severity;
use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::Expanded;
use crate::language::in_language;

pub struct Bibliography {
    library: Library,
    style: IndependentStyle,
}

impl Bibliography {
    /// `style` is in CSL. With none, it is Chicago's with author and date, as in Pandoc.
    pub fn new(biblatex: &str, style: Option<&str>) -> Result<Self, String> {
        let library = hayagriva::io::from_biblatex_str(biblatex)
            .map_err(|errors| errors.first().map(ToString::to_string).unwrap_or_default())?;
        let style = match style {
            Some(xml) => Style::from_xml(xml).map_err(|_| "its `csl` is no style")?,
            None => ArchivedStyle::ChicagoAuthorDate.get(),
        };
        let Style::Independent(style) = style else {
            return Err("its `csl` depends on another style".into());
        };
        Ok(Self { library, style })
    }
}

pub fn cite(expanded: &mut Expanded, bibliography: &Bibliography, language: &str) {
    let (text, Bibliography { library, style }) = (expanded.text.clone(), bibliography);
    let (is_prose, locales, mut driver, mut places) =
        (super::prose(&text), locales(), BibliographyDriver::<Entry>::new(), Vec::new());
    let one =
        pattern!(r"(?s)^\s*(.*?)(-?)@(\w(?:[\w:.-]*\w)?)(?:,? *(?:pp?\. *)?([0-9][0-9–, -]*))?(.*?)\s*$");
    let citations =
        pattern!(r"\[((?:[^\[\]]*[\s;-])?@\w[^\[\]]*)\]|\B@\w(?:[\w:.-]*\w)?").captures_iter(&text);
    for found in citations
        .filter(|own| is_prose(own.get_match().start()) && !text[own.get_match().end()..].starts_with('('))
    {
        let (range, inside) = (found.get_match().range(), found.get(1));
        let parts: Vec<_> = inside
            .unwrap_or(found.get_match())
            .as_str()
            .split(';')
            .filter_map(|part| one.captures(part))
            .collect();
        if let Some(unknown) = parts.iter().find(|part| library.get(&part[3]).is_none()) {
            if inside.is_some() {
                let message = format!("the bibliography has no `{}`", &unknown[3]);
                expanded.note(Severity::Warning, range.start, message, "correct the key");
            }
            continue;
        }
        let items = parts.iter().filter_map(|part| {
            let pages = part.get(4).map(|own| {
                SpecificLocator(Locator::Page, LocatorPayload::Str(own.as_str().trim_end_matches([',', ' '])))
            });
            let purpose = if inside.is_none() {
                Some(CitePurpose::Prose)
            } else {
                (!part[2].is_empty()).then_some(CitePurpose::Year)
            };
            Some(CitationItem::new(library.get(&part[3])?, pages, None, false, purpose))
        });
        driver.citation(CitationRequest::from_items(items.collect(), style, &locales));
        // A style has no place for other words, so they stand around it.
        let words = |group: usize| {
            parts
                .iter()
                .map(|part| part[group].trim())
                .filter(|own| !own.is_empty())
                .collect::<Vec<_>>()
                .join(" ")
        };
        places.push((range, words(1), words(5)));
    }
    if places.is_empty() {
        return;
    }
    let locale =
        Some(LocaleCode(language.replace('_', "-"))).filter(|own| !own.0.is_empty() && own.0 != "en");
    let (rendered, mut edits) =
        (driver.finish(BibliographyRequest { style, locale, locale_files: &locales }), Edits::default());
    for ((range, before, after), own) in places.into_iter().zip(&rendered.citations) {
        let words = escaped(&format!("{:#}", own.citation));
        edits.replace(range, format!("{before} {words} {after}").trim().replace(" ,", ","));
    }
    let entries = rendered.bibliography.iter().flat_map(|own| &own.items).map(|item| {
        let mut words = String::new();
        item.first_field.iter().for_each(|first| words += &format!("{first:#} "));
        item.content.write_buf(&mut words, BufWriteFormat::Plain).ok();
        format!("{}\n\n", escaped(words.trim()))
    });
    let entries: String = entries.collect();
    match pattern!(r"(?m)^:::+ *\{#refs\}\s*\n:::+ *$").find(&text) {
        Some(place) => edits.replace(place.range(), entries),
        None if pattern!(r"(?m)^#+ .*\s*\z").is_match(&text) => {
            edits.insert(text.len(), format!("\n\n{entries}"))
        }
        None => {
            let title = in_language(
                "References|Literatur|Références|Referencias|Bibliografia|Literatuur|Referências",
                language,
            );
            edits.insert(text.len(), format!("\n\n## {title}\n\n{entries}"));
        }
    }
    expanded.apply(edits);
}

/// As Markdown that shows just that.
fn escaped(text: &str) -> String {
    pattern!(r"[*_`\[\]<>$#\\]|^[0-9]+\.")
        .replace_all(text, |found: &regex::Captures<'_>| {
            found[0].chars().map(|c| format!("&#{};", u32::from(c))).collect::<String>()
        })
        .into()
}
