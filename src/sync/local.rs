//! What a module should be in Moodle, with addresses filled in and files hashed.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::PathBuf;
use std::sync::Mutex;

use base64::prelude::*;
use mdl_core::{Area, Field, Kind};
use sha1::{Digest, Sha1};

use crate::compile::Module;
use crate::config::Route;
use crate::diagnostic::{Diagnostic, Place, size};
use crate::moodle::{Site, Stored, Upload};
use crate::names::{self, PLUGINFILE};
use crate::render::{self, Attachment, Content, RichText, UNPUBLISHED, WWWROOT};

/// A section's images may add this much to its summary, which every view of the course loads.
pub const MAX_INLINE_BYTES: u64 = 2 << 20;

/// Something about a module that is compared, and changed, by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Name,
    Visible,
    Text(Field),
    Files(Area),
}

/// Also the part's key in stored state.
impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name => f.write_str("name"),
            Self::Visible => f.write_str("visible"),
            Self::Text(field) => field.fmt(f),
            Self::Files(Area::Files) => f.write_str("files"),
            Self::Files(Area::Text(field)) => write!(f, "{field} files"),
        }
    }
}

/// Only what the manifest gives. The rest is Moodle's.
#[derive(Debug, Clone)]
pub struct Local {
    pub kind: Kind,
    pub texts: BTreeMap<Field, Stored>,
    pub files: BTreeMap<Area, Vec<Upload>>,
    pub name: Option<String>,
    pub visible: Option<bool>,
    /// Whether the route can set a name and visibility.
    pub sets_settings: bool,
    pub warnings: Vec<Diagnostic>,
}

impl Local {
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            texts: BTreeMap::new(),
            files: BTreeMap::new(),
            name: None,
            visible: None,
            sets_settings: false,
            warnings: Vec::new(),
        }
    }

    /// `had_files` says whether we have put files into an area before.
    pub async fn of(
        module: &Module,
        site: &dyn Site,
        hashes: &Hashes,
        had_files: impl Fn(Area) -> bool,
    ) -> Result<Self, Diagnostic> {
        let mut local = Self::new(module.spec.kind);
        let inlines = local.kind == Kind::SECTION && site.route() == Route::Plugin;
        for (field, text) in &module.texts {
            let area = Area::Text(*field);
            let sent =
                as_sent(local.kind, text, &site.url().to_string(), Some(site.route()), &mut local.warnings)?;
            let stored = Stored { text: sent, format: text.format };
            // A text with no attachments says nothing about files that someone else put there.
            if !inlines && (!text.files.is_empty() || had_files(area)) {
                local.files.insert(area, hashes.uploads(&text.files).await?);
            }
            local.texts.insert(*field, stored);
        }
        if let Some(files) = &module.files {
            local.files.insert(Area::Files, hashes.uploads(files).await?);
        }
        if site.route() == Route::Forms {
            (local.name, local.visible) = (module.spec.name.clone(), module.spec.visible);
            local.sets_settings = true;
        }
        Ok(local)
    }

    pub fn parts(&self) -> impl Iterator<Item = Part> {
        settings(self.name.as_ref(), self.visible)
            .chain(self.texts.keys().copied().map(Part::Text))
            .chain(self.files.keys().copied().map(Part::Files))
    }
}

pub fn settings(name: Option<&String>, visible: Option<bool>) -> impl Iterator<Item = Part> + use<> {
    [name.map(|_| Part::Name), visible.map(|_| Part::Visible)].into_iter().flatten()
}

/// "page, page files".
pub fn listed(parts: &[Part]) -> String {
    parts.iter().map(Part::to_string).collect::<Vec<_>>().join(", ")
}

