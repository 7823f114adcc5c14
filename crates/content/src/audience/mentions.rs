//! The other files that a text names, where students can read and where they cannot.

use std::path::{Component, Path, PathBuf};

use mdl_base::names;
use mdl_base::paths;
use mdl_base::pattern;
use rustc_hash::FxHashMap;

use super::text::{Judged, without_code};

/// What stands before a path, what may end it, and whether that file is then shown in place.
const LEADS: [(&str, &[char], bool); 10] = [
    ("](<", &['>'], false),
    ("](", &[')', '"'], false),
    ("]: ", &['"'], false),
    ("href=\"", &['"'], false),
    ("href='", &['\''], false),
    ("link(\"", &['"'], false),
    ("include \"", &['"'], true),
    ("import \"", &['"'], true),
    ("< include ", &[' ', '>'], true),
    ("8<-- \"", &['"'], true),
];
/// No file that could be published by itself has a longer extension.
const LONGEST_EXTENSION: usize = "markdown".len();
const LONGEST_NAME: usize = 120;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mentions {
    pub(super) public: Vec<Mention>,
    pub(super) private: Vec<Mention>,
}

/// In lower case.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Mention {
    Link(String),
    /// Of all of a note.
    Embed(String),
    /// The start of a path that Typst computes and includes.
    Start(String),
    /// Text that ends in what may be a file's name.
    Words(String),
}

impl Mentions {
    /// `head` is its front matter.
    pub fn of_markdown(head: &str, body: &str, judged: &Judged) -> Self {
        let mut mentions = Self::of_yaml(head);
        judged
            .withheld
            .iter()
            .for_each(|withheld| find(&body[withheld.range.clone()], &mut mentions.private));
        let public = judged.public(body);
        // What a question's variants are drawn from holds its answers.
        let blocks = pattern!(r"(?ms)^(?:```+|~~~+) *vary\s*$.*?^(?:```|~~~)");
        blocks.find_iter(&public).for_each(|block| find(block.as_str(), &mut mentions.private));
        let public = blocks.replace_all(&public, "");
        links(&without_code(&public), &mut mentions.public);
        words(&public, &mut mentions.public);
        mentions
    }

    pub fn of_yaml(text: &str) -> Self {
        let mut mentions = Self::default();
        for line in text.lines() {
            let comment = line.trim_start().strip_prefix('#').or_else(|| Some(line.split_once(" #")?.1));
            words(comment.unwrap_or_default(), &mut mentions.private);
            words(line, &mut mentions.public);
            let source = pattern!(
                r#"^\s*(?:intro|page|activity|summary|content): *["']?([^"'#\n]+\.(?:md|html?|typ|txt))\b"#
            )
            .captures(line);
            mentions.public.extend(source.map(|source| Mention::Embed(source[1].to_lowercase())));
        }
        mentions
    }

    pub fn of_html(text: &str) -> Self {
        let (mut mentions, mut rest) = (Self::default(), text);
        while let Some((public, after)) = rest.split_once("<!--") {
            let (comment, after) = after.split_once("-->").unwrap_or((after, ""));
            find(public, &mut mentions.public);
            find(comment, &mut mentions.private);
            rest = after;
        }
        find(rest, &mut mentions.public);
        mentions
    }

    /// Of a Typst source, whose `private` parts may not be in its document.
    pub fn of_parts(public: &str, private: &[String]) -> Self {
        let mut mentions = Self::default();
        find(public, &mut mentions.public);
        private.iter().for_each(|part| find(part, &mut mentions.private));
        mentions
    }

    /// For a file that students do not read.
    pub fn without_public(self) -> Self {
        Self { public: Vec::new(), ..self }
    }

    /// Those of a site's navigation, which all count as links.
    pub fn of_navigation(paths: impl IntoIterator<Item = String>) -> Self {
        Self {
            public: paths.into_iter().map(|path| Mention::Link(path.to_lowercase())).collect(),
            private: Vec::new(),
        }
    }
}

