//! Reads a numerical answer as its author writes it: `1,000`, `9.81 ± 2% m/s²`, `1..5`, `$6.02 \times 10^{23}$`.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::marking::Comma;
use super::{Element, Problem, spell};

const NUMBER: &str = r"[-+]?(?:[0-9]+(?:[.,][0-9]+| [0-9]{3}\b)*\.?|[.,][0-9]+)(?:e[-+]?[0-9]+)?";
const SUPERSCRIPTS: [char; 11] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹', '⁻'];

static PLAIN: LazyLock<Regex> = LazyLock::new(|| regex(&format!(r"^({NUMBER}) *(.*)$")));
static RANGE: LazyLock<Regex> = LazyLock::new(|| {
    regex(&format!(r"^({}) *(?:\.{{2,3}}|…) *({NUMBER}) *(.*)$", NUMBER.replace(r"\.?", "")))
});
static POWER: LazyLock<Regex> = LazyLock::new(|| {
    regex(r"([0-9.])(?:E| [eE]| *[x×*·⋅] *10(?:\^|\*\*) *)(?:([-+]?[0-9]+)|[{(]([-+]?[0-9]+)[})])")
});
static SHARED_POWER: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"^\(([-+]?[0-9.,]+) *± *([0-9.,]+)\) *(?:e|[x×*·⋅] *10(?:\^|\*\*) *)(?:([-+]?[0-9]+)|[{(]([-+]?[0-9]+)[})])",
    )
});
static HAS_POWER: LazyLock<Regex> = LazyLock::new(|| regex(r"^ *[0-9.,]+e[-+]?[0-9]"));
static RAISED: LazyLock<Regex> = LazyLock::new(|| regex("10([⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+)"));
static MATHS: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"(?:^| )\$[^ $](?:[^$]*[^ $])?\$(?: |$)|^\$\$.+\$\$$|\\\(.+\\\)|(?:^|[ 0-9])\\(?:pm|times|cdot|frac|sqrt|pi)(?:\b|[0-9])",
    )
});
static TEX_WORDS: LazyLock<Regex> = LazyLock::new(|| regex(r"\\(?:text|mathrm|si|unit) *\{([^{}]*)\}"));
static GROUPED: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"^[1-9][0-9]{0,2}(?:(?:,[0-9]{3})+(?:\.[0-9]+)?|(?:\.[0-9]{3})+(?:,[0-9]+)?|(?: [0-9]{3})+(?:[.,][0-9]+)?)$",
    )
});
static COMMON_UNIT: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"^(?:[%€£$°]|°[CF]|min|h|bits?|bytes?|[kKMGTcmµμn]?(?:m|g|s|l|L|A|K|N|J|W|V|Ω|Hz|Pa|mol|eV|i?B|bit|bps))(?:[²³/·^].*)?$",
    )
});

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("a constant")
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Measure {
    pub value: f64,
    pub tolerance: f64,
    pub unit: String,
    /// Whether it has a tolerance or is maths, so that nobody can have meant it as a text to type.
    pub is_certain: bool,
    /// If it has a second reading. Its offset is 0.
    pub doubt: Option<Problem>,
}

