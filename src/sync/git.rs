//! Asks git what a clone has had. It only reads, and with no git or no repository nothing is known.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mdl_base::config;
use mdl_base::paths;
use mdl_content::source::variable_in;
use mdl_core::identity::{History, Standing, Versions};
use mdl_core::{Address, Attr, Syntax};
use sha1::{Digest, Sha1};
use unicode_normalization::UnicodeNormalization;

use crate::compile::{Build, Module};

/// For so long, it is not asked again whether another commit is checked out.
const FRESH: Duration = Duration::from_secs(1);
/// A larger file is not read to name its version.
const MAX_BYTES: u64 = 8 << 20;
const MOST_VERSIONS: usize = 3;
/// What git has for the content of a file that a commit removes.
const REMOVED: &str = "0000000000000000000000000000000000000000";

/// One course folder's history, read when it is first needed.
pub struct Repository {
    root: PathBuf,
    log: Mutex<Option<(Instant, Arc<Log>)>>,
}

/// A version of a file is named by a hash of its path and its content, and by how often the file has become that:
/// `1f2e3d4c.2`. One that was not committed yet may name two hashes, for two kinds of line ends, and has a `+` and
/// the version that it was made from after that.
#[derive(Default)]
struct Log {
    /// What git says of the commits that the rest is about.
    heads: String,
    is_whole: bool,
    /// How often each version has come about, in what is checked out and on other branches.
    counts: [HashMap<String, usize>; 2],
    /// The paths that have changed on the branches which go on from what is checked out.
    changed_later: HashSet<String>,
    /// For each path that there has been: how many changes ago it last changed, and into which version.
    newest: HashMap<String, (usize, String)>,
}

pub struct CourseHistory {
    repository: Arc<Repository>,
    modules: HashMap<Address, Arc<Module>>,
}

impl Repository {
    pub fn new(root: &Path) -> Self {
        Self { root: root.into(), log: Mutex::default() }
    }

    pub fn history(self: &Arc<Self>, build: &Build) -> CourseHistory {
        let modules = build.modules.iter().map(|module| (module.address.clone(), module.clone())).collect();
        CourseHistory { repository: self.clone(), modules }
    }

    fn git(&self, arguments: &str) -> Option<String> {
        let mut command = Command::new("git");
        command
            .arg("-C")
            .arg(&self.root)
            .args(arguments.split(' '))
            .stdin(Stdio::null())
            .stderr(Stdio::null());
        let output = command.output().ok().filter(|output| output.status.success())?;
        Some(String::from_utf8_lossy(&output.stdout).nfc().collect())
    }

    fn log(&self) -> Arc<Log> {
        let mut known = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, log)) = known.as_ref().filter(|(at, _)| at.elapsed() < FRESH) {
            return log.clone();
        }
        let is_in_repository = self.root.ancestors().any(|dir| dir.join(".git").exists());
        let heads =
            is_in_repository.then(|| self.git("rev-parse --is-shallow-repository HEAD --branches --remotes"));
        let heads = heads.flatten().unwrap_or_default();
        let log = known.take().map(|(_, log)| log).filter(|log| log.heads == heads);
        let log = log.unwrap_or_else(|| self.read(heads).into());
        known.insert((Instant::now(), log)).1.clone()
    }

    fn read(&self, heads: String) -> Log {
        let mut log = Log::default();
        let ranges = ["HEAD", "--branches --remotes --not HEAD"].into_iter().filter(|_| !heads.is_empty());
        for (side, range) in ranges.enumerate() {
            let options =
                "--raw -c -z --no-renames --no-abbrev --relative --full-history --root --no-show-signature";
            let changes = self.git(&format!("log --format= {options} {range} -- .")).unwrap_or_default();
            let fields: Vec<_> = changes.split('\0').filter(|field| !field.trim().is_empty()).collect();
            for (age, change) in fields.chunks_exact(2).enumerate() {
                let (blob, path) = (change[0].rsplit(' ').nth(1).unwrap_or_default(), change[1]);
                let version =
                    version(path, if blob.bytes().all(|digit| digit == b'0') { REMOVED } else { blob });
                *log.counts[side].entry(version.clone()).or_default() += 1;
                if side == 0 {
                    log.newest.entry(path.into()).or_insert((age, version));
                }
            }
        }
        if !log.counts[1].is_empty() {
            let later =
                self.git("for-each-ref --contains HEAD --format=%(objectname) refs/heads refs/remotes");
            for commit in later.unwrap_or_default().lines().collect::<HashSet<_>>() {
                let paths = self
                    .git(&format!("diff-tree -r -z --name-only --relative HEAD {commit}"))
                    .unwrap_or_default();
                log.changed_later.extend(paths.split('\0').map(String::from));
            }
        }
        Log { is_whole: heads.starts_with("false") && !log.newest.is_empty(), heads, ..log }
    }
}

