//! Rules for layout elements that Typst's HTML export would drop with all their content.
//!
//! Containers become `div`s, so that their text stays text. Drawings become inline SVG.
//! A document's own show rules come first.

use typst::foundations::{Content, NativeElement, NativeRuleMap, Smart, StyleChain, Target, TargetElem};
use typst::layout::{
    AlignElem, Alignment, Axis, BlockElem, BoxElem, ColbreakElem, ColumnsElem, Dir, FixAlignment,
    FixedAlignment, GridCell, GridElem, HElem, HideElem, Length, MoveElem, PadElem, PagebreakElem, PlaceElem,
    Rel, RotateElem, ScaleAmount, ScaleElem, Sizing, SkewElem, StackChild, StackElem, VElem,
};
use typst::math::EquationElem;
use typst::syntax::Span;
use typst::text::SpaceElem;
use typst::visualize::{
    CircleElem, CurveElem, EllipseElem, LineElem, Paint, PolygonElem, RectElem, SquareElem,
};
use typst_html::{FrameElem, HtmlElem, attr, tag};

pub fn register(rules: &mut NativeRuleMap) {
    use Target::Html;
    rules.register::<AlignElem>(Html, |elem, _, styles| {
        Ok(div(aligned(elem.alignment.get(styles)), elem.body.clone(), elem.span()))
    });
    rules.register::<PadElem>(Html, |elem, _, styles| {
        let sides =
            [elem.top.get(styles), elem.right.get(styles), elem.bottom.get(styles), elem.left.get(styles)];
        Ok(div(format!("padding: {}", sides.map(length).join(" ")), elem.body.clone(), elem.span()))
    });
    rules.register::<ColumnsElem>(Html, |elem, _, styles| {
        Ok(div(format!("column-count: {}", elem.count.get(styles)), elem.body.clone(), elem.span()))
    });
    // A web page has no fixed spots, so placed content stays in the flow, on its side.
    rules.register::<PlaceElem>(Html, |elem, _, styles| {
        Ok(div(
            elem.alignment.get(styles).custom().map(aligned).unwrap_or_default(),
            elem.body.clone(),
            elem.span(),
        ))
    });
    rules.register::<StackElem>(Html, |elem, _, styles| Ok(stack(elem, styles, elem.span())));
    rules.register::<GridElem>(Html, |elem, _, styles| Ok(grid(elem, styles, elem.span())));
    rules.register::<GridCell>(Html, |elem, _, _| Ok(elem.body.clone()));
    rules.register::<RectElem>(Html, |elem, _, styles| {
        Ok(match elem.body.get_cloned(styles) {
            Some(body) => div(boxed(elem.fill.get_cloned(styles), elem.width.get(styles)), body, elem.span()),
            None if is_relative(elem.width.get(styles)) => div(
                boxed(elem.fill.get_cloned(styles), elem.width.get(styles)),
                Content::empty(),
                elem.span(),
            ),
            None => picture(elem.clone().pack()),
        })
    });
    // A picture has no width to take a percentage of, and such a line is meant as a rule.
    rules.register::<LineElem>(Html, |elem, _, styles| {
        let reach = elem.end.get(styles).map_or(elem.length.get(styles), |end| end.x);
        let rule = BlockElem::packed(HtmlElem::new(tag::hr).pack().spanned(elem.span()));
        Ok(if is_relative(Smart::Custom(reach)) { rule } else { picture(elem.clone().pack()) })
    });
    rules.register::<SquareElem>(Html, |elem, _, _| Ok(picture(elem.clone().pack())));
    rules.register::<CircleElem>(Html, |elem, _, _| Ok(picture(elem.clone().pack())));
    rules.register::<EllipseElem>(Html, |elem, _, _| Ok(picture(elem.clone().pack())));
    rules.register::<PolygonElem>(Html, |elem, _, _| Ok(picture(elem.clone().pack())));
    rules.register::<CurveElem>(Html, |elem, _, _| Ok(picture(elem.clone().pack())));
    rules.register::<RotateElem>(Html, |elem, _, _| {
        Ok(BoxElem::new().with_body(Some(picture(elem.as_ref().clone().with_reflow(true).pack()))).pack())
    });
    rules.register::<ScaleElem>(Html, |elem, _, styles| {
        Ok(match (elem.x.get(styles), elem.y.get(styles)) {
            (Smart::Custom(ScaleAmount::Ratio(x)), Smart::Custom(ScaleAmount::Ratio(y)))
                if x == y && x.get() > 0.0 =>
            {
                div(format!("zoom: {}", x.get()), elem.body.clone(), elem.span())
            }
            _ => {
                BoxElem::new().with_body(Some(picture(elem.as_ref().clone().with_reflow(true).pack()))).pack()
            }
        })
    });
    rules.register::<SkewElem>(Html, |elem, _, _| Ok(elem.body.clone()));
    rules.register::<MoveElem>(Html, |elem, _, _| Ok(elem.body.clone()));
    // These have nothing for a student to see. Hidden content may be a solution, and must not be sent.
    rules.register::<HideElem>(Html, |_, _, _| Ok(Content::empty()));
    rules.register::<VElem>(Html, |_, _, _| Ok(BlockElem::packed(HtmlElem::new(tag::div).pack())));
    rules.register::<PagebreakElem>(Html, |_, _, _| Ok(typst::model::ParbreakElem::shared().clone()));
    rules.register::<ColbreakElem>(Html, |_, _, _| Ok(typst::model::ParbreakElem::shared().clone()));
    rules.register::<HElem>(Html, |elem, _, styles| {
        // Equations export their own spacing. Under the other target, this rule does not match it again.
        if styles.has(EquationElem::size) {
            return Ok(elem.clone().pack().set(TargetElem::target, Target::Paged));
        }
        // Typst's own markup uses a zero space to swallow the one before it, as in footnotes.
        Ok(if elem.amount.is_zero() { Content::empty() } else { SpaceElem::shared().clone() })
    });
}

