//! What git would tell of a clone whose history is one line of commits.

use mdl_core::identity::{History, Standing, Versions};
use mdl_core::{Address, Attr};

use crate::clone::Listed;

pub struct Git {
    /// The last of those that are checked out is the working tree.
    pub checked_out: Vec<Vec<Listed>>,
    pub is_committed: bool,
    /// All commits that it has fetched.
    pub fetched: Vec<Vec<Listed>>,
}

fn version(files: &[Listed], address: &str) -> String {
    let own =
        files.iter().filter(|file| file.text.is_some() && file.address.to_string().starts_with(address));
    format!("{address} {:?}", own.map(|file| (&file.name, &file.text, file.visible)).collect::<Vec<_>>())
}

/// How often the file has become that.
fn count(commits: &[Vec<Listed>], wanted: &str) -> usize {
    let mut all: Vec<_> =
        commits.iter().map(|files| version(files, wanted.split(' ').next().unwrap())).collect();
    all.dedup();
    all.iter().filter(|own| *own == wanted).count()
}

impl Git {
    fn commits(&self) -> &[Vec<Listed>] {
        &self.checked_out[..self.checked_out.len() - usize::from(!self.is_committed)]
    }
}

impl History for Git {
    fn versions(&self, address: &Address, _: Option<Attr>) -> Versions {
        let own = version(self.checked_out.last().unwrap(), &address.to_string());
        let times = count(&self.checked_out, &own);
        let start = version(self.commits().last().unwrap(), &address.to_string());
        let is_new = start.ends_with("[]");
        let open =
            (count(self.commits(), &own) < times).then_some(if is_new { String::new() } else { start });
        [times.to_string(), own].into_iter().chain(open).collect()
    }

    fn standing(&self, versions: &Versions) -> Standing {
        let is_no_further = |start: &String| {
            let now = version(self.checked_out.last().unwrap(), start.split(' ').next().unwrap());
            !start.is_empty() && (count(self.commits(), start) == 0 || now == *start)
        };
        match versions[0].parse().unwrap() {
            times if count(self.commits(), &versions[1]) >= times => Standing::Included,
            times if count(&self.fetched, &versions[1]) >= times => Standing::Elsewhere,
            _ if versions.get(2).is_some_and(|start| !is_no_further(start)) => Standing::Uncertain,
            _ => Standing::Absent,
        }
    }

    fn is_behind(&self, address: &Address) -> bool {
        let of = |commits: &[Vec<Listed>]| version(commits.last().unwrap(), &address.to_string());
        of(&self.checked_out) == of(self.commits()) && of(&self.fetched) != of(self.commits())
    }

    fn is_uncommitted(&self, address: &Address, attr: Attr) -> bool {
        self.versions(address, Some(attr)).len() > 2
    }

    fn has_had(&self, address: &Address) -> Option<bool> {
        Some(self.commits().iter().flatten().any(|file| file.address == *address))
    }
}