/// `text` as it goes to `site`, with its links to other modules pointing there.
pub fn as_sent(
    kind: Kind,
    text: &RichText,
    site: &str,
    route: Option<Route>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<String, Diagnostic> {
    let sent = text.text.replace(WWWROOT, site).replace(UNPUBLISHED, "#");
    if kind == Kind::SECTION && route == Some(Route::Plugin) {
        inline(&sent, text, warnings)
    } else {
        Ok(sent)
    }
}

/// The plugin stores a section's files where Moodle does not look for them, so they go into the text.
fn inline(sent: &str, text: &RichText, warnings: &mut Vec<Diagnostic>) -> Result<String, Diagnostic> {
    let place = || Place::start_of(text.source.as_deref().unwrap_or("".as_ref()));
    let (mut inlined, mut total, mut failure) = (Vec::new(), 0, None);
    let result = render::replace_references(sent, |name| {
        let file = text.files.iter().find(|file| file.name == name)?;
        let mime = names::media_type(name)?;
        total += file.content.size();
        let bytes = (total <= MAX_INLINE_BYTES)
            .then(|| read(&file.content).map_err(|error| failure = Some(error)).ok())??;
        inlined.push(name.to_owned());
        Some(format!("data:{mime};base64,{}", BASE64_STANDARD.encode(bytes)))
    });
    if total > MAX_INLINE_BYTES {
        let message = format!(
            "the section's images take {}, and the plugin route can send {}",
            size(total),
            size(MAX_INLINE_BYTES)
        );
        return Err(Diagnostic::error(message)
            .at(place())
            .hint("make them smaller, move them into a label, or use `route = \"forms\"`"));
    }
    for file in text.files.iter().filter(|file| {
        !inlined.contains(&file.name) && sent.contains(&format!("{PLUGINFILE}{}", names::encode(&file.name)))
    }) {
        let warning = Diagnostic::warning(format!(
            "the plugin cannot attach `{}` to a section, so the link to it is dead",
            file.name
        ));
        warnings.push(warning.at(place()).hint("move the link into a label, or use `route = \"forms\"`"));
    }
    failure.map_or(Ok(result), Err)
}

fn read(content: &Content) -> Result<Vec<u8>, Diagnostic> {
    match content {
        Content::Bytes(bytes) => Ok(bytes.to_vec()),
        Content::File { path, .. } => {
            std::fs::read(path).map_err(|error| Diagnostic::io("read", path, &error))
        }
    }
}

pub fn sha1_of(path: &std::path::Path) -> std::io::Result<String> {
    let mut hasher = Sha1::new();
    std::io::copy(&mut std::fs::File::open(path)?, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// The SHA-1 of each file, kept for as long as the file's version stays the same.
#[derive(Default)]
pub struct Hashes(Mutex<HashMap<PathBuf, (u64, String)>>);

impl Hashes {
    pub async fn uploads(&self, files: &[Attachment]) -> Result<Vec<Upload>, Diagnostic> {
        let mut uploads = Vec::new();
        for file in files {
            uploads.push(Upload {
                name: file.name.clone(),
                content: file.content.clone(),
                sha1: self.of(&file.content).await?,
            });
        }
        Ok(uploads)
    }

    async fn of(&self, content: &Content) -> Result<String, Diagnostic> {
        let Content::File { path, version, .. } = content else {
            return Ok(format!("{:x}", Sha1::digest(read(content)?)));
        };
        let known = self
            .0
            .lock()
            .ok()
            .and_then(|known| known.get(path).filter(|(hashed, _)| hashed == version).cloned());
        if let Some((_, sha1)) = known {
            return Ok(sha1);
        }
        let own = path.clone();
        let hashed = tokio::task::spawn_blocking(move || sha1_of(&own));
        let sha1 = hashed
            .await
            .unwrap_or_else(|stopped| Err(std::io::Error::other(stopped)))
            .map_err(|error| Diagnostic::io("read", path, &error))?;
        if let Ok(mut known) = self.0.lock() {
            known.insert(path.clone(), (*version, sha1.clone()));
        }
        Ok(sha1)
    }
}