fn version(path: &str, blob: &str) -> String {
    format!("{:.8}", format!("{:x}", Sha1::digest(format!("{path}\0{blob}"))))
}

/// What git may call the file's content: it may have changed the line ends.
fn blobs(file: &Path) -> Vec<String> {
    let Ok(bytes) = std::fs::read(file) else { return vec![REMOVED.into()] };
    let with_lf =
        str::from_utf8(&bytes).ok().filter(|text| text.contains('\r')).map(|text| text.replace("\r\n", "\n"));
    let blob = |bytes: &[u8]| {
        format!(
            "{:x}",
            Sha1::new().chain_update(format!("blob {}\0", bytes.len())).chain_update(bytes).finalize()
        )
    };
    [blob(&bytes)].into_iter().chain(with_lf.map(|text| blob(text.as_bytes()))).collect()
}

/// From the course folder. It is empty for that itself.
fn path_of(address: &Address) -> String {
    let address = address.to_string();
    address.split(':').next().filter(|path| *path != "_top").unwrap_or_default().nfc().collect()
}

impl Log {
    /// The file at `path`, or those in that folder.
    fn below<'a>(&'a self, path: &'a str) -> impl Iterator<Item = &'a String> {
        let own = self.newest.get_key_value(path).map(|(own, _)| own);
        let inside = move |other: &&String| {
            path.is_empty() || other.strip_prefix(path).is_some_and(|rest| rest.starts_with('/'))
        };
        own.into_iter().chain(own.is_none().then(|| self.newest.keys().filter(inside)).into_iter().flatten())
    }

    fn count(&self, side: usize, version: &str) -> usize {
        self.counts[side].get(version).copied().unwrap_or(0)
    }
}

impl CourseHistory {
    /// Whether a file is that version just now, or has never got so far.
    fn is_no_further_than(&self, log: &Log, start: &str) -> bool {
        let is_at = |path: &String| {
            blobs(&self.repository.root.join(path)).iter().any(|blob| version(path, blob) == start)
        };
        let path = log.newest.iter().find(|(_, (_, newest))| newest == start).map(|(path, _)| path);
        !start.is_empty() && (log.count(0, start) == 0 || path.is_some_and(is_at))
    }

    /// From the course folder, its own file first.
    fn files(&self, log: &Log, address: &Address, attr: Option<Attr>) -> Vec<String> {
        let root = &self.repository.root;
        let (own, module) = (path_of(address), self.modules.get(address));
        let mut files: Vec<_> =
            if root.join(&own).is_file() { vec![own] } else { log.below(&own).cloned().collect() };
        let Some(module) = module else { return files };
        // After a renumbering, a template's text may be as it was at that path, and only what is attached tells.
        let mut others: Vec<&Path> = module.attached_paths().collect();
        others.extend(module.imports.iter().filter(|_| attr.is_some()).map(PathBuf::as_path));
        if attr.is_some_and(|attr| !matches!(attr, Attr::Files(_))) {
            others.extend(module.written_in().chain(module.shown.iter().map(PathBuf::as_path)));
        }
        let settings = attr
            .is_some_and(|attr| attr.is(|own| own.has_dates() || own == Syntax::Weight))
            .then(|| config::FILE_NAME.into());
        let others = others.into_iter().map(|file| paths::relative(file, root).nfc().collect::<String>());
        files.extend(others.chain(settings).filter(|path| log.newest.contains_key(path)));
        files.dedup();
        files
    }
}