impl Measure {
    /// `comma` is that of the course's language, if it has one. `None` if `text` is no number.
    pub fn of(text: &str, comma: Option<Comma>) -> Option<Self> {
        let is_maths = has_maths(text);
        let text = if is_maths { without_tex(text) } else { text.trim().into() };
        // Alone, `10^3` may be a text to type, and Moodle would read what is typed so as 10.
        let has_factor = text.starts_with("10^") && (is_maths || text.contains(['±', '+']));
        let has_times = text.contains(['×', 'x', '*', '·', '⋅']);
        let text = plain(if has_factor { format!("1×{text}") } else { text });
        let text = SHARED_POWER.replace(&text, "(${1}e$3$4 ± ${2}e$3$4)").into_owned();
        let mut reader = Reader { comma, doubt: None };
        let (value, tolerance, unit) = if let Some((middle, rest)) = text.split_once('±') {
            let is_bracketed = middle.starts_with('(');
            let (value, unit) = reader.with_rest(middle.trim_start_matches('('))?;
            // In `1.6 ± 0.1 × 10^-19`, the power may be meant for both.
            if !middle.contains('e') && HAS_POWER.is_match(rest) && (has_times || rest.contains(['.', ','])) {
                let hint =
                    "write `(1.6 ± 0.1) × 10^-19` if it is for both, and else the tolerance without it";
                reader.doubt = Some(Problem::new(0, "this power of ten may be for the number too", hint));
            }
            let (tolerance, rest) = reader.with_rest(rest)?;
            let (is_relative, rest) =
                rest.strip_prefix('%').filter(|_| unit != "%").map_or((false, rest), |rest| (true, rest));
            let rest = if is_bracketed { rest.trim().strip_prefix(')')? } else { rest }.trim();
            (unit.is_empty() || rest.is_empty() || unit == rest).then_some(())?;
            let tolerance = if is_relative { value.abs() * tolerance / 100.0 } else { tolerance };
            (value, Some(tolerance), unit.max(rest))
        } else if let Some(range) = RANGE.captures(&text) {
            let (low, high) = (reader.number(&range[1])?, reader.number(&range[2])?);
            if low > high && high >= 0.0 {
                let hint =
                    "write the lower end first and both in full, as in `1793..1794`; a number has one point";
                reader.doubt = Some(Problem::new(0, "this range ends below its start", hint));
            }
            if range[2].contains('e')
                && !range[1].contains('e')
                && low != 0.0
                && !(0.01..100.0).contains(&(high / low).abs())
            {
                let hint = "give both ends their power, as in `2.9e8..3.1e8`";
                reader.doubt = Some(Problem::new(0, "this power of ten may be for both ends", hint));
            }
            ((low + high) / 2.0, Some((high - low).abs() / 2.0), range.get(3)?.as_str())
        } else {
            let (value, unit) = reader.with_rest(&text)?;
            (unit.is_empty() || COMMON_UNIT.is_match(unit) && (!is_maths || text.contains(' ')))
                .then_some(())?;
            reader.check_zeros(&text);
            (value, None, unit)
        };
        let is_unit = unit.is_empty()
            || unit.starts_with(|c: char| c.is_alphabetic() || "%‰€£$°".contains(c))
                && !unit.contains(['±', '\\', '<', '{'])
                && !unit.contains("10")
                && !["or ", "oder ", "ou ", "and "].iter().any(|word| unit.starts_with(word))
                && (unit == "%" || !unit.contains('%'))
                && (COMMON_UNIT.is_match(unit)
                    || text.contains(&format!(" {unit}")) && !["π", "pi", "e", "i", "x"].contains(&unit));
        if value != 0.0 && tolerance.is_some_and(|tolerance| tolerance > 100.0 * value.abs()) {
            let hint = "give both the same power of ten, or write the tolerance in per cent";
            reader.doubt = Some(Problem::new(0, "this tolerance is over a hundred times the number", hint));
        }
        (is_unit && value.is_finite() && tolerance.is_none_or(f64::is_finite)).then(|| Self {
            value,
            tolerance: tolerance.unwrap_or_default(),
            unit: unit.into(),
            is_certain: tolerance.is_some() || is_maths,
            doubt: reader.doubt,
        })
    }

    /// With every digit that its tolerance leaves a meaning to.
    pub fn key(&self) -> String {
        let short = spell(self.value);
        let is_near = |short: f64| (short - self.value).abs() <= 1e-9 * self.tolerance.abs();
        if short.parse().is_ok_and(is_near) { short } else { self.value.to_string() }
    }

    /// Makes it the text of `answer`.
    pub fn put_into(&self, mut answer: Element) -> Element {
        answer.children[0].text = self.key();
        answer.child(Element::leaf("tolerance", spell(self.tolerance)))
    }
}

