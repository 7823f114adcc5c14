//! After a pull, records what the files and Moodle now agree on.

use mdl_base::diagnostic::Diagnostic;
use mdl_content::render::markdown::extended::without_html_comments;
use mdl_content::render::stored_text;
use mdl_core::canonical_html::keeps;
use mdl_core::fingerprint::{self, normalised};
use mdl_core::question::carries;
use mdl_core::{Abilities, Area, Attr, Comparison, File, Item, Store, apply, managed_attrs};

use super::tidy_questions::carries_but_for_styling;
use crate::compile::Placed;
use crate::sync::store::DiskStore;
use crate::sync::{Syncer, as_sent, wanted};

/// `placed` is built from the files as they are after the pull of `taken`, or of everything.
/// Gives the attributes that were pulled and still differ.
pub async fn record(
    syncer: &Syncer,
    placed: Placed<'_>,
    mut found: Item,
    taken: Option<&[Attr]>,
) -> Result<Vec<Attr>, Diagnostic> {
    if let Some(error) = placed.error() {
        return Err(placed.module.blame(error.clone()));
    }
    let (wanted, abilities) = (wanted::resolved(syncer, placed).await?, syncer.site.abilities());
    let earlier = DiskStore::new(syncer, &[placed]).binding(&wanted)?;
    let managed = managed_attrs(&wanted, earlier.as_ref(), abilities);
    let mut binding = earlier.unwrap_or_default();
    // A driver that can set a name and a visibility may be used later, so these are recorded with any.
    let mut attrs: Vec<_> =
        wanted.attrs.keys().copied().filter(|attr| attr.area().is_none() || managed.contains(attr)).collect();
    attrs.retain(|attr| taken.is_none_or(|taken| taken.iter().any(|other| attr.goes_with(*other))));
    let (mut same, mut different) = (Vec::new(), Vec::new());
    for attr in attrs {
        if let Attr::Files(area) = attr {
            apply::hash_area(&*syncer.site, &mut found, area).await?;
        }
        if fingerprint::found(&found, attr).is_empty() {
            same.extend(binding.base(attr).is_none().then_some(attr));
        } else if is_same(syncer, placed, &wanted, &found, attr) {
            binding.forget(attr);
            same.push(attr);
        } else if managed.contains(&attr) {
            // A text that was not pulled can change by the files that were, as when a dead link finds its file.
            let was_pulled =
                !matches!(attr, Attr::Text(_)) || taken.is_none_or(|taken| taken.contains(&attr));
            different.extend(was_pulled.then_some(attr));
        }
    }
    let (id, saved_at, stamp) = (found.locator().id, found.saved_at, found.stamp);
    let mut binding =
        Comparison::new(wanted.into(), None, found.into(), abilities).agreeing_on(binding, &same);
    binding.saved_at = saved_at;
    binding.stamp = stamp.filter(|_| taken.is_none() && different.is_empty());
    syncer.folder.save(id, &binding)?;
    syncer.note_own_file(placed).await?;
    Ok(different)
}

fn is_same(syncer: &Syncer, placed: Placed<'_>, wanted: &Item, found: &Item, attr: Attr) -> bool {
    match attr {
        Attr::Text(field) => {
            let (Some(own), Some(theirs)) = (placed.module.text(field), found.text(field)) else {
                return false;
            };
            let sent = match wanted
                .text(field)
                .filter(|_| syncer.site.abilities().can_write(wanted.kind, Attr::Files(Area::Text(field))))
            {
                Some(text) => Ok(text.stored.clone()),
                // Images that a driver would put into the text are still files in Moodle's.
                None => as_sent(wanted.kind, own, &syncer.site.base_url(), &Abilities::ALL, &mut Vec::new()),
            };
            sent.is_ok_and(|sent| {
                let (is_equal, ours) =
                    (normalised(&sent) == normalised(&theirs.stored), stored_text(sent, own.format));
                is_equal
                    || keeps(ours.as_html(), theirs.as_html())
                    || placed.module.dialect.is_some()
                        && keeps(ours.as_html(), &without_html_comments(theirs.as_html()))
                    || syncer.is_tidying && super::tidy::has_same_content(ours.as_html(), theirs.as_html())
            })
        }
        Attr::Questions => wanted.questions().zip(found.questions()).is_some_and(|(ours, theirs)| {
            let carries = if syncer.is_tidying { carries_but_for_styling } else { carries };
            ours.list.len() == theirs.list.len()
                && ours.list.iter().zip(&theirs.list).all(|(own, other)| carries(own, other))
        }),
        Attr::Files(area) => has_same_files(wanted, found, area),
        _ => fingerprint::found(found, attr).contains(&fingerprint::wanted(wanted, attr)),
    }
}

/// By content, since a file may not keep its name on disk. A manifest cannot list a text's files in subfolders.
fn has_same_files(wanted: &Item, found: &Item, area: Area) -> bool {
    let (ours, theirs) = (wanted.known_files(area), found.known_files(area));
    let is_among = |file: &File, files: &[File]| files.iter().any(|other| other.sha1 == file.sha1);
    ours.iter().all(|file| is_among(file, theirs))
        && theirs.iter().all(|file| file.name.contains('/') || is_among(file, ours))
}

pub fn still_differs(placed: Placed<'_>, attrs: &[Attr]) -> Diagnostic {
    let error =
        Diagnostic::error(format!("`{}` still differs from Moodle after the pull", Attr::list(attrs)));
    placed
        .module
        .blame(error.hint("`mdl diff` shows how, and a push holds it until the two agree or you force it"))
}
