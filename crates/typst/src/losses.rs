//! What goes missing from a document's HTML with no warning from Typst.

use mdl_base::diagnostic::{Diagnostic, Severity};
use typst::foundations::{NativeElement, StyleChain};
use typst::introspection::Introspector;
use typst::layout::{Abs, Frame, FrameItem};
use typst::math::EquationElem;
use typst::syntax::Span;
use typst_html::{HtmlDocument, HtmlElement, HtmlNode, tag};

pub fn find(document: &HtmlDocument) -> Vec<(Span, Diagnostic)> {
    let mut found = Vec::new();
    walk(document.root(), false, &mut found);
    let equations = document.introspector().query(&EquationElem::ELEM.select());
    let defaults = StyleChain::default();
    let mut equations = equations.iter().filter_map(|content| content.to_packed::<EquationElem>());
    if let Some(numbered) = equations
        .find(|equation| equation.block.get(defaults) && equation.numbering.get_ref(defaults).is_some())
    {
        let warning = Diagnostic::warning("equations show no numbers in HTML");
        found.push((
            numbered.span(),
            warning.hint("write the number into the equation, as in `$ a = b quad (1) $`"),
        ));
    }
    found
}

fn walk(element: &HtmlElement, in_math: bool, found: &mut Vec<(Span, Diagnostic)>) {
    let loss = |message, hint| Diagnostic::new(Severity::Loss, message).hint(hint);
    for child in &element.children {
        match child {
            HtmlNode::Element(child) if in_math && child.tag == tag::div => {
                found.push((
                    child.span,
                    loss(
                        "a box inside an equation breaks it in HTML",
                        "wrap the equation in `html.frame(..)`",
                    ),
                ));
            }
            HtmlNode::Element(child) => walk(child, in_math || child.tag == tag::mathml::math, found),
            HtmlNode::Frame(frame) if is_collapsed(&frame.inner) => {
                found.push((
                    frame.span,
                    loss(
                        "this drawing has no width in HTML, and does not show",
                        "give its sizes in `cm` or `pt`, not in `%` or `fr`",
                    ),
                ));
            }
            _ => {}
        }
    }
}

/// A picture has no page to take a share of. A vertical line is the one thing that is meant to be so thin.
fn is_collapsed(frame: &Frame) -> bool {
    let is_line = |item: &FrameItem| matches!(item, FrameItem::Shape(shape, _) if matches!(shape.geometry, typst::visualize::Geometry::Line(_)));
    let is_vertical_line = frame.height() > Abs::zero()
        && frame.items().all(|(_, item)| is_line(item) || matches!(item, FrameItem::Tag(_)));
    (frame.width() < Abs::pt(0.01) || !frame.width().to_pt().is_finite()) && !is_vertical_line
}
