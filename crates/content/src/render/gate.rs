//! The one way by which a file of the course gets into what is sent. It asks [`crate::audience`].

use std::path::{Path, PathBuf};

use ignore::Match;
use ignore::gitignore::GitignoreBuilder;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{Loader, MAX_SOURCE_BYTES, Stamp};
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;

use super::{BROKEN, Context};
use crate::audience::{self, Allowance, Audience, Reason, Use, contents, keys};
use crate::source::{IGNORE_FILES, front_matter, layout};

/// A file of no known kind is searched for solutions only up to this size. Larger ones are data.
const MAX_CODE_BYTES: u64 = 1 << 20;
/// Notebooks and questions hold their images.
const MAX_NOTEBOOK_BYTES: u64 = 256 << 20;

/// A file that may be sent. Only [`Context::admit`] makes one.
pub struct Admitted {
    path: PathBuf,
    size: u64,
    version: u64,
}

impl Admitted {
    pub fn into_parts(self) -> (PathBuf, u64, u64) {
        (self.path, self.size, self.version)
    }
}

impl Context<'_> {
    /// Fails unless the text at hand may use the file so. A warning goes to [`Self::problems`], at `place`.
    pub fn admit(
        &mut self,
        path: &Path,
        usage: Use,
        place: &dyn Fn() -> Place,
    ) -> Result<Admitted, Diagnostic> {
        let (size, version) = self.loader.attachment(path)?;
        let (reasons, host) = (self.reasons(path, size, usage), self.audience);
        let judged = reasons.iter().map(|reason| (reason, reason.allows(usage, host)));
        if let Some((reason, allowance)) = judged.max_by_key(|(_, allowance)| allowance.rank()) {
            let fact = format!("`{}` {}", paths::show(path), reason.predicate());
            match allowance {
                Allowance::Yes => {}
                Allowance::WithWarning if names::media_type(path).is_some() => {}
                Allowance::WithWarning => {
                    let warning = Diagnostic::warning(format!("{fact}, and students get it here"));
                    let hint = if usage == Use::Linked {
                        "if it is private, put the link into `::: teacher`; if not, move the file, or list it under `attachments`"
                    } else {
                        "if it is private, take it off the list"
                    };
                    self.problems.push(warning.at(place()).hint(hint));
                }
                Allowance::No(severity) => {
                    let (fate, hint) = refusal(path, reason, usage);
                    return Err(Diagnostic::new(severity, format!("{fact}, so it is {fate}")).hint(hint));
                }
            }
        }
        let is_private = |reason: &Reason| {
            matches!(
                reason,
                Reason::Underscore
                    | Reason::Ignored
                    | Reason::ExcludedBy(_)
                    | Reason::In(..)
                    | Reason::TwinOf(..)
            )
        };
        if host < Audience::Teachers && reasons.iter().any(is_private) {
            self.trace.private_files.push(path.into());
        }
        self.trace
            .shown
            .extend((usage == Use::Shown && self.reader != Audience::Teachers).then(|| path.into()));
        Ok(Admitted { path: path.into(), size, version })
    }

    /// `name` alone has led to `path`. It may have meant a public file of that name, which is gone now.
    pub(super) fn refuse_by_name(&mut self, name: &str, path: &Path) -> Option<Diagnostic> {
        let shown = paths::relative(path, self.root);
        let is_set_aside = audience::has_underscore(path, self.root)
            && audience::is_suspect(&paths::relative(paths::parent(path), self.root));
        // A link to a text leads to its page, and an embed of one is judged when it is admitted.
        let verdict = (self.verdict_of)(path).filter(|_| !layout::is_text(path));
        let verdict = verdict.filter(|reason| matches!(reason, Reason::In(..)));
        let reason = verdict.or(is_set_aside.then_some(Reason::Underscore))?;
        (reason.audience() > self.audience.max(Audience::Restricted)).then(|| {
            Diagnostic::leak(format!("the only `{name}` is `{shown}`, which {}", reason.predicate()))
                .hint("if students are to get that file, write its folder before its name")
        })
    }

    /// All that speaks against sending the file.
    fn reasons(&mut self, path: &Path, size: u64, usage: Use) -> Vec<Reason> {
        let is_media = names::media_type(path).is_some();
        if is_media && usage == Use::Listed {
            return Vec::new();
        }
        let real = paths::real(path);
        let mut reasons = Vec::from_iter(audience::of_path(path, &real, self.boundary));
        if is_media && usage == Use::Linked {
            return reasons;
        }
        reasons.extend((self.verdict_of)(path).or_else(|| (self.verdict_of)(&real)));
        if self.is_folder_layout && [path, &real].iter().any(|path| audience::has_underscore(path, self.root))
        {
            reasons.push(Reason::Underscore);
        }
        // A pull names its downloads in `.mdlignore`, if they could be taken for content.
        if usage == Use::Linked
            && !layout::is_text(path)
            && !crate::source::may_be_manifest(path)
            && self.is_ignored(path)
        {
            reasons.push(Reason::Ignored);
        }
        if usage != Use::Source && paths::extension(path) != "pdf" {
            let link = (self.address_of)(path).unwrap_or_default();
            reasons.extend(link.has_answers.then_some(Reason::Answers));
            reasons.extend((link.url == BROKEN && usage != Use::Listed).then_some(Reason::Unclear));
        }
        reasons.extend(self.inside(path, size, usage));
        // Where comments are sent with a text, they are no secret of a file either.
        reasons.retain(|reason| match reason {
            Reason::Comments => self.hides_comments(),
            // What a solution links to is meant to open with it.
            Reason::NamedIn(_) | Reason::Underscore if self.is_solutions => false,
            Reason::Answers => usage != Use::Source || !self.has_questions,
            _ => true,
        });
        reasons
    }

    /// What its own keys and its content say.
    fn inside(&self, path: &Path, size: u64, usage: Use) -> Vec<Reason> {
        let extension = paths::language(path);
        let limit = match &*extension {
            "ipynb" | "xml" => MAX_NOTEBOOK_BYTES,
            "md" | "txt" | "gift" => MAX_SOURCE_BYTES,
            "pdf" if super::print::is_printed(path) => return vec![Reason::Printed],
            _ if paths::is_document(&extension) => return Vec::new(),
            _ => MAX_CODE_BYTES,
        };
        let text = (size <= limit).then(|| std::fs::read(path).ok()).flatten();
        let text = text.and_then(|bytes| Loader::default().decode(path, &bytes).ok()).unwrap_or_default();
        if extension != "md" {
            let is_sent_whole = usage == Use::Listed || usage == Use::Linked && !extension.starts_with("htm");
            let as_typed = is_sent_whole.then(|| contents::of_source(&extension, &text)).flatten();
            return contents::of_file(&extension, &text).into_iter().chain(as_typed).collect();
        }
        let Some((own, body)) = front_matter::keys(path, &text) else { return vec![Reason::Unclear] };
        let has_questions = own["mod"]
            .as_str()
            .is_some_and(|kind| ["quiz", "lesson"].contains(&&*kind.trim().to_lowercase()));
        let now = chrono::Local::now().naive_local();
        let is_unclear = !keys::doubts(&own, &KEYS_OF_ANY_KIND, now).is_empty();
        let rules = keys::rules(&own, self.generators.rules(path));
        let said = keys::wishes(&own, now).reason;
        [
            said,
            has_questions.then_some(Reason::Answers),
            is_unclear.then_some(Reason::Unclear),
            contents::of_markdown(&text[body..], &rules),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    fn is_ignored(&mut self, path: &Path) -> bool {
        for dir in path.ancestors().skip(1).take_while(|dir| dir.starts_with(self.boundary)) {
            let mut builder = GitignoreBuilder::new(dir);
            for list in IGNORE_FILES.map(|name| dir.join(name)) {
                if matches!(self.loader.look(&list), Stamp::File { .. }) {
                    builder.add(list);
                }
            }
            match builder.build().as_ref().map(|patterns| patterns.matched_path_or_any_parents(path, false)) {
                Ok(Match::Ignore(_)) => return true,
                Ok(Match::Whitelist(_)) => return false,
                _ => {}
            }
        }
        false
    }
}

/// The keys that restrict and that mdl honours for some kind.
const KEYS_OF_ANY_KIND: [&str; 13] = [
    "draft",
    "visible",
    "opens",
    "closes",
    "available",
    "groups",
    "overrides",
    "solutions",
    "requires",
    "password",
    "timelimit",
    "attempts",
    "settings",
];

/// What is not done with the file, and what to do.
fn refusal(path: &Path, reason: &Reason, usage: Use) -> (&'static str, String) {
    let own_file = "put what students may see into a file of its own, whose name starts with `_`";
    match (usage, reason) {
        (Use::Shown, _) => ("not included", own_file.into()),
        (Use::Source, _) => ("not used", "say the same of this module, or take that out of the file".into()),
        (_, Reason::Answers) => ("never attached", "link to its quiz instead".into()),
        (_, Reason::Solutions) => (
            "not sent",
            "hand out a copy without them, such as `nbgrader generate_assignment` makes; a `_` before its name leaves this one out".into(),
        ),
        (_, Reason::Comments) => ("not attached", "make it a part of the course, or list it under `attachments`".into()),
        (_, Reason::Blocks) => ("not attached", "make it a part of the course, or attach a copy without them".into()),
        _ => (
            "not attached",
            format!(
                "to publish it, list it under `attachments` and link to `{PLUGINFILE}{}`",
                names::encode(&paths::file_name(path))
            ),
        ),
    }
}
