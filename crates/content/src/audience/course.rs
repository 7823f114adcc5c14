//! The verdict on each file of a course: by its own keys, its folder, its twins, and where it is named.

use std::path::{Component, Path, PathBuf};

use mdl_base::paths;
use mdl_base::pattern;
use rustc_hash::FxHashMap;

use super::mentions::{Mention, Resolver, folded};
use super::{Audience, Mentions, Reason};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// The index of the course folder.
    Top,
    /// The index of another folder, or a section's folder that has none.
    Index,
    Text,
    Document,
    /// A text that is private by the `_` in its path.
    Note,
    /// A site's list of its pages.
    Navigation,
}

pub struct File<'a> {
    pub path: &'a Path,
    /// With symlinks resolved.
    pub real: &'a Path,
    /// The folder that it lies in, or that it is.
    pub dir: &'a Path,
    pub standing: Standing,
    /// What its keys, a site generator or its real path say.
    pub reason: Option<Reason>,
    /// Whether that holds for its whole folder.
    pub covers_folder: bool,
    /// Whether a key says that it is meant for Moodle.
    pub is_declared: bool,
    /// What its text holds that a PDF made from it might show.
    pub holds: Option<Reason>,
    pub mentions: &'a Mentions,
    /// The files that its manifest names.
    pub uses: Vec<&'a Path>,
}

#[derive(Debug, Default)]
pub struct Verdicts {
    by_file: FxHashMap<PathBuf, Reason>,
    by_folder: FxHashMap<PathBuf, Reason>,
    /// Files for students that may as well go with a hidden or private one, each with the path of that.
    pub companions: Vec<(PathBuf, String)>,
}

impl Verdicts {
    pub fn of_course(root: &Path, files: &[File<'_>]) -> Self {
        let mut own: Vec<_> = files.iter().map(|file| file.reason.clone()).collect();
        let is_plain = |file: &File<'_>| {
            file.reason.is_none() && file.holds.is_none() && file.mentions.private.is_empty()
        };
        if files.iter().all(is_plain) {
            return Self::default();
        }
        let links = Links::new(root, files);
        loop {
            let verdicts = Self::inherited(root, files, &own);
            let named = links.named_only_in_private(root, files, &verdicts);
            if named.is_empty() {
                return Self { companions: links.companions(root, files, &verdicts), ..verdicts };
            }
            named.into_iter().for_each(|(index, reason)| own[index] = Some(reason));
        }
    }

    /// For a course with manifests, in which a file has no audience but its module's.
    pub fn of_files(reasons: impl IntoIterator<Item = (PathBuf, Reason)>) -> Self {
        Self { by_file: reasons.into_iter().collect(), ..Self::default() }
    }

    /// `None` if it is for students.
    pub fn of(&self, path: &Path) -> Option<&Reason> {
        if self.by_file.is_empty() {
            return None;
        }
        narrowest(self.in_folder(path).into_iter().chain(self.by_file.get(path)))
    }

    /// The files that are never sent by themselves.
    pub fn private(&self) -> impl Iterator<Item = &Path> {
        self.by_file
            .iter()
            .filter(|(_, reason)| reason.audience() >= Audience::Teachers)
            .map(|(path, _)| &**path)
    }

    /// Of several that are as narrow, the nearest.
    fn in_folder(&self, path: &Path) -> Option<&Reason> {
        let around = path
            .ancestors()
            .take_while(|_| !self.by_folder.is_empty())
            .filter_map(|dir| self.by_folder.get(dir));
        around.min_by_key(|reason| std::cmp::Reverse(reason.audience()))
    }