/// Whether a part of `text` stands between the delimiters of a formula, or is a command that only maths has.
pub fn has_maths(text: &str) -> bool {
    MATHS.is_match(text)
}

fn without_tex(tex: &str) -> String {
    #[rustfmt::skip]
    let signs = [
        ("$", ""), ("\\(", ""), ("\\)", ""), ("\\times", "×"), ("\\cdot", "×"), ("\\pm", "±"), ("\\%", "%"), ("{,}", ","), ("\\,", " "), ("\\;", " "),
        ("\\ ", " "), ("~", " "), ("^\\circ", "°"), ("^{\\circ}", "°"),
    ];
    let tex = TEX_WORDS.replace_all(tex, " $1").into_owned();
    signs.iter().fold(tex, |tex, (command, sign)| tex.replace(command, sign)).trim().into()
}

/// With one spelling for each sign, and `e` for a power of ten.
fn plain(text: String) -> String {
    let text = text.replace("+/-", "±").replace("+-", "±").replace(['−', '–'], "-");
    let text = text.replace(['\u{a0}', '\u{2009}', '\u{202f}'], " ");
    let text = text.strip_prefix("- ").map_or(text.clone(), |rest| format!("-{rest}"));
    let text = RAISED.replace_all(&text, |power: &Captures<'_>| {
        let lowered = power[1].chars().filter_map(|c| SUPERSCRIPTS.iter().position(|raised| *raised == c));
        format!("10^{}", lowered.map(|rank| char::from(b"0123456789-"[rank])).collect::<String>())
    });
    POWER.replace_all(&text, "${1}e$2$3").into_owned()
}

struct Reader {
    comma: Option<Comma>,
    doubt: Option<Problem>,
}

