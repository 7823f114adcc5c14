//! Converts a formula with math-core, bridging the differences between its TeX and MathJax's.

use std::collections::HashSet;
use std::sync::LazyLock;

use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};
use mdl_base::html::edits::Edits;
use mdl_base::html::tokens::skip;

/// MathJax's own limit for expanding macros.
const MAX_FORMULA_BYTES: usize = 5 * 1024;
const MAX_MACROS: usize = 200;
const MAX_EXPANSIONS: usize = 500;

/// The commands that MathJax 2.7 defines in Moodle's default configuration.
static KNOWN: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("mathjax-commands.txt").split_whitespace().collect());

/// Those that MathJax 3.2 has or loads besides.
static ADDED: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("mathjax-3-commands.txt").split_whitespace().collect());

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub enum MathJax {
    /// Up to Moodle 4.5. What works in it works in the next too.
    #[default]
    Two,
    Three,
}

/// Commands of MathJax that math-core lacks, with their number of arguments and a near equivalent.
#[rustfmt::skip]
const STAND_INS: [(&str, usize, &str); 30] = [
    ("dotsc", 0, r"\ldots"), ("dotso", 0, r"\ldots"), ("dotsb", 0, r"\cdots"), ("dotsi", 0, r"\cdots"),
    ("dotsm", 0, r"\cdots"), ("centerdot", 0, r"\cdot"), ("smallsetminus", 0, r"\setminus"), ("cr", 0, r"\\"),
    ("mbox", 0, r"\text"), ("hbox", 0, r"\text"), ("pmb", 0, r"\boldsymbol"), ("strut", 0, ""), ("hfill", 0, ""),
    ("LaTeX", 0, r"\text{LaTeX}"), ("TeX", 0, r"\text{TeX}"), ("require", 1, ""), ("smash", 1, "{#1}"),
    ("href", 2, "{#2}"), ("substack", 1, r"\begin{subarray}{c}#1\end{subarray}"),
    ("tiny", 0, ""), ("scriptsize", 0, ""), ("small", 0, ""), ("normalsize", 0, ""), ("large", 0, ""),
    ("Large", 0, ""), ("LARGE", 0, ""), ("huge", 0, ""), ("Huge", 0, ""),
    ("boxed", 1, r"{\color[RGB]{1,2,3}{#1}}"), ("fbox", 1, r"{\color[RGB]{1,2,3}\text{#1}}"),
];
/// MathML Core has no frames, so a colour marks the place for one.
const FRAME: (&str, &str) = ("color:#010203", "border:1px solid;padding:.2em");

#[rustfmt::skip]
const SPELLINGS: [(&str, &str); 7] = [
    ("\u{a0}", " "), ("\\\n", "\\ "),
    (r"\begin{eqnarray}", r"\begin{darray}{rcl}"), (r"\begin{eqnarray*}", r"\begin{darray}{rcl}"),
    (r"\end{eqnarray}", r"\end{darray}"), (r"\end{eqnarray*}", r"\end{darray}"),
    // MathJax numbers no equation unless it has a `\tag`.
    (r"\nonumber", ""),
];
const NUMBERED: [&str; 5] = ["align", "alignat", "equation", "gather", "multline"];

struct Macro {
    name: String,
    arguments: usize,
    body: String,
}

/// Keeps what earlier formulas of a text defined.
#[derive(Default)]
pub struct Converter {
    macros: Vec<Macro>,
    /// A formula has loaded commands that we know nothing of.
    is_extended: bool,
    version: MathJax,
}

impl Converter {
    pub fn new(version: MathJax) -> Self {
        Self { version, ..Self::default() }
    }

    pub fn mathml(&mut self, tex: &str, display: MathDisplay) -> Result<String, String> {
        self.is_extended |= tex.contains(r"\require");
        let tex = self.expand(tex).ok_or("It is too long, or a macro in it never ends.")?;
        let mut tex = SPELLINGS.iter().fold(tex, |tex, (theirs, ours)| tex.replace(theirs, ours));
        // math-core takes a label only in a numbered equation, and it shows nothing.
        if tex.contains(r"\label") {
            tex = mdl_base::pattern!(r"\\label\{[^{}]*\}").replace_all(&tex, "").into();
        }
        if tex.contains(r"\begin") {
            tex = NUMBERED
                .iter()
                .fold(tex, |tex, name| tex.replace(&format!("{{{name}}}"), &format!("{{{name}*}}")));
        }
        let config = MathCoreConfig { allow_unreliable_rendering: true, ..Default::default() };
        let converter = LatexToMathML::new(config).map_err(|(error, ..)| error.to_string())?;
        let converted = converter
            .convert_with_local_state(&maths_in_text(&tex), display)
            .map_err(|error| error.to_string())?;
        Ok(converted.mathml.replace(FRAME.0, FRAME.1))
    }

    /// Takes definitions out and puts macros in. A command that MathJax lacks becomes red text, as it does there.
    fn expand(&mut self, tex: &str) -> Option<String> {
        let (mut done, mut rest) = (String::new(), tex.to_owned());
        let (mut at, mut expansions) = (0, 0);
        while let Some(start) = rest[at..].find('\\').map(|len| at + len) {
            if done.len() + rest.len() - at > MAX_FORMULA_BYTES || expansions > MAX_EXPANSIONS {
                return None;
            }
            done.push_str(&rest[at..start]);
            at = skip(&rest, start + 1, |b| b.is_ascii_alphabetic()).max(rest.ceil_char_boundary(start + 2));
            let (name, after) = (&rest[start + 1..at], &rest[at..]);
            if let Some((defined, after)) = definition(name, after).filter(|_| self.macros.len() < MAX_MACROS)
            {
                self.macros.push(defined);
                at = rest.len() - after.len();
            } else if let Some((arguments, body)) = self.lookup(name) {
                (rest, at, expansions) = (substitute(body, arguments, after)?, 0, expansions + 1);
            } else if name.starts_with(|c: char| c.is_ascii_alphabetic())
                && !(self.is_extended
                    || KNOWN.contains(name)
                    || self.version == MathJax::Three && ADDED.contains(name))
            {
                done.push_str(&format!(r"{{\color{{red}}\backslash\text{{{name}}}}}"));
            } else {
                // math-core would take the star of `\pi*r` for part of the name.
                let is_product =
                    after.starts_with('*') && !["operatorname", "tag", "hspace", "\\"].contains(&name);
                done.extend(["\\", name, if is_product { " " } else { "" }]);
            }
        }
        Some(done + &rest[at..]).filter(|tex| tex.len() <= MAX_FORMULA_BYTES)
    }

