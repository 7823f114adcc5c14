//! The buttons that bring an edit from Moodle into the files, or a backup into Moodle.

use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::Attr;

use super::Pusher;
use crate::compile::{Build, Key};
use crate::preview::{LastPush, Pull, Restoring};
use crate::sync::{Note, NoteKind, backup, pull};
use crate::terminal;

impl Pusher {
    pub(super) async fn pull(&mut self, key: Key, how: Pull) {
        let outcome = self.try_pull(&key, how).await;
        if let Some(item) = self.build.find(&key) {
            match outcome {
                Ok(words) => self.tell(item, words, true),
                Err(error) => self.tell(
                    item,
                    format!(
                        "{error}{}",
                        error.hint.iter().map(|hint| format!(" ({hint})")).collect::<String>()
                    ),
                    false,
                ),
            }
        }
        self.known.remove(&key);
        self.unread.insert(key);
    }

    async fn try_pull(&mut self, key: &Key, how: Pull) -> Result<String, Diagnostic> {
        self.refuse_unseen(key)
            .await
            .map_err(|error| Diagnostic { message: format!("nothing was pulled, since {error}"), ..error })?;
        let (mut syncer, build) = (self.own_syncer()?, self.build.clone());
        syncer.reads_all = true;
        let config = self.snapshots.borrow().config.clone();
        let item = build.find(key).ok_or_else(|| Diagnostic::error("the module is gone"))?;
        let build_all =
            || tokio::task::block_in_place(|| Build::of(&config.build, std::slice::from_ref(&config.root)));
        let taken = match how {
            Pull::Take => pull::take_theirs(&syncer, item, &config.build, build_all)
                .await
                .map(|taken| (taken.unwrap_or_default(), Vec::new())),
            Pull::Merge => pull::merge(&syncer, item, &config.build, build_all).await,
        };
        syncer.site.tidy().await;
        let (taken, problems) = taken?;
        let written: Vec<_> = taken.written.iter().map(|path| paths::show(path)).collect();
        let mut words = match (how, written.join(", ")) {
            (_, none) if none.is_empty() => "no file was changed".into(),
            (Pull::Take, written) => format!("took Moodle's side, and wrote {written}"),
            (Pull::Merge, written) => format!("merged Moodle's side, and wrote {written}"),
        };
        if taken.copies.exists() {
            words += &format!("; what was there before is in {}", paths::show(&taken.copies));
        }
        words.extend(problems.iter().map(|problem| format!("; {problem}")));
        problems
            .into_iter()
            .find(Diagnostic::is_error)
            .map_or(Ok(words.clone()), |error| Err(Diagnostic { message: words, ..error }))
    }

    pub(super) async fn restoring(&self, id: String, seen: Option<u64>) -> Result<Restoring, Diagnostic> {
        let backups = backup::list(&self.snapshots.borrow().config.root).0;
        let diff = backup::find(&backups, &id)?.diff(&self.own_syncer()?).await?;
        Ok(Restoring { backup: id, diff, is_renewed: seen.is_some() })
    }

    pub(super) async fn restore(&mut self, id: &str) {
        let note = self.try_restore(id).await.unwrap_or_else(|error| Note::of_error(&error));
        match &note.problem {
            Some(error) => terminal::diagnostic(error),
            None => terminal::event(format!("{}: {}", note.label, note.words)),
        }
        self.known.retain(|key, _| Some(key) != note.key.as_ref());
        self.unread.extend(note.key.clone());
        self.sync_view.send_modify(|view| view.outcome = Some((LastPush::time(), vec![note])));
    }

    async fn try_restore(&mut self, id: &str) -> Result<Note, Diagnostic> {
        let (syncer, build) = (self.own_syncer()?, self.build.clone());
        let backups = backup::list(&self.snapshots.borrow().config.root).0;
        let backup = backup::find(&backups, id)?;
        let (item, replaced) = backup::restore_in(&syncer, backup, &build).await?;
        let saved = replaced.map(|name| format!("; what it replaced is in the backup {name}"));
        Ok(Note {
            key: item.map(|item| item.module.key.clone()),
            label: item.map_or_else(|| backup.target.to_string(), |item| item.listed.label()),
            kind: NoteKind::Pushed,
            words: format!("restored ({}){}", Attr::list(&backup.attrs()), saved.unwrap_or_default()),
            problem: None,
        })
    }
}
