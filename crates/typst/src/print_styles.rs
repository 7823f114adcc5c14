//! Warns of the styles that Typst's HTML export drops without a word, by looking for them in the source.

use std::collections::BTreeMap;

use mdl_base::diagnostic::Diagnostic;
use typst::World as _;
use typst::syntax::ast::{self, Arg, AstNode};
use typst::syntax::{Span, SyntaxNode};

use super::document;
use super::world::World;

/// What these draw is a picture, which keeps its styles.
const PICTURES: [&str; 4] = ["html.frame", "canvas", "cetz.canvas", "diagram"];
const COLOURS: [&str; 22] = [
    "white", "silver", "gray", "navy", "blue", "aqua", "teal", "eastern", "purple", "fuchsia", "maroon",
    "red", "orange", "yellow", "olive", "green", "lime", "rgb", "luma", "cmyk", "oklch", "color",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dropped {
    WhiteText,
    Colour,
    Fill,
    Numbering,
}

/// The first of each kind in each of the course's files that the document reads.
pub fn find(world: &World) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for source in world.own_sources().into_iter().filter_map(|id| world.source(id).ok()) {
        let mut found = BTreeMap::new();
        walk(source.root(), &mut found);
        for (dropped, span) in found {
            let (message, hint) = match dropped {
                Dropped::WhiteText => (
                    "HTML drops this colour, so students can read the white text",
                    "if it is an answer, put it in `hide`",
                ),
                Dropped::Colour => ("HTML drops the colour of text", "use `html.span` with a `style`"),
                Dropped::Fill => ("HTML drops this fill", "use `rect`, or `html.div` with a `style`"),
                Dropped::Numbering => {
                    ("HTML numbers a list 1, 2, 3, whatever its pattern", "use `html.ol` with a `type`")
                }
            };
            let warning =
                Diagnostic::warning(message).hint(format!("{hint}, or publish it with `pdf: true`"));
            warnings.extend(document::place(world, span.into()).map(|place| warning.at(place)));
        }
    }
    warnings
}

fn walk(node: &SyntaxNode, found: &mut BTreeMap<Dropped, Span>) {
    let call = node.cast::<ast::FuncCall>().map(|call| (call.callee(), call.args()));
    if let Some((function, arguments)) =
        call.or_else(|| node.cast::<ast::SetRule>().map(|rule| (rule.target(), rule.args())))
    {
        let function = function.to_untyped().full_text();
        if PICTURES.contains(&&*function) {
            return;
        }
        for argument in arguments.items() {
            let (name, value) = match argument {
                Arg::Named(named) => (named.name().as_str(), named.expr()),
                Arg::Pos(value) => ("", value),
                Arg::Spread(_) => continue,
            };
            let written = value.to_untyped().full_text();
            let is_colour = COLOURS.contains(&written.split(['.', '(']).next().unwrap_or_default());
            let dropped = match (&*function, name) {
                _ if ["none", "auto", "black", "\"1.\""].contains(&&*written) => continue,
                ("text", "fill" | "") if written == "white" => Dropped::WhiteText,
                ("text", "fill") => Dropped::Colour,
                ("text", "") if is_colour => Dropped::Colour,
                ("box" | "block" | "table" | "table.cell" | "highlight", "fill") => Dropped::Fill,
                ("enum", "numbering") => Dropped::Numbering,
                _ => continue,
            };
            found.entry(dropped).or_insert(value.span());
        }
    }
    node.children().for_each(|child| walk(child, found));
}