    fn lookup(&self, name: &str) -> Option<(usize, &str)> {
        let own = self.macros.iter().rev().map(|it| (&*it.name, it.arguments, &*it.body));
        own.chain(STAND_INS).find(|(other, ..)| *other == name).map(|(_, arguments, body)| (arguments, body))
    }
}

/// The group, command or character that `tex` starts with, and what follows.
fn argument(tex: &str) -> Option<(&str, &str)> {
    let tex = tex.trim_start();
    if !tex.starts_with('{') {
        let name = if tex.starts_with('\\') { skip(tex, 1, |b| b.is_ascii_alphabetic()).max(2) } else { 1 };
        return (!tex.is_empty()).then(|| tex.split_at(tex.ceil_char_boundary(name)));
    }
    let (mut depth, mut is_escaped) = (0, false);
    let end = tex.bytes().position(|b| {
        depth += i32::from(b == b'{' && !is_escaped) - i32::from(b == b'}' && !is_escaped);
        is_escaped = b == b'\\' && !is_escaped;
        depth == 0
    })?;
    Some((&tex[1..end], &tex[end + 1..]))
}

/// The macro that `command` defines with the start of `tex`, and what follows.
fn definition<'a>(command: &str, tex: &'a str) -> Option<(Macro, &'a str)> {
    if !["newcommand", "renewcommand", "def", "DeclareMathOperator"].contains(&command) {
        return None;
    }
    let (name, rest) = argument(tex.trim_start_matches('*'))?;
    let (parameters, rest) = rest.split_at(skip(rest, 0, |b| b.is_ascii_digit() || b"[]# ".contains(&b)));
    let arguments = parameters.bytes().rfind(u8::is_ascii_digit).map_or(0, |digit| usize::from(digit - b'0'));
    let (body, rest) = argument(rest)?;
    let body =
        if command == "DeclareMathOperator" { format!(r"\operatorname{{{body}}}") } else { body.into() };
    Some((Macro { name: name.trim_start_matches('\\').into(), arguments, body }, rest))
}

/// `body` with its arguments, which `tex` starts with, and then the rest of `tex`.
fn substitute(body: &str, arguments: usize, mut tex: &str) -> Option<String> {
    let mut body = body.to_owned();
    for number in 1..=arguments {
        let (value, rest) = argument(tex)?;
        // Or a letter after the argument would lengthen the name of a command that ends it.
        let gap = if value.contains('\\') { " " } else { "" };
        (body, tex) = (body.replace(&format!("#{number}"), &[value, gap].concat()), rest);
        if body.len() > MAX_FORMULA_BYTES {
            return None;
        }
    }
    Some(body + tex)
}

/// Spells `\text{if $x$}` as `\text{if }{x}\text{}`.
fn maths_in_text(tex: &str) -> String {
    let mut edits = Edits::default();
    let dollars =
        tex.match_indices('$').filter(|(at, _)| tex[..*at].contains(r"\text") && !tex[..*at].ends_with('\\'));
    for (index, (at, _)) in dollars.enumerate() {
        edits.replace(at..at + 1, if index % 2 == 0 { "}{" } else { r"}\text{" });
    }
    edits.apply(tex).text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn mathml(tex: &str) -> String {
        Converter::default().mathml(tex, MathDisplay::Block).unwrap()
    }

    #[test]
    fn what_only_mathjax_has_is_typeset() {
        for (name, arguments, _) in STAND_INS.iter().filter(|(name, ..)| *name != "cr") {
            assert!(!mathml(&format!("\\{name}{}", "{a}".repeat(arguments + 1))).contains(r"\"), "{name}");
        }
        assert!(mathml(r"\boxed{a}").contains("border:"));
        assert!(mathml(r"\begin{eqnarray}a&=&\pi*r\nonumber\cr b\end{eqnarray}").contains("<mtable"));
        assert!(mathml(r"\text{if $x$}").contains("<mi>x</mi>"));
    }

    #[test]
    fn what_mathjax_lacks_is_red() {
        assert!(mathml(r"\R").contains("<mtext>R</mtext>"));
        assert!(mathml(r"\cancel{a}").contains("<mtext>cancel</mtext>"));
        assert!(mathml(r"\require{cancel}\cancel{a}").contains("<menclose"));
    }

    #[test]
    fn equations_get_no_numbers() {
        assert_eq!(mathml(r"\begin{align}a\end{align}"), mathml(r"\begin{align*}a\end{align*}"));
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn any_formula_gives_mathml_or_a_reason(tex in r"(\\def|\\newcommand|\\a|\\text|\\boxed|\\frac|#1|\[1\]|[\\{}$é^ <]){0,16}") {
            match Converter::default().mathml(&tex, MathDisplay::Inline) {
                Ok(mathml) => prop_assert!(mathml.starts_with("<math>") && mathml.ends_with("</math>")),
                Err(reason) => prop_assert!(!reason.is_empty()),
            }
        }
    }
}
