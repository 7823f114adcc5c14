//! Writes one item, in an order that loses nothing if it stops at any point:
//! upload, recheck, note the intent, commit, note the result, read back.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Backend;
use super::read::read_one;
use crate::fingerprint::{self, merged, share};
use crate::question::{self, Questions};
use crate::{
    Attr, Base, Binding, Committed, Comparison, Decision, Destination, Driver, Fault, Field, Item, Locator,
    Result, Staged, Text, Update, Value,
};

/// After this long, what was read is read again before it is overwritten.
const FRESH: Duration = Duration::from_secs(3);
/// A read this soon after our write is taken to show that write, whatever the clocks say.
const PROMPT: Duration = Duration::from_secs(2);

/// A write that worked. How Moodle shows it may still have to be read.
pub(super) struct Written {
    locator: Locator,
    binding: Binding,
    attrs: Vec<Attr>,
    /// Whether Moodle shows fingerprints of it that could not be worked out here.
    needs_read_back: bool,
    sent: Arc<Item>,
    pub uploads: usize,
    committed: Committed,
    at: Instant,
}

/// `None` if the recheck found that someone has edited the item since `read_at`. With no time, there is no recheck.
pub(super) async fn write(
    backend: Backend<'_>,
    comparison: &mut Comparison,
    decision: &Decision,
    read_at: Option<Instant>,
) -> Result<Option<Written>> {
    let Backend { driver, store } = backend;
    let (before, sent) = (comparison.found.clone(), comparison.wanted.clone());
    let locator = before.locator();
    let mut update = update_for(driver, &sent, &mut comparison.found, &decision.send).await?;
    if let Some(value) = update.attrs.get_mut(&Attr::Questions) {
        *value = Value::Questions(Questions::of(decision.questions.clone()).into());
    }
    let staged = driver.stage(&update).await?;
    if read_at.is_some_and(|read_at| staged.uploads() > 0 || read_at.elapsed() > FRESH)
        && shows_an_edit(&before, &read_one(driver, locator).await?, &sent)
    {
        return Ok(None);
    }
    let mut binding = intent(comparison, decision);
    store.save_binding(locator.id, &binding)?;
    if let Some(course) = before.course.filter(|_| comparison.is_to_stay_hidden()) {
        driver.keep_hidden(course, locator.id).await?;
    }
    let committed = match staged.commit().await {
        Err(error) if error.fault != Fault::Transient => {
            let saved_at = comparison.binding.as_ref().and_then(|binding| binding.saved_at);
            store.save_binding(locator.id, &Binding { saved_at, ..binding })?;
            return Err(error);
        }
        outcome => outcome?,
    };
    // A text that had to be sent, and could not be read and sent back, is written too.
    let is_inexact = |attr: &Attr| matches!(attr, Attr::Text(field) if before.exact_text(*field).is_none());
    let is_written = |attr: &Attr| decision.send.contains(attr) || sent.has(*attr) && is_inexact(attr);
    let attrs: Vec<_> =
        update.attrs.keys().copied().filter(|attr| is_written(attr) && *attr != Attr::Questions).collect();
    attrs.iter().for_each(|&attr| binding.set(attr, Base::written(&sent, attr)));
    binding.stamp = committed.stamp.filter(|_| decision.hold.is_empty() && decision.keep.is_empty());
    binding.resent.clone_from(&comparison.at_risk);
    store.save_binding(locator.id, &binding)?;
    // If this read fails, the next comparison recognises the questions by their content.
    if decision.send.contains(&Attr::Questions)
        && let Ok(now) = with_questions(driver, &*staged, &before).await
    {
        binding.set(Attr::Questions, questions_base(&sent, &binding, &now, decision));
        store.save_binding(locator.id, &binding)?;
    }
    let is_readable = before.attrs.keys().any(|attr| attr.area().is_some() && before.has(*attr));
    let is_unpredictable = before.kind.attrs().any(|attr| is_inexact(&attr))
        || attrs.iter().any(|attr| matches!(attr, Attr::Files(_) | Attr::Setting(_)));
    let (needs_read_back, uploads) = (is_readable && is_unpredictable, staged.uploads());
    Ok(Some(Written {
        locator,
        binding,
        attrs,
        needs_read_back,
        sent,
        uploads,
        committed,
        at: Instant::now(),
    }))
}