impl History for CourseHistory {
    /// Those that are not committed, or else the one that was committed last.
    fn versions(&self, address: &Address, attr: Option<Attr>) -> Versions {
        let log = self.repository.log();
        // A hash of a file that holds a password could be tried against guesses.
        let settings = self.modules.get(address).into_iter().flat_map(|module| &module.spec.settings);
        let mut passwords = settings.filter(|(setting, _)| mdl_core::Setting::is_secret(setting.key));
        if log.heads.is_empty() || passwords.any(|(_, word)| !word.is_empty() && variable_in(word).is_none())
        {
            return Versions::new();
        }
        let (mut committed, mut open) = (Vec::new(), Versions::new());
        for path in self.files(&log, address, attr) {
            let file = self.repository.root.join(&path);
            if file.metadata().is_ok_and(|file| file.len() > MAX_BYTES || file.is_dir()) {
                continue;
            }
            let names: Vec<_> = blobs(&file).iter().map(|blob| version(&path, blob)).collect();
            match log.newest.get(&path).filter(|(_, newest)| names.contains(newest)) {
                Some((age, name)) => committed.push((*age, format!("{name}.{}", log.count(0, name)))),
                None => {
                    let count: usize = names.iter().map(|name| log.count(0, name)).sum();
                    let start = log.newest.get(&path).map_or("", |(_, newest)| newest);
                    open.push(format!("{}.{}+{start}", names.join("|"), count + 1));
                }
            }
        }
        open.truncate(MOST_VERSIONS);
        if open.is_empty() {
            committed.into_iter().min().map(|(_, name)| name).into_iter().collect()
        } else {
            open
        }
    }

    fn standing(&self, versions: &Versions) -> Standing {
        let log = self.repository.log();
        let one = |version: &String| {
            let (own, start) =
                version.split_once('+').map_or((&**version, None), |(own, start)| (own, Some(start)));
            let (names, count) = own.split_once('.')?;
            let [here, elsewhere] =
                [0, 1].map(|side| names.split('|').map(|name| log.count(side, name)).sum::<usize>());
            Some(match count.parse().ok()? {
                count if here >= count => Standing::Included,
                count if elsewhere > 0 && here + elsewhere >= count && log.is_whole => Standing::Elsewhere,
                _ if !log.is_whole => Standing::Unknown,
                _ if start.is_some_and(|start| !self.is_no_further_than(&log, start)) => Standing::Uncertain,
                _ => Standing::Absent,
            })
        };
        versions
            .iter()
            .map(|version| one(version).unwrap_or(Standing::Unknown))
            .max()
            .unwrap_or(Standing::Unknown)
    }

    fn versions_of_pruning(&self, address: &Address) -> Versions {
        let own = self.versions(address, None);
        let is_untouched =
            self.repository.root.join(path_of(address)).exists() && own.iter().all(|own| !own.contains('+'));
        if is_untouched { self.versions(&Address::new(""), None) } else { own }
    }

    fn is_behind(&self, address: &Address) -> bool {
        let (log, path) = (self.repository.log(), path_of(address));
        log.changed_later.contains(&path)
            && self.versions(address, Some(Attr::Name)).first().is_some_and(|own| !own.contains('+'))
    }

    fn is_uncommitted(&self, address: &Address, attr: Attr) -> bool {
        self.versions(address, Some(attr)).iter().any(|own| own.contains('+'))
    }

    fn has_had(&self, address: &Address) -> Option<bool> {
        let (log, path) = (self.repository.log(), path_of(address));
        if log.below(&path).next().is_some() {
            return Some(true);
        }
        // git does not look into a submodule or a symlink.
        let is_beyond = path.starts_with("_up/")
            || path.match_indices('/').any(|(at, _)| log.newest.contains_key(&path[..at]));
        (log.is_whole && !is_beyond).then_some(false)
    }
}
