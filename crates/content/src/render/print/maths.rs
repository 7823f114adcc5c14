//! Writes MathML as Typst's maths. Each sign goes by its code point, so that no name of Typst's is relied on.

use scraper::ElementRef;

use super::string;

const FENCES: &str = "()[]{}|‖∣∥⟨⟩⌊⌋⌈⌉⟦⟧";
/// Each with the combining accent that it stands for.
const ACCENTS: [(&str, char); 10] = [
    ("^ˆ\u{302}", '\u{302}'),
    ("~˜\u{303}", '\u{303}'),
    ("¯ˉ\u{304}", '\u{304}'),
    ("˙\u{307}", '\u{307}'),
    ("¨\u{308}", '\u{308}'),
    ("ˇ\u{30c}", '\u{30c}'),
    ("˘\u{306}", '\u{306}'),
    ("→\u{20d7}", '\u{20d7}'),
    ("´ˊ\u{301}", '\u{301}'),
    ("`ˋ\u{300}", '\u{300}'),
];

pub fn to_typst(math: ElementRef<'_>) -> String {
    match row(math) {
        formula if formula == "\"\"" => String::new(),
        formula if math.attr("display") == Some("block") => format!("#fitted($ {formula} $)"),
        formula => format!("${formula}$"),
    }
}

fn words(element: ElementRef<'_>) -> String {
    element
        .text()
        .flat_map(str::chars)
        .filter(|c| !matches!(c, '\u{2061}'..='\u{2064}' | '\u{fe00}'..='\u{fe0f}'))
        .collect()
}

fn signs(text: &str) -> String {
    text.chars().map(|c| format!("\\u{{{:x}}}", u32::from(c))).collect()
}

/// Never empty, so that it can be an argument. Typst would keep a space between its parts.
fn row(parent: ElementRef<'_>) -> String {
    let parts: Vec<_> = parent.child_elements().collect();
    let stretches = |own: Option<&ElementRef<'_>>| {
        own.is_some_and(|own| {
            own.value().name() == "mo"
                && own.attr("stretchy") != Some("false")
                && own.attr("minsize").is_none()
                && FENCES.contains(&words(*own))
        })
    };
    let all = parts.iter().map(|part| node(*part)).collect::<String>();
    match () {
        () if all.is_empty() => "\"\"".into(),
        () if parts.len() > 2 && stretches(parts.first()) && stretches(parts.last()) => format!("lr({all})"),
        () => all,
    }
}

fn node(element: ElementRef<'_>) -> String {
    let parts: Vec<_> = element.child_elements().collect();
    let part = |index: usize| {
        parts.get(index).map(|own| node(*own)).filter(|own| !own.is_empty()).unwrap_or("\"\"".into())
    };
    let text = || words(element);
    let above = |index: usize| match parts.get(index).map(|own| words(*own)).as_deref() {
        Some("′") => "tr: primes(#1)".into(),
        Some("″" | "′′") => "tr: primes(#2)".into(),
        Some("‴" | "′′′") => "tr: primes(#3)".into(),
        _ => format!("t: {}", part(index)),
    };
    let written = match element.value().name() {
        "mi" | "mo" if text().chars().filter(|c| c.is_alphabetic()).count() > 1 => {
            format!("op({})", string(&text()))
        }
        "mi" if element.attr("mathvariant") == Some("normal") && !text().is_empty() => {
            format!("upright({})", signs(&text()))
        }
        "mo" if let Some(size) = element.attr("minsize").and_then(in_em).filter(|_| !text().is_empty()) => {
            format!("stretch({}, size: #{size}em)", signs(&text()))
        }
        "mo" if text() == "|"
            && element.attr("lspace").is_none_or(|space| space.starts_with('0') && !space.contains('.')) =>
        {
            "class(\"normal\", \\u{7c})".into()
        }
        // As in `1{,}5`.
        "mo" if text() == "," && element.attr("rspace") == Some("0") => "class(\"normal\", \\u{2c})".into(),
        "mi" | "mo" => signs(&text()),
        "mn" if text().chars().all(|c| c.is_ascii_digit()) => text(),
        "mn" => format!("class(\"normal\", {})", string(&text())),
        "mtext" | "ms" => string(&text()),
        "mspace" => {
            element.attr("width").and_then(in_em).map(|width| format!("#h({width}em)")).unwrap_or_default()
        }
        "mfrac" if element.attr("linethickness").is_some_and(|own| in_em(own) == Some(0.0)) => {
            format!("mat(delim: #none, {}; {})", part(0), part(1))
        }
        "mfrac" => format!("frac({}, {})", part(0), part(1)),
        "msqrt" => format!("sqrt({})", row(element)),
        "mroot" => format!("root({}, {})", part(1), part(0)),
        "msub" => format!("attach(scripts({}), b: {})", part(0), part(1)),
        "msup" => format!("attach(scripts({}), {})", part(0), above(1)),
        "msubsup" => format!("attach(scripts({}), b: {}, {})", part(0), part(1), above(2)),
        "mmultiscripts" => {
            let before =
                parts.iter().position(|own| own.value().name() == "mprescripts").unwrap_or(parts.len());
            let after =
                if before > 1 { format!("br: {}, tr: {}, ", part(1), part(2)) } else { String::new() };
            format!("attach({}, {after}bl: {}, tl: {})", part(0), part(before + 1), part(before + 2))
        }
        name @ ("munder" | "mover" | "munderover") => {
            let mark = parts
                .get(1)
                .filter(|own| own.value().name() == "mo")
                .map(|own| words(*own))
                .unwrap_or_default();
            let accent = ACCENTS.iter().find(|(own, _)| mark.chars().count() == 1 && own.contains(&mark));
            let is_operator = parts.first().is_some_and(|base| {
                let text = words(*base);
                text.chars().all(|c| "∑∏∐⋃⋂⋁⋀⨁⨂".contains(c))
                    || text.len() > 1 && text.chars().all(|c| c.is_ascii_alphabetic())
            });
            let base = format!("limits({}, inline: #{})", part(0), !is_operator);
            match (name, &*mark, accent) {
                ("mover", "‾" | "_" | "\u{305}" | "\u{332}", _) => format!("overline({})", part(0)),
                ("munder", "‾" | "_" | "\u{332}", _) => format!("underline({})", part(0)),
                ("mover", "⏞", _) => format!("overbrace({})", part(0)),
                ("munder", "⏟", _) => format!("underbrace({})", part(0)),
                ("mover", _, Some((_, accent))) => format!("accent({}, \"{accent}\")", part(0)),
                ("mover", ..) => format!("attach({base}, t: {})", part(1)),
                ("munder", ..) => format!("attach({base}, b: {})", part(1)),
                _ => format!("attach({base}, b: {}, t: {})", part(1), part(2)),
            }
        }
        "mtable" => table(element),
        "mphantom" => format!("#hide(${}$)", row(element)),
        "menclose" if element.attr("notation").is_some_and(|own| own.contains("strike")) => {
            format!("cancel({})", row(element))
        }
        "annotation" | "annotation-xml" | "mprescripts" | "none" => String::new(),
        _ if parts.is_empty() => String::new(),
        _ => row(element),
    };
    let style = element.attr("style").unwrap_or_default();
    match () {
        () if written.is_empty() => written,
        () if style.contains("border") && element.value().name() != "mtable" => {
            format!("#box(stroke: 0.5pt, inset: 3pt, baseline: 3pt, $display({written})$)")
        }
        () if element.attr("displaystyle") == Some("true") && element.value().name() != "mtable" => {
            format!("display({written})")
        }
        () => written,
    }
}

