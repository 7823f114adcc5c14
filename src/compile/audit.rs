//! Problems that no build of a module finds, since they take the whole course.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::sync::OnceLock;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::html::tokens::{Token, tokens};
use mdl_base::names;
use mdl_content::render::lines::Located;
use mdl_content::render::{RichText, markdown};

use super::{Build, Module};

/// Moodle's own pages have these.
const MOODLES_IDS: [&str; 5] = ["top", "page", "maincontent", "section-", "module-"];

/// The warnings that `judge` has for the tags of a text, each at its line.
pub(super) fn warnings(
    text: &RichText,
    mut judge: impl FnMut(&Token<'_>) -> Option<Diagnostic>,
) -> Vec<Diagnostic> {
    let found: HashMap<_, _> =
        tokens(text.html()).filter_map(|token| Some((token.range.start, judge(&token)?))).collect();
    if found.is_empty() {
        return Vec::new();
    }
    let located = Located::new(text.html(), text.source.as_deref().into_iter());
    let placed = |(tag, at): &(Token<'_>, Option<_>)| {
        let warning = found.get(&tag.range.start)?.clone();
        Some(Diagnostic { place: at.map(|at| located.place(at)), ..warning })
    };
    located.tags.iter().filter_map(placed).collect()
}

fn ids(module: &Module) -> HashSet<String> {
    let tags = module.texts.iter().flat_map(|(_, text)| tokens(text.html()));
    let ids =
        tags.filter_map(|tag| Some(tag.attribute("id").or(tag.attribute("name"))?.value().into_owned()));
    // The heading that has become its name is at the top.
    let name = module.spec.name.as_deref().map(markdown::slug);
    let prefixed = name.iter().map(|name| module.id_prefix(module.spec.kind.row().main) + name);
    ids.chain(prefixed).chain(name.clone()).collect()
}

/// A module's ids and its links to any, each found when it is first needed.
#[derive(Default)]
pub struct Fragments {
    ids: OnceLock<HashSet<String>>,
    links: OnceLock<Vec<String>>,
}

fn links(module: &Module) -> Vec<String> {
    let texts = module.texts.iter().map(|(_, text)| text.html()).filter(|html| html.contains('#'));
    let links = texts.flat_map(tokens).filter_map(|tag| Some(tag.attribute("href")?.value().into_owned()));
    links.filter(|address| address.contains('#')).collect()
}

pub fn dead_fragments(build: &Build) -> Vec<Diagnostic> {
    let by_link = LazyCell::new(|| {
        let own = build.modules.iter().filter(|module| module.key.inline.is_empty());
        own.filter_map(|module| {
            Some((&*build.outline.links.get(&mdl_base::paths::real(&module.key.path))?.url, &**module))
        })
        .collect::<HashMap<_, _>>()
    });
    let judge = |module: &Module, address: &str| {
        let (page, fragment) = address.split_once('#').filter(|(_, fragment)| !fragment.is_empty())?;
        let (target, fragment) =
            (if page.is_empty() { module } else { by_link.get(page)? }, names::decode(fragment));
        let is_moodles =
            MOODLES_IDS.iter().any(|id| fragment.trim_end_matches(|c: char| c.is_ascii_digit()) == *id);
        let own = target.fragments.ids.get_or_init(|| ids(target));
        (!is_moodles && !target.texts.is_empty() && !own.contains(&fragment)).then(|| {
            let near = mdl_base::diagnostic::nearest(
                &fragment,
                own.iter().collect::<std::collections::BTreeSet<_>>(),
            );
            let hint = near.map_or(format!("give the heading that id with `{{#{fragment}}}`"), |near| {
                format!("did you mean `#{near}`?")
            });
            Diagnostic::warning(format!("`{}` has no heading `#{fragment}`", target.key.label())).hint(hint)
        })
    };
    let has_dead = |module: &&Module| {
        module.fragments.links.get_or_init(|| links(module)).iter().any(|link| judge(module, link).is_some())
    };
    let mut problems = Vec::new();
    for module in build.items().map(|item| item.module).filter(has_dead) {
        for (_, text) in &module.texts {
            let found = warnings(text, |tag| judge(module, &tag.attribute("href")?.value()));
            problems.extend(found.into_iter().map(|problem| module.blame(problem)));
        }
    }
    problems
}
