//! What the fake's course editor does: it adds sections, and moves sections and modules.

use super::site::{Entry, Site};

impl Site {
    pub fn add_section(&mut self) {
        let id = self.entries.iter().map(|entry| entry.id).max().unwrap() + 1;
        self.entries.push(Entry::new("section", id, 0, ""));
        self.renumber();
    }

    /// With no `next`, it goes to the end of the section.
    pub fn move_module(&mut self, cmid: u64, section: u64, next: Option<u64>) -> Option<()> {
        let module = self.entries.remove(self.position(false, cmid)?);
        let at = next.map_or(Some(self.span(section)?.end), |next| self.position(false, next))?;
        self.entries.insert(at, module);
        self.renumber();
        Some(())
    }

    pub fn move_section(&mut self, id: u64, previous: u64) -> Option<()> {
        let moved: Vec<_> = self.entries.drain(self.span(id)?).collect();
        let at = self.span(previous)?.end;
        self.entries.splice(at..at, moved);
        self.renumber();
        Some(())
    }

    pub fn position(&self, is_section: bool, id: u64) -> Option<usize> {
        self.entries.iter().position(|entry| (entry.kind == "section") == is_section && entry.id == id)
    }

    /// Where a section and its modules are.
    fn span(&self, section: u64) -> Option<std::ops::Range<usize>> {
        let start = self.position(true, section)?;
        Some(
            start
                ..start
                    + 1
                    + self.entries[start + 1..].iter().take_while(|entry| entry.kind != "section").count(),
        )
    }

    fn renumber(&mut self) {
        let mut sections = 0;
        for entry in &mut self.entries {
            sections += u64::from(entry.kind == "section");
            entry.number = sections - 1;
        }
    }
}