/// The item with the questions that it has after the commit of `staged`.
async fn with_questions(driver: &dyn Driver, staged: &dyn Staged, before: &Item) -> Result<Item> {
    let Some(questions) = staged.questions() else { return read_one(driver, before.locator()).await };
    let mut now = before.clone();
    now.set(Attr::Questions, Value::Questions(questions.into()));
    Ok(now)
}

fn questions_base(wanted: &Item, binding: &Binding, now: &Item, decision: &Decision) -> Base {
    let (attr, lists) = (Attr::Questions, wanted.questions().zip(now.questions()));
    let earlier = binding.base(attr).map_or(&[][..], |base| &base.questions);
    let questions = lists.map_or(earlier.into(), |(ours, theirs)| {
        question::agreed(ours, earlier, theirs, &decision.questions)
    });
    let local = (!decision.hold.contains(&attr)).then(|| fingerprint::wanted(wanted, attr));
    Base { local, questions, ours: true, ..Base::seen(now, attr) }
}

/// What to send for `attrs` of `wanted`, leaving the rest as it is in `found`.
pub(super) async fn update_for(
    driver: &dyn Driver,
    wanted: &Item,
    found: &mut Arc<Item>,
    attrs: &[Attr],
) -> Result<Update> {
    let mut update = Update {
        destination: Destination::Existing(found.locator().id),
        kind: wanted.kind,
        attrs: attrs.iter().map(|attr| (*attr, wanted.attrs[attr].clone())).collect(),
    };
    for &field in wanted.kind.row().fields.iter().filter(|_| driver.abilities().sends_every_text) {
        if update.text(field).is_none() {
            update
                .attrs
                .insert(Attr::Text(field), Value::Text(unchanged(driver, wanted, found, field).await?));
        }
    }
    Ok(update)
}

/// The text that comes closest to leaving a field alone.
async fn unchanged(driver: &dyn Driver, wanted: &Item, found: &mut Arc<Item>, field: Field) -> Result<Text> {
    if let Some(known) = found.exact_text(field).or(wanted.text(field)) {
        return Ok(known.clone());
    }
    if let Some(Value::Deferred(_)) = found.attrs.get(&Attr::Text(field)) {
        driver.inspect(Arc::make_mut(found)).await?;
    }
    Ok(found.text(field).cloned().unwrap_or(Text::of_html("")))
}

/// Whether a second read shows an edit. The first may have more fingerprints, from downloads.
pub(super) fn shows_an_edit(before: &Item, now: &Item, sent: &Item) -> bool {
    let has_new_fingerprint = |attr| {
        let known = fingerprint::found(before, attr);
        fingerprint::found(now, attr).iter().any(|shown| !known.contains(shown))
    };
    before.saved_at != now.saved_at
        || before.kind.attrs().chain(sent.attrs.keys().copied()).any(has_new_fingerprint)
}

/// The binding for while the outcome is open: Moodle may show the old content or the new.
fn intent(comparison: &Comparison, decision: &Decision) -> Binding {
    let Comparison { wanted, found, .. } = comparison;
    let mut binding = Binding { saved_at: None, stamp: None, ..comparison.agreed() };
    for &attr in &decision.send {
        let old = binding.base(attr).cloned();
        // If a forced write does not arrive, the edit that it was meant to replace is still in dispute.
        let is_disputed = comparison.changes.get(&attr).is_some_and(|side| *side != crate::Side::Here);
        let accepted = match &old {
            _ if is_disputed && old.as_ref().is_none_or(|old| !fingerprint::matches(found, attr, old)) => {
                Vec::new()
            }
            old => merged(
                old.iter().flat_map(|old| old.remote.clone()).collect(),
                fingerprint::found(found, attr),
            ),
        };
        let (remote, old) = (merged(accepted, fingerprint::expected(wanted, attr)), old.unwrap_or_default());
        let ours = old.ours && !comparison.foreign.contains(&attr);
        binding.set(attr, Base { local: None, remote, ours, kept: Vec::new(), ..old });
    }
    // A text that is sent empty is no longer what was pushed, should the manifest give it again.
    comparison.emptied().into_iter().for_each(|attr| binding.forget(attr));
    for &attr in &decision.keep {
        let base = binding.base(attr).cloned().unwrap_or_default();
        binding.set(attr, Base { kept: fingerprint::found(found, attr), ..base });
    }
    binding
}

