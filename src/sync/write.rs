//! Writes one module, in an order that loses nothing if it stops at any point:
//! back up, upload, look again, note the intent, commit, note the result.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use mdl_core::Field;

use super::Session;
use super::local::{Local, Part};
use super::plan::{loses_files, merged};
use super::print::{self, Observed, share};
use super::state::{Base, Record};
use super::survey::{Compared, agreed};
use crate::config::Route;
use crate::moodle::{self, Committed, Destination, Error, Fault, Remote, Stored, Text, Update, Wanted};

/// After this long, what was read is read again before it is overwritten.
const FRESH: Duration = Duration::from_secs(3);
/// A read this soon after our write is taken to show that write, whatever the clocks say.
const PROMPT: Duration = Duration::from_secs(2);

/// A write that worked. What it looks like in Moodle may still have to be read.
pub(super) struct Written {
    pub wanted: Wanted,
    pub record: Record,
    pub parts: Vec<Part>,
    /// Whether Moodle shows prints of it that could not be worked out here.
    pub needs_look: bool,
    pub sent: Local,
    pub uploads: usize,
    pub committed: Committed,
    pub at: Instant,
}

impl Session {
    /// `None` if `look_again` found that someone has edited the module in the meantime.
    pub(super) async fn write(
        &self,
        compared: &mut Compared,
        parts: &[Part],
        look_again: bool,
    ) -> moodle::Result<Option<Written>> {
        let before = compared.observed.remote.clone();
        let wanted = Wanted { target: before.target, kind: before.kind, course: Some(before.course) };
        let update = self.update(&compared.local, &mut compared.observed.remote, parts).await?;
        let staged = self.site.stage(&update).await?;
        if look_again && (staged.uploads() > 0 || compared.read_at.elapsed() > FRESH) {
            let now = self.site.read(&[wanted]).await?.pop().expect("a site answers for each target")?;
            if differs(&before, now) {
                return Ok(None);
            }
        }
        let mut record = intent(compared, parts);
        self.store.save(wanted.target, &record)?;
        let committed = match staged.commit().await {
            Err(error) if error.fault != Fault::Transient => {
                let saved_at = compared.record.as_ref().and_then(|record| record.saved_at);
                self.store.save(wanted.target, &Record { saved_at, ..record })?;
                return Err(error);
            }
            outcome => outcome?,
        };
        // The plugin gets every text, so those that could not be read and sent back are written too.
        let is_written = |field: &&Field| {
            parts.contains(&Part::Text(**field)) || !matches!(before.texts.get(field), Some(Text::Exact(_)))
        };
        let texts = update
            .texts
            .keys()
            .filter(|field| compared.local.texts.contains_key(field))
            .filter(is_written)
            .map(|&field| Part::Text(field));
        let parts: Vec<_> =
            texts.chain(parts.iter().copied().filter(|part| !matches!(part, Part::Text(_)))).collect();
        for &part in &parts {
            record.set(part, done(&compared.local, part));
        }
        record.resent.clone_from(&compared.at_risk);
        self.store.save(wanted.target, &record)?;
        let all_exact = before
            .kind
            .row()
            .fields
            .iter()
            .all(|field| matches!(before.texts.get(field), Some(Text::Exact(_))));
        let is_blind = before.texts.is_empty() && before.files.is_empty();
        let needs_look = !is_blind && (!all_exact || !update.files.is_empty());
        Ok(Some(Written {
            wanted,
            record,
            parts,
            needs_look,
            sent: compared.local.clone(),
            uploads: staged.uploads(),
            committed,
            at: Instant::now(),
        }))
    }

    /// What to send for `parts` of `local`, leaving the rest as it is in `remote`.
    pub(super) async fn update(
        &self,
        local: &Local,
        remote: &mut Remote,
        parts: &[Part],
    ) -> moodle::Result<Update> {
        let mut texts = BTreeMap::new();
        for &field in local.kind.row().fields {
            let ours = local.texts.get(&field);
            if parts.contains(&Part::Text(field)) {
                texts.extend(ours.map(|ours| (field, ours.clone())));
            } else if self.site.route() == Route::Plugin {
                texts.insert(field, self.unchanged(ours, remote, field).await?);
            }
        }
        let files = local.files.iter().filter(|(area, _)| parts.contains(&Part::Files(**area)));
        Ok(Update {
            destination: Destination::Existing(remote.target),
            kind: local.kind,
            texts,
            files: files.map(|(area, files)| (*area, files.clone())).collect(),
            name: local.name.clone().filter(|_| parts.contains(&Part::Name)),
            visible: local.visible.filter(|_| parts.contains(&Part::Visible)),
        })
    }

