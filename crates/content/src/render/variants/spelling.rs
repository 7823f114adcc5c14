//! Writes a variant's value into its question as a person would.

use mdl_base::pattern;
use mdl_core::question::marking::Comma;

use crate::render::typst::Shown;

/// What an `@{…}` stands in.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setting {
    Text,
    Maths,
    Code,
}

/// A negative number may change the sign that `before` ends with.
pub fn spell(
    value: &Shown,
    before: &mut String,
    after: &str,
    setting: Setting,
    comma: Option<Comma>,
) -> String {
    let line = before.rsplit('\n').next().unwrap_or_default();
    let spelled = alone(value, setting, comma);
    match value {
        Shown::Flag(flag)
            if after.starts_with(']') && pattern!(r"^\s*(?:[-*+]|[0-9]+[.)]) \[$").is_match(line) =>
        {
            (if *flag { "x" } else { " " }).into()
        }
        Shown::Number(_)
            if setting == Setting::Maths
                && pattern!(r"(?:[\^_]|\\(?:sqrt(?:\[[^\]]*\])?|overline|underline|bar|hat|boxed|math\w+|[dt]?(?:frac|binom)(?:\{[^{}]*\})?)) *$").is_match(line) =>
        {
            format!("{{{spelled}}}")
        }
        Shown::Number(number) if setting != Setting::Code => {
            let (follows, is_negative) =
                (|signs: &regex::Regex| signs.is_match(line), number.starts_with('-'));
            let is_raised = pattern!(r"^(?:\}? *\^|<sup|[²³]|!\B)").is_match(after) && (setting == Setting::Maths || !after.starts_with('!'));
            let is_factor = follows(pattern!(
                r"(?:[^\s|>\]*=(\[{$,;] *[-−·×/÷]|[\w)}](?: \* |\*)|\\(?:cdot|times|div)) *$"
            ));
            let is_product =
                spelled.contains(r"\times") && (is_raised || follows(pattern!(r"(?:[/÷]|\\div) *$")));
            // Typed right after a number, it is a factor and no further digit.
            let is_joined = setting == Setting::Maths && follows(pattern!(r"(?:^|[^\w.,^_])[0-9]+ *$"));
            if is_product
                || is_joined
                || is_negative
                    && (is_raised
                        || is_factor
                        || setting == Setting::Maths && follows(pattern!(r"(?:^|[^\\\w])[\w.]+$|[)}] *$|[\w)}] *\\[,;] *$|\\(?:pi|alpha|beta|gamma|lambda|mu|omega|sigma|theta|tau|rho|phi|sin|cos|tan|ln|log|exp) *$")))
            {
                format!("({spelled})")
            } else if is_negative && follows(pattern!(r"\S *\+ *$")) && (setting == Setting::Maths || !follows(pattern!(r"\pL\+ +$"))) {
                let sign = before.rfind('+').unwrap_or_default();
                before.replace_range(sign..=sign, "-");
                spelled[1..].into()
            } else if is_negative && line.ends_with('-') {
                before.pop();
                spelled[1..].into()
            } else {
                spelled
            }
        }
        Shown::Number(number) if number.starts_with('-') && pattern!(r"^ *(?:\*\*|\^)").is_match(after) => format!("({spelled})"),
        _ => spelled,
    }
}

fn alone(value: &Shown, setting: Setting, comma: Option<Comma>) -> String {
    let has_comma = comma == Some(Comma::Decimal) && setting != Setting::Code;
    let all = |values: &[Shown]| values.iter().map(|value| alone(value, setting, comma)).collect::<Vec<_>>();
    match value {
        Shown::Number(number) => {
            let number = match (setting, number.split_once('e')) {
                (Setting::Maths, Some((digits, power))) => format!(r"{digits} \times 10^{{{power}}}"),
                _ => number.clone(),
            };
            if has_comma {
                number.replace('.', if setting == Setting::Maths { "{,}" } else { "," })
            } else {
                number
            }
        }
        Shown::Text(text) | Shown::Figure(text) => text.clone(),
        Shown::Flag(flag) => flag.to_string(),
        Shown::List(values) => {
            let rows =
                values.iter().map(|row| if let Shown::List(cells) = row { Some(all(cells)) } else { None });
            match (rows.collect::<Option<Vec<_>>>().filter(|rows| !rows.is_empty()), setting) {
                (Some(rows), Setting::Maths) => {
                    rows.iter().map(|row| row.join(" & ")).collect::<Vec<_>>().join(r" \\ ")
                }
                (Some(rows), Setting::Code) => {
                    rows.iter().map(|row| row.join(" ")).collect::<Vec<_>>().join("\n")
                }
                (Some(rows), Setting::Text) => table(&rows),
                (None, _) => all(values).join(if has_comma { "; " } else { ", " }),
            }
        }
    }
}

/// Its first row is its head.
fn table(rows: &[Vec<String>]) -> String {
    let width = rows.iter().map(Vec::len).max().unwrap_or_default();
    let line = |row: &Vec<String>| {
        let cells =
            (0..width).map(|column| row.get(column).map_or(String::new(), |cell| cell.replace('|', r"\|")));
        format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
    };
    format!(
        "\n{}{}|\n{}",
        line(&rows[0]),
        "|---".repeat(width),
        rows[1..].iter().map(line).collect::<String>()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_does_not_join_the_number_before_it() {
        for (before, expected) in [("$3", "(4)"), ("$x + 12 ", "(4)"), ("$3.", "4"), ("$3 + ", "4")] {
            assert_eq!(
                spell(&Shown::Number("4".into()), &mut before.into(), "$", Setting::Maths, None),
                expected
            );
        }
    }

    #[test]
    fn a_negative_number_keeps_its_meaning() {
        for (before, after, expected) in [
            ("$5 + ", "$", "$5 - 2{,}5$"),
            ("$5 - ", "$", "$5 - (-2{,}5)$"),
            ("$5 + ", "^2$", "$5 + (-2{,}5)^2$"),
            (r"$5 \cdot ", "$", r"$5 \cdot (-2{,}5)$"),
            ("$10^", "$", "$10^{-2{,}5}$"),
            ("= -", "", "= 2,5"),
            ("$3", "$", "$3(-2{,}5)$"),
            (r"$2\pi", "$", r"$2\pi(-2{,}5)$"),
            (r"$\sqrt[3]", "$", r"$\sqrt[3]{-2{,}5}$"),
            (r"$\binom{11}", "$", r"$\binom{11}{-2{,}5}$"),
            ("K+ ", " mV", "K+ -2,5 mV"),
            ("${", "}^2$", "${(-2{,}5)}^2$"),
            (r"$\frac{1}", "$", r"$\frac{1}{-2{,}5}$"),
            (r"$x \le ", "$", r"$x \le -2{,}5$"),
            ("- ", " -> a", "- -2,5 -> a"),
            ("+ ", " -> a", "+ -2,5 -> a"),
            ("- [ ] ", "", "- [ ] -2,5"),
            ("It is **", "**", "It is **-2,5**"),
            ("= ", " ± 1", "= -2,5 ± 1"),
        ] {
            let (mut text, setting) =
                (before.to_owned(), if before.contains('$') { Setting::Maths } else { Setting::Text });
            let spelled =
                spell(&Shown::Number("-2.5".into()), &mut text, after, setting, Some(Comma::Decimal));
            assert_eq!(text + &spelled + after, expected);
        }
    }
}