/// Lines that are aligned at a sign, or else a matrix.
fn table(table: ElementRef<'_>) -> String {
    let cells = |line: ElementRef<'_>| line.child_elements().map(row).collect::<Vec<_>>();
    let lines: Vec<_> = table.child_elements().map(cells).filter(|line| !line.is_empty()).collect();
    let joined =
        |cell: &str, line: &str| lines.iter().map(|own| own.join(cell)).collect::<Vec<_>>().join(line);
    let is = |side: &str| {
        let mut first = table.child_elements().take(1).flat_map(|line| line.child_elements());
        first.any(|cell| cell.attr("style").or(cell.attr("class")).is_some_and(|own| own.contains(side)))
    };
    // The rules of an array are the borders of its cells.
    let rules = |side: &str, places: Vec<(usize, ElementRef<'_>)>| -> String {
        let ruled =
            places.into_iter().filter(|(_, own)| own.attr("style").is_some_and(|style| style.contains(side)));
        ruled.map(|(place, _)| format!("{place},")).collect()
    };
    let first_cells: Vec<_> = table.child_elements().take(1).flat_map(|line| line.child_elements()).collect();
    let columns = rules(
        "border-right",
        (1..).zip(first_cells.iter().copied()).take(first_cells.len().saturating_sub(1)).collect(),
    );
    let starts = table.child_elements().enumerate().skip(1).flat_map(|(place, line)| {
        [line].into_iter().chain(line.child_elements().take(1)).map(move |own| (place, own))
    });
    let augment =
        format!("augment: #(vline: ({columns}), hline: ({}))", rules("border-top", starts.collect()));
    match () {
        () if lines.is_empty() => String::new(),
        () if table.attr("displaystyle") == Some("true") => joined(" & ", " \\ "),
        () => format!(
            "mat(delim: #none, column-gap: #0.9em, {augment}, align: #{}, {};)",
            if is("left") { "left" } else { "center" },
            joined(", ", "; ")
        ),
    }
}

fn in_em(length: &str) -> Option<f32> {
    let digits = length.trim_end_matches(char::is_alphabetic);
    let per_em = match &length[digits.len()..] {
        "pt" | "px" => 11.0,
        "ex" => 2.0,
        "mu" => 18.0,
        "mm" => 3.9,
        "cm" => 0.39,
        _ => 1.0,
    };
    digits.parse::<f32>().ok().filter(|own| own.is_finite()).map(|own| own / per_em)
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_decimal_comma_has_no_space_after_it() {
        let is_tight = |comma: &str| {
            let html = scraper::Html::parse_fragment(&format!("<math><mn>1</mn>{comma}<mn>5</mn></math>"));
            super::to_typst(html.root_element().child_elements().next().unwrap()).contains("normal")
        };
        assert!(is_tight(r#"<mo rspace="0">,</mo>"#) && !is_tight("<mo>,</mo>"));
    }
}