    /// The best stand-in for leaving a text alone, which the plugin cannot do.
    async fn unchanged(
        &self,
        ours: Option<&Stored>,
        remote: &mut Remote,
        field: Field,
    ) -> moodle::Result<Stored> {
        let exact =
            if let Some(Text::Exact(stored)) = remote.texts.get(&field) { Some(stored) } else { None };
        if let Some(known) = exact.or(ours) {
            return Ok(known.clone());
        }
        if remote.texts.get(&field) == Some(&Text::Deferred) {
            self.site.inspect(remote).await?;
        }
        Ok(remote.texts.get(&field).and_then(Text::stored).unwrap_or(Stored::html("")))
    }

    /// Notes how Moodle shows what was written. If this fails, the next comparison takes a download more.
    pub(super) async fn look_at(&self, written: Vec<Written>) -> Result<(), Error> {
        let written: Vec<_> = written.into_iter().filter(|written| written.needs_look).collect();
        if written.is_empty() {
            return Ok(());
        }
        let remotes =
            self.site.read(&written.iter().map(|written| written.wanted).collect::<Vec<_>>()).await?;
        for (written, remote) in written.into_iter().zip(remotes) {
            let target = written.wanted.target;
            let mut remote = remote?;
            if remote.saved_at.zip(written.committed.at).is_none_or(|(saved, ours)| saved > ours) {
                self.site.inspect(&mut remote).await?;
            }
            self.store.save(target, &looked_at(written, &remote.into()))?;
        }
        Ok(())
    }
}

pub(super) fn done(local: &Local, part: Part) -> Base {
    Base { local: Some(print::exact(local, part)), remote: print::expected(local, part), ours: true }
}

/// The record for while the outcome is open: Moodle may show the old content or the new.
fn intent(compared: &Compared, parts: &[Part]) -> Record {
    let mut record = Record { saved_at: None, ..agreed(compared) };
    for &part in parts {
        let (old, shown) = (record.base(part), compared.observed.prints(part));
        // If a forced write does not arrive, the edit that it was meant to replace is still a conflict.
        let accepted = match old {
            Some(old) if !compared.observed.matches(part, old) => Vec::new(),
            old => merged(old.map(|old| old.remote.clone()).unwrap_or_default(), shown),
        };
        let remote = merged(accepted, print::expected(&compared.local, part));
        let ours = old.is_some_and(|old| old.ours) && !compared.plan.foreign.contains(&part);
        record.set(part, Base { local: None, remote, ours });
    }
    record
}

fn looked_at(written: Written, observed: &Observed) -> Record {
    let Written { mut record, committed, sent, .. } = written;
    let (remote, is_prompt) = (&observed.remote, written.at.elapsed() < PROMPT);
    let is_our_save = |time: Option<u64>| time.zip(committed.at).is_some_and(|(saved, ours)| saved <= ours);
    let mut is_all_ours = true;
    for part in written.parts {
        let (Some(base), shown) = (record.base(part).cloned(), observed.prints(part)) else { continue };
        let (is_ours, may_be_ours) = match part {
            _ if share(&shown, &base.remote) => (true, true),
            _ if shown.is_empty() => continue,
            Part::Files(area) => {
                let (ours, theirs) = (&sent.files[&area], remote.known_files(area));
                let is_alike = ours.len() == theirs.len() && !loses_files(&sent, observed, area, true);
                (is_alike && is_our_save(theirs.iter().map(|file| file.modified).max()), false)
            }
            Part::Text(field) => match remote.texts[&field].stored() {
                None => (is_our_save(remote.saved_at), false),
                // A filter may have changed the markup. Such a text is backed up before it is replaced.
                Some(found) => (false, is_prompt && has_no_new_words(&found, &sent.texts[&field])),
            },
            Part::Name => (false, is_prompt),
            Part::Visible => (false, false),
        };
        is_all_ours &= is_ours || may_be_ours;
        if is_ours || may_be_ours {
            record.set(part, Base { remote: merged(base.remote, shown), ours: is_ours, ..base });
        }
    }
    record.saved_at = remote.saved_at.filter(|_| is_our_save(remote.saved_at) || is_prompt && is_all_ours);
    record
}

fn has_no_new_words(found: &Stored, sent: &Stored) -> bool {
    let words = |stored: &Stored| {
        let document =
            scraper::Html::parse_fragment(&crate::render::stored_to_html(&stored.text, stored.format));
        document.root_element().text().collect::<Vec<_>>().join(" ")
    };
    let sent = words(sent);
    words(found).split_whitespace().all(|word| sent.contains(word))
}

/// Whether a second read shows an edit. The first may since have been looked into further.
fn differs(before: &Remote, now: Remote) -> bool {
    let kind = before.kind;
    let (before, now) = (Observed::from(before.clone()), Observed::from(now));
    let texts = kind.row().fields.iter().map(|&field| Part::Text(field));
    let mut parts = texts.chain(kind.areas().map(Part::Files)).chain([Part::Name, Part::Visible]);
    before.remote.saved_at != now.remote.saved_at
        || parts.any(|part| now.prints(part).iter().any(|print| !before.prints(part).contains(print)))
}