    /// `own` has the reason of each file by itself.
    fn inherited(root: &Path, files: &[File<'_>], own: &[Option<Reason>]) -> Self {
        let (mut verdicts, mut originals) = (Self::default(), FxHashMap::<_, Vec<_>>::default());
        let mut numbered = FxHashMap::<_, Vec<_>>::default();
        let name = |file: &File<'_>| paths::relative(file.path, root);
        let stem = |file: &File<'_>| {
            let stem = folded(file.path.file_stem().unwrap_or_default().as_ref());
            // A browser saves a second `paper.pdf` as `paper (1).pdf`.
            let stem = match stem.to_string_lossy() {
                own if file.standing == Standing::Document => {
                    pattern!(r" ?\([0-9]\)$").replace(&own, "").into_owned()
                }
                own => own.into_owned(),
            };
            // `paper.pdf.md` speaks of `paper.pdf`.
            file.dir.join(stem.trim_start_matches('_').trim_end_matches(".pdf"))
        };
        for (index, (file, reason)) in files.iter().zip(own).enumerate() {
            let reason = reason.as_ref().filter(|reason| reason.audience() > Audience::Restricted);
            if let Some(reason) = reason.filter(|_| file.covers_folder) {
                verdicts.by_folder.insert(file.dir.into(), Reason::In(name(file), reason.clone().into()));
            }
            let inherited = reason.filter(|reason| {
                !matches!(reason, Reason::ExcludedBy(_) | Reason::Ignored | Reason::Outside | Reason::Dot)
            });
            let inherited = inherited.filter(|_| file.standing != Standing::Document);
            if let Some(reason) = narrowest(inherited.into_iter().chain(&file.holds)) {
                originals.entry(stem(file)).or_default().push((index, reason));
                numbered.entry(unnumbered(&stem(file))).or_default().push((index, reason));
            }
        }
        for (index, (file, reason)) in files.iter().zip(own).enumerate() {
            let is_made =
                file.standing == Standing::Document || paths::extension(file.path).starts_with("htm");
            let twins = (!originals.is_empty()
                && !file.is_declared
                && file.standing != Standing::Note
                && file.path != file.dir)
                .then(|| {
                    // A document may lack the number of its text, or be alone in having one.
                    let loose = [numbered.get(&stem(file)), originals.get(&unnumbered(&stem(file)))];
                    [originals.get(&stem(file))].into_iter().chain(loose.into_iter().filter(|_| is_made))
                });
            let counts = |&&(other, reason): &&(usize, &Reason)| {
                other != index
                    && (is_made || own[other].as_ref() == Some(reason) && *reason != Reason::Underscore)
            };
            let twin = twins.into_iter().flatten().flatten().flatten().find(counts);
            let twin =
                twin.map(|&(other, reason)| Reason::TwinOf(name(&files[other]), reason.clone().into()));
            if let Some(twin) = twin.as_ref().filter(|_| file.covers_folder && reason.is_none()) {
                verdicts.by_folder.insert(file.dir.into(), Reason::In(name(file), twin.clone().into()));
            }
            if let Some(reason) = narrowest(twin.iter().chain(reason)) {
                verdicts.by_file.extend([file.path, file.real].map(|path| (path.into(), reason.clone())));
            }
        }
        verdicts
    }
}

/// Whether `rest` makes a variant of the name `stem`, as in `exam-b`, `exam2027` and `examB`.
fn is_suffix(stem: &Path, rest: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    rest.starts_with(['-', '_', ' ', '.'])
        || !rest.is_empty() && paths::file_name(stem).ends_with(is_digit) != rest.starts_with(is_digit)
        || rest.len() == 1 && !rest.starts_with(is_digit)
}

/// `a/exam` for `a/02-exam`.
fn unnumbered(stem: &Path) -> PathBuf {
    stem.with_file_name(&*pattern!(r"^(?:\d+[-_. ]+)+(\pL)").replace(&paths::file_name(stem), "$1"))
}

/// Of several that are as narrow, the last, unless that one would let the file be embedded.
fn narrowest<'a>(reasons: impl Iterator<Item = &'a Reason>) -> Option<&'a Reason> {
    reasons.max_by_key(|reason| (reason.audience(), **reason != Reason::Underscore))
}

/// What a file's path says by itself. `boundary` is the folder that a course's files have to lie in.
pub fn of_path(path: &Path, real: &Path, boundary: &Path) -> Option<Reason> {
    let has_dot = |path: &Path| {
        let mut parts = path.strip_prefix(boundary).into_iter().flat_map(Path::components);
        parts.any(|part| matches!(part, Component::Normal(name) if name.as_encoded_bytes().starts_with(b".")))
    };
    match () {
        () if !real.starts_with(boundary) => Some(Reason::Outside),
        () if has_dot(real) || has_dot(path) => Some(Reason::Dot),
        () => None,
    }
}

/// Whether a name on the way from `root` to `path` starts with `_`.
pub fn has_underscore(path: &Path, root: &Path) -> bool {
    let mut names = path.strip_prefix(root).into_iter().flatten().map(|name| name.to_string_lossy());
    names.any(|name| name.starts_with('_') && !name.starts_with("_index."))
}

/// For each file, the others that it names, each found when it is first needed.
struct Links {
    resolver: std::cell::OnceCell<Resolver>,
    root: PathBuf,
    private: Vec<std::cell::OnceCell<Vec<usize>>>,
    public: Vec<std::cell::OnceCell<Vec<usize>>>,
    linked: Vec<std::cell::OnceCell<Vec<usize>>>,
}