/// Notes how Moodle shows what was written.
pub(super) async fn read_back(backend: Backend<'_>, mut written: Vec<Written>) -> Result<()> {
    written.retain(|written| written.needs_read_back);
    if written.is_empty() {
        return Ok(());
    }
    let answers = backend
        .driver
        .read(
            &written
                .iter()
                .map(|written| Locator { is_read_only: true, ..written.locator })
                .collect::<Vec<_>>(),
        )
        .await?;
    for (written, answer) in written.into_iter().zip(answers) {
        let (id, mut found) = (written.locator.id, answer?);
        if found.saved_at.zip(written.committed.at).is_none_or(|(saved, ours)| saved > ours) {
            backend.driver.inspect(&mut found).await?;
        }
        backend.store.save_binding(id, &as_read_back(written, &found))?;
        backend.driver.release(&[id]).await;
    }
    Ok(())
}

/// The binding with those fingerprints of `found` added that come from our write, and not from a later edit.
fn as_read_back(written: Written, found: &Item) -> Binding {
    let Written { mut binding, committed, sent, .. } = written;
    let is_prompt = written.at.elapsed() < PROMPT;
    let is_our_save = |time: Option<u64>| time.zip(committed.at).is_some_and(|(saved, ours)| saved <= ours);
    let mut is_all_ours = true;
    for attr in written.attrs {
        let (Some(base), shown) = (binding.base(attr).cloned(), fingerprint::found(found, attr)) else {
            continue;
        };
        let (is_ours, may_be_ours) = match attr {
            _ if share(&shown, &base.remote) => (true, true),
            _ if shown.is_empty() => continue,
            Attr::Files(area) => {
                let (ours, theirs) = (sent.known_files(area), found.known_files(area));
                let is_alike = ours.len() == theirs.len()
                    && ours.iter().all(|own| {
                        theirs
                            .iter()
                            .any(|file| own.could_be(file) || file.name == own.name && file.size == 0)
                    });
                (is_alike && is_our_save(theirs.iter().map(|file| file.modified).max()), false)
            }
            Attr::Text(field) => match found.text(field).zip(sent.text(field)) {
                None => (is_our_save(found.saved_at), false),
                // A filter may have changed the markup. Such a text is backed up before it is replaced.
                Some((found, sent)) => (false, is_prompt && has_no_new_words(found, sent)),
            },
            // Moodle cleans what is typed into a form.
            Attr::Name | Attr::Setting(_) => (false, is_prompt),
            Attr::Visible | Attr::Questions => (false, false),
        };
        is_all_ours &= is_ours || may_be_ours;
        if is_ours || may_be_ours {
            binding.set(attr, Base { remote: merged(base.remote, shown), ours: is_ours, ..base });
        }
    }
    binding.stamp = binding.stamp.filter(|_| is_all_ours);
    binding.saved_at = found.saved_at.filter(|_| is_our_save(found.saved_at) || is_prompt && is_all_ours);
    binding
}

fn has_no_new_words(found: &Text, sent: &Text) -> bool {
    let words = |text: &Text| {
        scraper::Html::parse_fragment(text.as_html()).root_element().text().collect::<Vec<_>>().join(" ")
    };
    let sent = words(sent);
    words(found).split_whitespace().all(|word| sent.contains(word))
}
