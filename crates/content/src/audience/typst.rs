//! What a Typst source keeps out of its document, or may.

use mdl_base::pattern;
use typst_syntax::{SyntaxKind, SyntaxNode};

use super::text::{self, names_teachers};

#[derive(Default)]
pub struct Parts {
    pub public: String,
    /// Its comments, what stands under an `if`, and what it gives to `hide` or to a function for solutions or teachers.
    pub private: Vec<String>,
    /// Where it has a key that would hide it as front matter, and is none.
    pub stray_key: Option<usize>,
    /// Where its markup has a mark that hides only in Markdown or LaTeX.
    pub foreign_mark: Option<usize>,
    /// The source with all but its public markup overwritten.
    markup: String,
}

pub fn parts(source: &str) -> Parts {
    let mut parts = Parts::default();
    parts.add(&typst_syntax::parse(source));
    if ["draft", "visible", "publish"].iter().any(|key| source.contains(key)) {
        parts.stray_key = stray_key(source, parts.public.contains("<frontmatter>"));
    }
    let comment = pattern!(
        r"(?m)%%[^%]*%%|<!--|^[ \t]*%+ *\pL|#(?:hide|solution|answer|teacher)\s+[\[(]|(?:^|\s)hide\["
    )
    .find(&parts.markup);
    let comment =
        comment.or(pattern!(r"BEGIN (?:SOLUTION|HIDDEN TESTS)").find(source)).map(|found| found.start());
    parts.foreign_mark = comment.or_else(|| text::first_marker(&parts.markup));
    parts
}

fn stray_key(source: &str, has_front_matter: bool) -> Option<usize> {
    let as_in_markdown = pattern!(
        r"\A(?:(?://.*|[ \t]*|#(?:import|set|show) .*)\n)*(?:---|\+\+\+)\n(?:.+\n)*?(?:draft|visible|published?) *[:=]"
    );
    let as_line = pattern!(r"(?m)^(// *)?(?:draft: *true|visible: *false) *$");
    let in_metadata =
        pattern!(r"(?m:^[^/\n]*?)(#?)metadata\([^<#]*?(?:draft: *true|visible: *false|published: *false)");
    let is_front_matter = |call: &regex::Captures<'_>| {
        let rest = &source[call.get_match().end()..];
        let is_labelled = pattern!(r"<frontmatter>|metadata\(")
            .find(rest)
            .is_some_and(|next| next.as_str() == "<frontmatter>");
        // In code, a call has no `#`.
        is_labelled && (!call[1].is_empty() || !call[0].starts_with("metadata"))
    };
    let mut calls = in_metadata.captures_iter(source);
    let call = calls.find(|call| !has_front_matter || !is_front_matter(call)).map(|call| call.get_match());
    // Beside front matter, a comment may be a key that was switched off.
    let line = as_line.captures_iter(source).find(|own| {
        !has_front_matter || own.get(1).is_none() && !source[..own.get_match().start()].contains("metadata(")
    });
    let head = as_in_markdown.find(source).filter(|_| !has_front_matter);
    call.or(head).or(line.map(|own| own.get_match())).map(|found| found.start())
}

fn withholds(function: &str) -> bool {
    let function = function.to_lowercase();
    ["hide", "sol", "solution", "solutions", "answer", "answers", "loesung", "lösung"].contains(&&*function)
        || names_teachers(&function)
}

impl Parts {
    fn add(&mut self, node: &SyntaxNode) {
        let is_withheld = node.kind() == SyntaxKind::FuncCall
            && node.children().next().is_some_and(|name| withholds(name.leaf_text()));
        match node.kind() {
            _ if is_withheld => {
                self.private.extend(node.children().skip(1).map(|given| given.full_text().into()))
            }
            SyntaxKind::LineComment | SyntaxKind::BlockComment => self.private.push(node.full_text().into()),
            SyntaxKind::Conditional => {
                self.private.push(node.full_text().into());
                // Its branches by themselves, as they stand once the `if` is gone.
                let branches = node.children().filter(|child| child.kind() == SyntaxKind::ContentBlock);
                self.private.extend(branches.map(|branch| branch.full_text().into()));
            }
            SyntaxKind::Raw | SyntaxKind::Str | SyntaxKind::Equation | SyntaxKind::Escape => {
                self.public += &node.full_text()
            }
            _ => {
                self.public += node.leaf_text();
                self.markup += node.leaf_text();
                return node.children().for_each(|child| self.add(child));
            }
        }
        self.markup.extend(std::iter::repeat_n('_', node.len()));
    }
}