fn find(text: &str, found: &mut Vec<Mention>) {
    links(text, found);
    words(text, found);
    if text.contains("include") {
        let starts = pattern!(r#"include *\(?"([^"\n]+)" *\+"#).captures_iter(text);
        found.extend(starts.map(|start| Mention::Start(start[1].to_lowercase())));
    }
}

fn links(text: &str, found: &mut Vec<Mention>) {
    let line_from = |at: usize| {
        text[at..text.floor_char_boundary(at + 4 * LONGEST_NAME)].lines().next().unwrap_or_default()
    };
    let mut add = |written: &str, is_embed: bool| {
        let path = written.split(['#', '?']).next().unwrap_or_default().trim().trim_matches(['<', '>']);
        if !path.is_empty() && !path.contains(':') && names::media_type(path).is_none() {
            let path = names::decode(path).replace('\\', "/").to_lowercase();
            found.push(if is_embed && !written.contains('#') {
                Mention::Embed(path)
            } else {
                Mention::Link(path)
            });
        }
    };
    for (lead, ends, is_embed) in LEADS {
        for (at, _) in text.match_indices(lead) {
            add(line_from(at + lead.len()).split(ends).next().unwrap_or_default(), is_embed);
        }
    }
    for (at, lead) in text.match_indices("[[") {
        let target = line_from(at + lead.len()).split(['|', ']']).next().unwrap_or_default();
        add(target.trim_end_matches('\\'), text[..at].ends_with('!'));
    }
}

fn words(text: &str, found: &mut Vec<Mention>) {
    for (dot, _) in text.match_indices('.') {
        let length =
            text[dot + 1..].bytes().take(LONGEST_EXTENSION + 1).take_while(u8::is_ascii_alphanumeric).count();
        let name = &text[text.floor_char_boundary(dot.saturating_sub(LONGEST_NAME))..dot + 1 + length];
        if length >= 2 && paths::may_be_published(&text[dot + 1..dot + 1 + length].to_lowercase()) {
            let name = name.rsplit('\n').next().unwrap_or_default();
            let is_address = name.rsplit(' ').next().is_some_and(|word| word.contains("://"));
            found.extend(
                (!is_address).then(|| Mention::Words(names::decode(name).replace('\\', "/").to_lowercase())),
            );
        }
    }
}

/// Finds the files that a mention can mean. Capitals do not count.
pub(super) struct Resolver {
    root: PathBuf,
    paths: Vec<PathBuf>,
    by_path: FxHashMap<PathBuf, usize>,
    by_name: FxHashMap<String, Vec<usize>>,
}

pub(super) fn folded(path: &Path) -> PathBuf {
    unicode_normalization::UnicodeNormalization::nfc(&*path.to_string_lossy().to_lowercase())
        .collect::<String>()
        .into()
}

impl Resolver {
    /// Each file is given with whether it stands for its folder.
    pub fn new<'a>(root: &Path, files: impl Iterator<Item = (&'a Path, bool)>) -> Self {
        let mut resolver = Self {
            root: folded(root),
            paths: Vec::new(),
            by_path: FxHashMap::default(),
            by_name: FxHashMap::default(),
        };
        for (index, (path, is_index)) in files.enumerate() {
            let path = folded(path);
            resolver.by_path.insert(path.clone(), index);
            match is_index {
                true => {
                    resolver.by_path.extend(path.extension().map(|_| (paths::parent(&path).into(), index)))
                }
                false => resolver.by_name.entry(paths::file_name(&path)).or_default().push(index),
            }
            resolver.paths.push(path);
        }
        resolver
    }

    /// The file that a link in the folder `dir` surely leads to.
    pub fn link(&self, dir: &Path, written: &str) -> Option<usize> {
        self.at_path(dir, written).or_else(|| match self.named(written)[..] {
            [only] if !written.starts_with('.') => Some(only),
            _ => None,
        })
    }

    /// All files that a mention in the folder `dir` may mean.
    pub fn any(&self, dir: &Path, mention: &Mention) -> Vec<usize> {
        let (path, named): (_, Vec<_>) = match mention {
            Mention::Link(path) | Mention::Embed(path) => {
                let folder = lexical(&folded(dir), path);
                let inside = (0..self.paths.len())
                    .filter(|&index| path.ends_with('/') && self.paths[index].starts_with(&folder));
                let is_own_folder = folded(dir).starts_with(&folder);
                (&**path, self.named(path).into_iter().chain(inside.filter(|_| !is_own_folder)).collect())
            }
            Mention::Start(start) => {
                let start = lexical(&folded(dir), &format!("{start}*")).to_string_lossy().into_owned();
                let fits = |path: &Path| {
                    paths::extension(path) == "typ"
                        && path.to_string_lossy().starts_with(&start[..start.len() - 1])
                };
                return (0..self.paths.len()).filter(|&index| fits(&self.paths[index])).collect();
            }
            Mention::Words(words) => {
                let words = &*folded(words.as_ref()).to_string_lossy().into_owned();
                let starts =
                    words.char_indices().filter(|(_, c)| !c.is_alphanumeric() && !"-_.".contains(*c));
                let mut starts = [0].into_iter().chain(starts.map(|(at, c)| at + c.len_utf8()));
                if let Some(exact) = starts
                    .clone()
                    .find_map(|at| self.at_path(dir, &words[at..]).filter(|_| !words[..at].ends_with('/')))
                {
                    return vec![exact];
                }
                let named = starts.clone().find_map(|at| self.by_name.get(&words[at..])).cloned();
                return named
                    .unwrap_or_else(|| self.misspelt(dir, &words[starts.next_back().unwrap_or(0)..]));
            }
        };
        match self.at_path(dir, path) {
            Some(exact) => vec![exact],
            None if named.is_empty() => self.misspelt(dir, path),
            None => named,
        }
    }

    /// The files whose names differ from one that no file has by a slip in one word, or by what parts the words.
    fn misspelt(&self, dir: &Path, written: &str) -> Vec<usize> {
        fn words(name: &str) -> Vec<&str> {
            name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
        }
        let path = lexical(&folded(dir), written);
        let name = paths::file_name(&path);
        let own = words(&name);
        let digits = |word: &str| word.replace(|c: char| !c.is_ascii_digit(), "");
        let is_slip = |(a, b): (&&str, &&str)| {
            a.chars().chain(b.chars()).filter(|c| c.is_alphabetic()).count() >= 6
                && digits(a) == digits(b)
                && strsim::osa_distance(a, b) == 1
        };
        let is_meant = |other: &Path| {
            let name = paths::file_name(other);
            let other = words(&name);
            let mut different = own.iter().zip(&other).filter(|(a, b)| a != b);
            own.concat() == other.concat()
                || own.len() == other.len()
                    && different.next().is_some_and(is_slip)
                    && different.next().is_none()
        };
        let beside = (0..self.paths.len()).filter(|&index| self.paths[index].parent() == path.parent());
        beside.filter(|&index| is_meant(&self.paths[index])).collect()
    }

    fn at_path(&self, dir: &Path, written: &str) -> Option<usize> {
        let spellings = |path: PathBuf| {
            let texts = ["md", "qmd"].map(|extension| match path.extension() {
                Some(html) if html == "html" => path.with_extension(extension),
                _ => path.with_added_extension(extension),
            });
            [path].into_iter().chain(texts)
        };
        let places = [folded(dir), self.root.clone()].map(|dir| lexical(&dir, written));
        places.into_iter().flat_map(spellings).find_map(|path| self.by_path.get(&path).copied())
    }

    fn named(&self, written: &str) -> Vec<usize> {
        let name = paths::file_name(&folded(written.as_ref()));
        self.by_name
            .get(&name)
            .or_else(|| self.by_name.get(&format!("{name}.md")))
            .cloned()
            .unwrap_or_default()
    }
}

fn lexical(dir: &Path, written: &str) -> PathBuf {
    folded(written.as_ref()).components().fold(dir.into(), |mut path: PathBuf, part| {
        match part {
            Component::ParentDir => drop(path.pop()),
            Component::Normal(name) => path.push(name),
            _ => {}
        }
        path
    })
}