impl Links {
    fn new(root: &Path, files: &[File<'_>]) -> Self {
        let cells = || vec![Default::default(); files.len()];
        Self {
            resolver: Default::default(),
            root: root.into(),
            private: cells(),
            public: cells(),
            linked: cells(),
        }
    }

    fn resolver(&self, files: &[File<'_>]) -> &Resolver {
        let all =
            files.iter().map(|file| (file.path, matches!(file.standing, Standing::Top | Standing::Index)));
        self.resolver.get_or_init(|| Resolver::new(&self.root, all))
    }

    fn named(&self, files: &[File<'_>], index: usize, mentions: &[Mention]) -> Vec<usize> {
        mentions.iter().flat_map(|mention| self.resolver(files).any(files[index].dir, mention)).collect()
    }

    fn used(&self, files: &[File<'_>], index: usize) -> impl Iterator<Item = usize> {
        let used = files[index].uses.iter().filter(move |path| **path != files[index].path);
        used.filter_map(|path| {
            self.resolver(files).link(&self.root, &paths::relative(path, &self.root).to_lowercase())
        })
    }

    /// What students get to from the file. A note that is only linked to is a download, so its links lead nowhere.
    fn linked(&self, files: &[File<'_>], index: usize) -> &[usize] {
        self.linked[index].get_or_init(|| {
            let target = |mention: &Mention| match mention {
                Mention::Embed(path) => self.resolver(files).link(files[index].dir, path),
                Mention::Link(path) => self
                    .resolver(files)
                    .link(files[index].dir, path)
                    .filter(|&other| files[other].standing != Standing::Note),
                Mention::Words(_) | Mention::Start(_) => None,
            };
            files[index].mentions.public.iter().filter_map(target).chain(self.used(files, index)).collect()
        })
    }

    /// The texts that it embeds and the documents that it names, as far as they lie in its folder or below.
    fn parts<'a>(&'a self, files: &'a [File<'_>], index: usize) -> impl Iterator<Item = usize> {
        let own = &files[index];
        own.mentions.public.iter().flat_map(move |mention| {
            let wanted = if matches!(mention, Mention::Embed(_) | Mention::Start(_)) {
                Standing::Text
            } else {
                Standing::Document
            };
            self.resolver(files).any(own.dir, mention).into_iter().filter(move |&other| {
                let other = &files[other];
                other.standing == wanted && !other.is_declared && other.path.starts_with(own.dir)
            })
        })
    }

    /// A text that only a hidden one beside it names, the source of a private or hidden document, and a document that
    /// is named after a private or hidden file in its folder or the one above.
    fn companions(&self, root: &Path, files: &[File<'_>], verdicts: &Verdicts) -> Vec<(PathBuf, String)> {
        let reasons: Vec<_> = files.iter().map(|file| verdicts.of(file.path)).collect();
        let is_open = |&index: &usize| reasons[index].is_none() && !files[index].is_declared;
        let stem = |dir: &Path, file: &File<'_>| {
            unnumbered(&dir.join(folded(file.path.file_stem().unwrap_or_default().as_ref())))
        };
        let (mut found, mut originals, mut withheld) = (Vec::new(), FxHashMap::default(), Vec::new());
        for (index, file) in files
            .iter()
            .enumerate()
            .filter(|(_, file)| matches!(file.standing, Standing::Text | Standing::Document))
        {
            let reason = reasons[index].filter(|reason| {
                !matches!(
                    reason,
                    Reason::Restricted | Reason::ExcludedBy(_) | Reason::Ignored | Reason::Printed
                )
            });
            if reason.is_some() || file.holds.is_some() {
                originals.insert(stem(file.dir, file), index);
            }
            if reason.is_some() {
                withheld.push((stem(file.dir, file), index));
            }
            if reason.is_some_and(|reason| reason.audience() == Audience::Hidden) {
                let is_beside = |&other: &usize| {
                    files[other].standing == Standing::Text && files[other].path.starts_with(file.dir)
                };
                let named = self.named(files, index, &file.mentions.public).into_iter();
                found.extend(named.filter(is_beside).filter(is_open).map(|other| (other, index)));
            }
        }
        for index in
            (0..files.len()).filter(|&index| files[index].standing == Standing::Document).filter(is_open)
        {
            let mut dirs = files[index].dir.ancestors().take(2);
            let original = dirs.find_map(|dir| originals.get(&stem(dir, &files[index])));
            let own = stem(files[index].dir, &files[index]);
            let is_variant = |(text, _): &&(PathBuf, usize)| {
                let rest = || own.to_str()?.strip_prefix(text.to_str()?);
                text.parent() == own.parent() && rest().is_some_and(|rest| is_suffix(text, rest))
            };
            let original = original.or(withheld.iter().find(is_variant).map(|(_, other)| other));
            found.extend(original.filter(|&&other| other != index).map(|&other| (index, other)));
        }
        for (index, file) in files.iter().enumerate().filter(|(_, file)| file.standing == Standing::Document)
        {
            if let Some(Reason::NamedIn(by) | Reason::PartOf(by)) = reasons[index] {
                let is_source = |&other: &usize| {
                    let other = &files[other];
                    other.standing == Standing::Text
                        && other.dir == file.dir
                        && stem(other.dir, other) == stem(file.dir, file)
                        && !other.path.ends_with(by)
                };
                found.extend((0..files.len()).filter(is_source).filter(is_open).map(|other| (other, index)));
            }
        }
        let read = (0..files.len()).filter(|&index| {
            !found.is_empty() && reasons[index].is_none_or(|reason| *reason == Reason::Restricted)
        });
        let linked: Vec<_> = read.flat_map(|index| self.linked(files, index)).collect();
        found.retain(|(index, _)| !linked.contains(&index));
        found
            .into_iter()
            .map(|(index, other)| (files[index].path.into(), paths::relative(files[other].path, root)))
            .collect()
    }

    /// The files that are named where students cannot read, and that no link leads to from where they can.
    fn named_only_in_private(
        &self,
        root: &Path,
        files: &[File<'_>],
        verdicts: &Verdicts,
    ) -> FxHashMap<usize, Reason> {
        let audiences: Vec<_> = files
            .iter()
            .map(|file| verdicts.of(file.path).map_or(Audience::Students, Reason::audience))
            .collect();
        let is_held = |index: usize| {
            audiences[index] == Audience::Unknown || files[index].holds == Some(Reason::Unclear)
        };
        let mut named = FxHashMap::default();
        for (index, file) in files.iter().enumerate() {
            // What a site leaves out is often its own table of contents, as the course's README is.
            let is_private = audiences[index] == Audience::Teachers
                && !matches!(file.reason, Some(Reason::ExcludedBy(_) | Reason::Ignored));
            let private =
                self.private[index].get_or_init(|| self.named(files, index, &file.mentions.private));
            let public = (is_private || is_held(index)).then(|| {
                self.public[index].get_or_init(|| {
                    self.named(files, index, &file.mentions.public)
                        .into_iter()
                        .chain(self.used(files, index))
                        .collect()
                })
            });
            // The links of a whole text to other sections are its navigation, as are those of the README to pages.
            let lists_pages = |other: &&usize| {
                let other = &files[**other];
                let is_section = other.standing == Standing::Index && other.dir.parent() == Some(root);
                is_section
                    || is_private && file.standing == Standing::Top && other.standing != Standing::Document
            };
            for &other in
                private.iter().chain(public.into_iter().flatten().filter(|other| !lists_pages(other)))
            {
                let is_around = files[other].covers_folder && file.path.starts_with(files[other].dir);
                let can_be_named =
                    matches!(files[other].standing, Standing::Index | Standing::Text | Standing::Document);
                if can_be_named
                    && other != index
                    && !is_around
                    && !files[other].is_declared
                    && audiences[other] < Audience::Teachers
                {
                    let reason =
                        if is_held(index) && !is_private { Reason::NamedInHeld } else { Reason::NamedIn };
                    named.entry(other).or_insert_with(|| reason(paths::relative(file.path, root)));
                }
            }
        }
        for (index, file) in
            files.iter().enumerate().filter(|(index, _)| audiences[*index] == Audience::Hidden)
        {
            for other in self.parts(files, index).filter(|&other| audiences[other] < Audience::Hidden) {
                named.entry(other).or_insert_with(|| Reason::PartOf(paths::relative(file.path, root)));
            }
        }
        if named.is_empty() {
            return named;
        }
        let is_read = |index: usize| audiences[index] <= Audience::Restricted && !is_held(index);
        let mut seen: Vec<_> =
            (0..files.len()).map(|index| is_read(index) && !named.contains_key(&index)).collect();
        let mut queue: Vec<_> = (0..files.len()).filter(|&index| seen[index]).collect();
        while let Some(index) = queue.pop() {
            for &other in self.linked(files, index) {
                named.remove(&other);
                let is_embedded_note = verdicts.of(files[other].path) == Some(&Reason::Underscore);
                if (is_read(other) || is_embedded_note) && !std::mem::replace(&mut seen[other], true) {
                    queue.push(other);
                }
            }
        }
        named
    }
}
