//! The names beside its path by which links find a file.

use std::path::Path;

use mdl_content::audience::Audience;
use mdl_content::source::labels;

use super::Outline;
use super::manifest_file::ManifestFile;

impl Outline {
    /// Its permalink, and its ids unless it is hidden.
    pub(super) fn add_names(&mut self, path: &Path, file: &ManifestFile) {
        let permalink = file.facts.permalink.as_ref().map(|own| labels::path_of_permalink(&self.root, own));
        if let Some((permalink, link)) =
            permalink.and_then(|own| Some((own, self.links.get(&file.identity)?.clone())))
        {
            self.links.entry(permalink).or_insert(link);
        }
        for (id, label) in &file.facts.labels {
            if self.verdicts.of(path).is_none_or(|reason| reason.audience() <= Audience::Restricted) {
                let link = self.links.entry(labels::path_of_id(&self.root, id)).or_default();
                link.labels.push((path.into(), label.clone()));
            }
        }
    }
}
