//! What mdl remembers of each item: one file under `.mdl/sites/`, replaced atomically.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use mdl_base::config::{STATE_DIR, SiteUrl, sites_folder};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk;
use mdl_base::names;
use mdl_base::notices;
use mdl_base::paths;
use mdl_core::apply::Turn;
use mdl_core::identity::CourseRecord;
use mdl_core::{Binding, RemoteId};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Of every JSON file in `.mdl/` but a target's record.
const VERSION: u64 = 1;
const LOCK_POLL: Duration = Duration::from_millis(50);

pub struct StateFolder {
    /// `.mdl/`.
    pub top: PathBuf,
    /// The site's folder in it.
    pub dir: PathBuf,
    writes: Arc<Writes>,
}

/// Whoever has written to the course sets the time of the lock file, by which a running `mdl watch` learns of it.
struct Writes {
    lock: PathBuf,
    /// That time, and whether another mdl has set it since this was last asked.
    seen: Mutex<(Option<SystemTime>, bool)>,
}

impl Writes {
    fn time(lock: &Path) -> Option<SystemTime> {
        lock.metadata().and_then(|file| file.modified()).ok()
    }

    /// Runs `own`, which may set the time.
    fn around<T>(&self, own: impl FnOnce(&mut bool) -> T) -> T {
        let (time, by_other) = &mut *self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        *by_other |= Self::time(&self.lock) != *time;
        let result = own(by_other);
        *time = Self::time(&self.lock);
        result
    }
}

/// While it lives, no other mdl changes the course's state. The system frees it after a crash.
pub struct Lock {
    file: File,
    /// For the course in Moodle.
    pub turn: Turn,
    /// `None` if it is held only to note what was read.
    writes: Option<Arc<Writes>>,
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.writes
            .as_ref()
            .inspect(|writes| drop(writes.around(|_| self.file.set_modified(SystemTime::now()))));
    }
}

impl StateFolder {
    pub fn new(root: &Path, site: &SiteUrl) -> Self {
        let lock = root.join(STATE_DIR).join("lock");
        let writes = Writes { seen: Mutex::new((Writes::time(&lock), false)), lock }.into();
        Self { top: root.join(STATE_DIR), dir: sites_folder(root).join(site.slug()), writes }
    }

    /// When the last push or pull in this folder has ended.
    pub fn written_at(&self) -> Option<SystemTime> {
        Writes::time(&self.writes.lock)
    }

    /// Since this was last asked.
    pub fn has_other_written(&self) -> bool {
        self.writes.around(std::mem::take)
    }

    pub fn prepare(&self) -> Result<(), Diagnostic> {
        let ignore = self.top.join(".gitignore");
        if ignore.exists() { Ok(()) } else { disk::replace(&ignore, b"*\n") }
    }

    pub async fn lock(&self) -> Result<Lock, Diagnostic> {
        for attempt in 0u64.. {
            if let Some(mut lock) = self.try_lock()? {
                lock.writes = Some(self.writes.clone());
                return Ok(lock);
            }
            if attempt == 20 {
                notices::note("waiting for another mdl that is working on this course");
            }
            tokio::time::sleep(LOCK_POLL).await;
        }
        unreachable!("the attempts never run out")
    }

    pub fn try_lock(&self) -> Result<Option<Lock>, Diagnostic> {
        self.prepare()?;
        let path = &self.writes.lock;
        let file = self.writes.around(|_| File::options().create(true).append(true).open(path));
        let file = file.map_err(|error| Diagnostic::io("open", path, &error))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Ok(None),
            // Some network file systems have no locks. Each file is still replaced whole.
            Ok(()) | Err(TryLockError::Error(_)) => {
                Ok(Some(Lock { file, turn: super::clock::turn(path), writes: None }))
            }
        }
    }

    /// A damaged binding is reported, and the item counts as never pushed.
    pub fn load(&self, id: RemoteId) -> Result<Option<Binding>, Diagnostic> {
        match read(&self.path(id)) {
            Err(warning) if !warning.is_error() => {
                notices::problem(&warning.hint(format!("{id} counts as never pushed, and the file is kept")));
                Ok(None)
            }
            other => other,
        }
    }

    /// The binding in another `.mdl/` above `manifest`, from when mdl was given another folder as the course.
    pub fn load_from_elsewhere(&self, id: RemoteId, manifest: &Path) -> Option<Binding> {
        let inside = self.path(id);
        let inside = inside.strip_prefix(paths::parent(&self.top)).ok()?;
        let others = manifest.ancestors().skip(1).filter(|dir| *dir != paths::parent(&self.top));
        others.into_iter().find_map(|dir| read(&dir.join(inside)).ok().flatten())
    }

    /// Only call this with a [`Lock`] held.
    pub fn save(&self, id: RemoteId, binding: &Binding) -> Result<(), Diagnostic> {
        let path = self.path(id);
        if read::<Binding>(&path).is_err() {
            let aside = self
                .dir
                .join(names::unique(&format!("{}.damaged", id.slug()), |name| self.dir.join(name).exists()));
            fs::rename(&path, aside).map_err(|error| Diagnostic::io("set aside", &path, &error))?;
        }
        write(&path, binding)
    }

    /// The names of the files in the site's folder, without their extensions.
    pub fn slugs(&self) -> std::collections::HashSet<String> {
        let names = fs::read_dir(&self.dir).into_iter().flatten().flatten().map(|entry| entry.path());
        names.filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned())).collect()
    }

    fn path(&self, id: RemoteId) -> PathBuf {
        self.dir.join(format!("{}.json", id.slug()))
    }
}

/// A damaged file gives a warning, and one from a newer mdl an error.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Diagnostic> {
    read_up_to(VERSION, path)
}

pub fn read_record(path: &Path) -> Result<Option<CourseRecord>, Diagnostic> {
    read_up_to(CourseRecord::VERSION, path)
}

fn read_up_to<T: DeserializeOwned>(newest: u64, path: &Path) -> Result<Option<T>, Diagnostic> {
    let bytes = match fs::read(path) {
        Err(error)
            if matches!(error.kind(), std::io::ErrorKind::NotFound | std::io::ErrorKind::NotADirectory) =>
        {
            return Ok(None);
        }
        other => other.map_err(|error| Diagnostic::io("read", path, &error))?,
    };
    let json: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
    let version = json["version"].as_u64();
    if version.is_some_and(|version| version > newest) {
        return Err(Diagnostic::error(format!("`{}` was written by a newer mdl", paths::show(path)))
            .hint("upgrade mdl; the file is left as it is"));
    }
    let value = version.and_then(|_| serde_json::from_value(json).ok());
    value.map(Some).ok_or_else(|| Diagnostic::warning(format!("`{}` is damaged", paths::show(path))))
}

#[derive(Serialize)]
struct Versioned<T> {
    version: u64,
    #[serde(flatten)]
    value: T,
}

pub fn write(path: &Path, value: &impl Serialize) -> Result<(), Diagnostic> {
    disk::replace(
        path,
        &serde_json::to_vec_pretty(&Versioned { version: VERSION, value }).expect("state has only text keys"),
    )
}

/// Compactly, since it is large and often written.
pub fn write_record(path: &Path, value: &CourseRecord) -> Result<(), Diagnostic> {
    disk::replace(
        path,
        &serde_json::to_vec(&Versioned { version: CourseRecord::VERSION, value })
            .expect("state has only text keys"),
    )
}