fn div(style: String, body: Content, span: Span) -> Content {
    let element = HtmlElem::new(tag::div)
        .with_optional_attr(attr::style, Some(style).filter(|style| !style.is_empty()));
    BlockElem::packed(element.with_body(Some(body)).pack().spanned(span))
}

fn picture(body: Content) -> Content {
    let span = body.span();
    FrameElem::new(body).pack().spanned(span)
}

/// `justify-items` moves the blocks inside, such as images and tables; `text-align` moves text.
fn aligned(alignment: Alignment) -> String {
    let side = match alignment.x().map(|x| x.fix(Dir::LTR)) {
        Some(FixedAlignment::Center) => "center",
        Some(FixedAlignment::End) => "right",
        Some(FixedAlignment::Start) => "left",
        None => return String::new(),
    };
    format!(
        "display: flex; flex-direction: column; align-items: {}; text-align: {side}",
        side.replace("left", "start").replace("right", "end")
    )
}

fn stack(elem: &StackElem, styles: StyleChain, span: Span) -> Content {
    let dir = elem.dir.get(styles);
    let direction = format!(
        "{}{}",
        if dir.axis() == Axis::X { "row" } else { "column" },
        if dir.is_positive() { "" } else { "-reverse" }
    );
    let items = elem.children.iter().filter_map(|child| match child {
        StackChild::Block(body) => Some(div(String::new(), body.clone(), span)),
        StackChild::Spacing(_) => None,
    });
    div(
        format!("display: flex; flex-wrap: wrap; flex-direction: {direction}; gap: 0.5em"),
        Content::sequence(items),
        span,
    )
}

fn grid(elem: &GridElem, styles: StyleChain, span: Span) -> Content {
    let cells = elem.grid.as_ref().expect("Typst resolves a grid before it shows it");
    let columns = cells.non_gutter_column_count();
    let track = |sizing: &Sizing| match sizing {
        Sizing::Auto => "minmax(0, max-content)".into(),
        Sizing::Rel(size) => length(*size),
        Sizing::Fr(share) => format!("minmax(0, {}fr)", share.get()),
    };
    let tracks: Vec<String> =
        cells.cols.iter().step_by(if cells.has_gutter { 2 } else { 1 }).map(track).collect();
    let gap = elem
        .column_gutter
        .get_ref(styles)
        .0
        .first()
        .and_then(|gutter| if let Sizing::Rel(size) = gutter { Some(length(*size)) } else { None });
    let items = cells.entries.iter().enumerate().filter_map(|(index, entry)| {
        let cell = entry.as_cell()?;
        let area = format!(
            "grid-area: {} / {} / span {} / span {}",
            index / columns + 1,
            index % columns + 1,
            cell.rowspan,
            cell.colspan
        );
        Some(div(area + &background(cell.fill.clone()), cell.body.clone(), span))
    });
    let style = format!(
        "display: grid; grid-template-columns: {}; gap: {}",
        tracks.join(" "),
        gap.unwrap_or("0.5em".into())
    );
    div(style, Content::sequence(items), span)
}

fn boxed(fill: Option<Paint>, width: Smart<Rel<Length>>) -> String {
    let look = if fill.is_some() { background(fill) } else { "; border: 1px solid".into() };
    format!(
        "width: {}; max-width: 100%; padding: 5pt; margin-bottom: 1rem{look}",
        width.map_or("fit-content".into(), length)
    )
}

fn background(fill: Option<Paint>) -> String {
    match fill {
        Some(Paint::Solid(colour)) => format!("; background: {}", colour.to_hex()),
        _ => String::new(),
    }
}

fn is_relative(size: Smart<Rel<Length>>) -> bool {
    size.custom().is_some_and(|size| !size.rel.is_zero())
}

fn length(size: Rel<Length>) -> String {
    let parts = [(size.rel.get() * 100.0, "%"), (size.abs.abs.to_pt(), "pt"), (size.abs.em.get(), "em")];
    let terms: Vec<_> = parts
        .iter()
        .filter(|(n, _)| *n != 0.0)
        .map(|(n, unit)| format!("{}{unit}", (n * 100.0).round() / 100.0))
        .collect();
    match &terms[..] {
        [] => "0".into(),
        [term] => term.clone(),
        _ => format!("calc({})", terms.join(" + ")),
    }
}