impl Reader {
    fn with_rest<'t>(&mut self, text: &'t str) -> Option<(f64, &'t str)> {
        let parts = PLAIN.captures(text.trim())?;
        Some((self.number(&parts[1])?, parts.get(2)?.as_str()))
    }

    fn number(&mut self, written: &str) -> Option<f64> {
        let digits = written.trim_start_matches(['-', '+']);
        let marks: String = digits.chars().filter(|c| ",. ".contains(*c)).collect();
        let group = marks.chars().next().filter(|_| GROUPED.is_match(digits));
        let whole = || written.replace([',', '.'], "");
        let group = match (group, &*marks, self.comma) {
            (Some(_), ",", None) => {
                let hint = format!(
                    "write `{}` or `{}`, or set `language` in mdl.toml",
                    whole(),
                    written.replace(',', ".")
                );
                self.doubt = Some(Problem::new(0, "this comma may part thousands or decimals", hint));
                None
            }
            (Some(_), ".", Some(Comma::Decimal)) => {
                let hint = format!("write `{}` or `{}`", whole(), written.replace('.', ","));
                self.doubt = Some(if written.ends_with('0') {
                    Problem::new(0, "this point may part thousands or decimals", hint)
                } else {
                    Problem::warning(0, "this point is read as a decimal point", hint)
                });
                None
            }
            (_, ",", Some(Comma::Decimal)) | (_, ".", _) => None,
            // Such as a version, or an address in a network.
            (Some('.'), ..) if !marks.contains(',') && (marks != ".." || !written.ends_with("000")) => {
                return None;
            }
            (group, ..) => group,
        };
        written.replace(|c| Some(c) == group, "").replace(',', ".").parse().ok()
    }

    /// Zeros that do not change the number may belong to a code or a version.
    fn check_zeros(&mut self, written: &str) {
        let digits = written.trim_start_matches('-');
        let hint = |number: &str| {
            format!("write `{number}` for the number, or put `{written}` in backticks to have it typed so")
        };
        if self.doubt.is_some() || !digits.chars().all(|c| c.is_ascii_digit() || c == '.') {
        } else if digits.starts_with('0') && digits[1..].starts_with(|c: char| c.is_ascii_digit()) {
            let number = written.parse::<f64>().unwrap_or_default().to_string();
            self.doubt = Some(Problem::new(0, "this may be a number or a row of digits", hint(&number)));
        } else if digits.matches('.').count() == 1 && digits.ends_with('0') {
            let number = written.trim_end_matches('0').trim_end_matches('.');
            self.doubt = Some(Problem::warning(
                0,
                format!("this is read as a number, so {number} is right too"),
                hint(number),
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::question::Gravity;

    fn read(text: &str, comma: Option<Comma>) -> String {
        let Some(measure) = Measure::of(text, comma) else { return "text".into() };
        match measure.doubt.as_ref().map(|doubt| doubt.gravity) {
            Some(Gravity::Error) => "unclear".into(),
            gravity => {
                let mark = if gravity.is_some() { "?" } else { "" };
                format!("{} {} {}{mark}", measure.key(), spell(measure.tolerance), measure.unit).trim().into()
            }
        }
    }

    #[test]
    fn a_number_keeps_its_value() {
        for (text, expected) in [
            ("281474976710656", "281474976710656 0"),
            ("0.1..0.2", "0.15 0.05"),
            ("1...5", "3 2"),
            ("−2,5", "-2.5 0"),
            ("200 ± 2%", "200 4"),
            ("50% ± 2%", "50 2 %"),
            ("9.81 ± 0.05 m/s²", "9.81 0.05 m/s²"),
            ("(9.81 +/- 0.05) m/s²", "9.81 0.05 m/s²"),
            ("10 kg ± 1 %", "10 0.1 kg"),
            ("$42$", "42 0"),
            (r"$1{,}5 \times 10^{3} \pm 5\,\mathrm{N}$", "1500 5 N"),
            ("2·10⁻³", "0.002 0"),
            ("1E3", "1000 0"),
            ("1,234.5", "1234.5 0"),
            ("1.234,5", "1234.5 0"),
            ("1 000 000", "1000000 0"),
            (r"$6.02 \times 10^{23}$ ± 0%", "602000000000000000000000 0"),
            (r"9.81 $\pm$ 0.05", "9.81 0.05"),
            (r"3.14 \pm 0.01", "3.14 0.01"),
            ("$10^{-3}$", "0.001 0"),
            ("– 3", "-3 0"),
            ("3.0 ± 0.1 × 10^8", "unclear"),
            ("1.6 ± 0.1 × 10^-19", "unclear"),
            ("1.5 ± 1e-6", "1.5 0.000001"),
            ("(3.00 ± 0.05) x 10^8", "300000000 5000000"),
            ("(1.6 ± 0.1) × 10⁻³ m", "0.0016 0.0001 m"),
            ("3 ± 2% x 10^8", "text"),
            ("2π ± 0.01", "text"),
            ("3.0", "3 0 ?"),
            ("3.10", "3.1 0 ?"),
            ("0011", "unclear"),
            ("1 m ± 5 cm", "text"),
            ("192.168.100.200", "text"),
            ("3,4,5", "text"),
            ("1/2", "text"),
            ("3D", "text"),
            ("$2m$", "text"),
            ("1e999", "text"),
        ] {
            assert_eq!(read(text, None), expected, "{text}");
        }
    }

    #[test]
    fn the_language_says_what_a_comma_is() {
        let all = |text| [None, Some(Comma::Thousands), Some(Comma::Decimal)].map(|comma| read(text, comma));
        assert_eq!(all("1,250"), ["unclear", "1250 0", "1.25 0"]);
        assert_eq!(all("1.000"), ["1 0 ?", "1 0 ?", "unclear"]);
        assert_eq!(all("1.414"), ["1.414 0", "1.414 0", "1.414 0 ?"]);
        assert_eq!(all("0,125"), ["0.125 0"; 3]);
    }
}
