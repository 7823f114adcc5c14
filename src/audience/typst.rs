//! What a Typst source keeps out of its document, or may.

use typst::syntax::{SyntaxKind, SyntaxNode};

use super::text::pattern;

#[derive(Default)]
pub struct Parts {
    pub public: String,
    /// Its comments, what `hide` hides, and what stands under an `if`.
    pub private: Vec<String>,
    /// Where it has a key that would hide it as front matter, and is none.
    pub stray_key: Option<usize>,
}

pub fn parts(source: &str) -> Parts {
    let mut parts = Parts::default();
    parts.add(&typst::syntax::parse(source));
    let stray = pattern!(
        r"\A(?:---|\+\+\+)\n(?:.+\n)*?(?:draft|visible|published?) *[:=]|(?m:^[^/\n]*)metadata\([^<#]*?(?:draft: *true|visible: *false|published: *false)"
    );
    let found =
        ["draft", "visible", "publish"].iter().any(|key| source.contains(key)).then(|| stray.find(source));
    parts.stray_key =
        found.flatten().filter(|_| !parts.public.contains("<frontmatter>")).map(|found| found.start());
    parts
}

impl Parts {
    fn add(&mut self, node: &SyntaxNode) {
        let is_hide = node.kind() == SyntaxKind::FuncCall
            && node.children().next().is_some_and(|name| name.leaf_text() == "hide");
        if is_hide
            || matches!(
                node.kind(),
                SyntaxKind::LineComment | SyntaxKind::BlockComment | SyntaxKind::Conditional
            )
        {
            self.private.push(node.full_text().into());
        } else {
            self.public += node.leaf_text();
            node.children().for_each(|child| self.add(child));
        }
    }
}
