//! Writes questions of every type with awkward content, and responses with the marks that their author means.

use fastrand::Rng;

/// For each input or group of buttons, what is typed, or the words of what is chosen.
pub type Response = Vec<Vec<String>>;

pub struct Case {
    pub markdown: String,
    /// Each with its points. A response that is so oddly typed that only Moodle's rules decide has none.
    pub responses: Vec<(Response, Option<f64>)>,
}

/// As written, and as a student reads it.
#[rustfmt::skip]
const WORDS: [(&str, &str); 30] = [
    ("Paris", "Paris"), ("élan vital", "élan vital"), ("==", "=="), ("!=", "!="), ("<>", "<>"), ("> 90°", "> 90°"),
    ("#", "#"), ("+", "+"), ("-", "-"), ("1984.", "1984."), ("=SUM(A1)", "=SUM(A1)"), ("%d%s", "%d%s"),
    ("%50%", "%50%"), ("`<p>`", "<p>"), ("List<String>", "List<String>"), ("a<b", "a<b"), ("a < c", "a < c"),
    ("`&&`", "&&"), ("`&lt;`", "&lt;"), ("R&D", "R&D"), ("`a | b`", "a | b"), ("`{x}`", "{x}"), ("{1, 2}", "{1, 2}"),
    ("~x", "~x"), ("C#", "C#"), ("`C:\\`", "C:\\"), ("`p -> q`", "p -> q"), ("\"so\"", "\"so\""), ("2*3*4", "2*3*4"),
    ("`}}`", "}}"),
];
/// These need buttons.
#[rustfmt::skip]
const RICH_WORDS: [(&str, &str); 3] = [
    (r"$\frac{1}{\sqrt{2}}$", r"\(\frac{1}{\sqrt{2}}\)"), ("$|x|$", r"\(|x|\)"), (r"$\{a\}$", r"\(\{a\}\)"),
];
/// The letters that the preview makes of those.
pub fn typeset(shown: &str) -> &str {
    RICH_WORDS
        .iter()
        .zip(["12", "|x|", "{a}"])
        .find(|(word, _)| word.1 == shown)
        .map_or(shown, |(_, letters)| letters)
}

/// As written, and as typed.
#[rustfmt::skip]
const TYPED: [(&str, &str); 14] = [
    ("Élan", "E\u{301}lan"), ("ΟΔΟΣ", "οδοσ"), ("`print`", "print"), ("`0011`", "0011"), ("`3.10`", "3.10"),
    ("`SELECT \\* FROM t`", "select * from t"), ("a<b", "a<b"), ("`&&`", "&&"), ("C#", "c#"), ("~x", "~x"),
    ("`{x}`", "{x}"), ("`C:\\`", "C:\\"), ("colo*r", "colour"), ("192.168.100.200", "192.168.100.200"),
];

struct Writer {
    rng: Rng,
    has_decimal_comma: bool,
}

/// One place to answer in: how it is written, and for some values the share that they earn.
type Gap = (String, Vec<(String, Option<f64>)>);

pub fn cases(seed: u64, count: usize, has_decimal_comma: bool) -> Vec<Case> {
    let mut writer = Writer { rng: Rng::with_seed(seed), has_decimal_comma };
    (0..count).map(|index| writer.case(index)).collect()
}

impl Writer {
    fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.rng.usize(..all.len())].clone()
    }

    fn words(&mut self, count: usize, may_be_rich: bool) -> Vec<(&'static str, &'static str)> {
        let mut all: Vec<_> =
            WORDS.into_iter().chain(RICH_WORDS.into_iter().filter(|_| may_be_rich)).collect();
        self.rng.shuffle(&mut all);
        all[..count].to_vec()
    }

    fn case(&mut self, index: usize) -> Case {
        let (options, body, mut responses) = match index % 9 {
            0 => self.single(),
            1 => self.multiple(),
            2 => self.truth(),
            3 => Self::alone(self.text()),
            4 | 5 => Self::alone(self.number(true)),
            6 => self.pairs(),
            7 => self.gaps(),
            _ => self.missing_words(),
        };
        let points = self.rng.u8(1..5);
        responses.iter_mut().for_each(|(_, share)| *share = share.map(|share| share * f64::from(points)));
        let named = self.pick(&["points=", "points = ", "points: "]);
        Case {
            markdown: format!("## Q{index} {{{named}{points}{options}}}\nTask {index}.\n\n{body}\n\n"),
            responses,
        }
    }

    fn alone((written, typed): Gap) -> Parts {
        let responses = typed.into_iter().map(|(typed, share)| (vec![vec![typed]], share));
        ("", format!("= {written}"), responses.collect())
    }

    fn choices(&mut self, words: &[(&str, &str)], right: usize, last: &str) -> String {
        let (margin, bullet, empty) =
            (self.pick(&["", "", "  "]), self.pick(&["-", "*", "1."]), self.pick(&[" ", ""]));
        let line = |(rank, (written, _)): (usize, &(&str, &str))| {
            format!("{margin}{bullet} [{}] {written}", if rank < right { "x" } else { empty })
        };
        words.iter().enumerate().map(line).collect::<Vec<_>>().join("\n") + last
    }

    fn single(&mut self) -> Parts {
        let (words, half) = (self.words(4, true), self.pick(&[" {50%}", " {50 %}"]));
        let responses = words
            .iter()
            .zip([1.0, 0.0, 0.0, 0.5])
            .map(|((_, shown), share)| (vec![vec![(*shown).into()]], Some(share)));
        ("", self.choices(&words, 1, half), responses.collect())
    }

    fn multiple(&mut self) -> Parts {
        let words = self.words(4, true);
        let ticked = |ranks: &[usize]| vec![ranks.iter().map(|&rank| words[rank].1.into()).collect()];
        let responses = [(&[0, 1][..], 1.0), (&[1], 0.5), (&[0, 1, 2], 0.5), (&[2, 3], 0.0)];
        ("", self.choices(&words, 2, ""), responses.map(|(ranks, share)| (ticked(ranks), Some(share))).into())
    }

    fn truth(&mut self) -> Parts {
        let written = self.pick(&["= true", "= False", "=true"]);
        let response =
            |word: &str| (vec![vec![word.into()]], Some(f64::from(written.to_lowercase().ends_with(word))));
        ("", written.into(), ["true", "false"].map(response).into())
    }

    fn text(&mut self) -> Gap {
        let (written, typed) = self.pick(&TYPED);
        let responses = [
            (typed.into(), Some(1.0)),
            (format!("  {typed} "), Some(1.0)),
            (format!("x{typed}"), Some(0.0)),
            (typed.replace('*', "name").replace("00", "").replace("10", "1") + "\u{a0}", None),
        ];
        (written.into(), responses.into())
    }

    fn number(&mut self, may_have_unit: bool) -> Gap {
        let point = if self.has_decimal_comma { "," } else { "." };
        let (whole, part) = (self.rng.u32(2..999), self.rng.u32(11..20));
        let (decimal, value) = (format!("{whole}{point}{part}"), f64::from(whole) + f64::from(part) / 100.0);
        let unit = if may_have_unit { self.pick(&["", " m/s²", " kg"]) } else { "" };
        let thousands = if self.has_decimal_comma { " " } else { "," };
        // As written, its value, and how far off it may be.
        let (written, value, tolerance) = self.pick(&[
            (decimal.clone(), value, 0.0),
            (format!("-{decimal}"), -value, 0.0),
            (format!("${whole}$"), whole.into(), 0.0),
            (format!("{whole}{thousands}250"), f64::from(whole) * 1000.0 + 250.0, 0.0),
            (
                format!("{whole},125"),
                if self.has_decimal_comma { f64::from(whole) + 0.125 } else { f64::from(whole * 1000 + 125) },
                0.0,
            ),
            (
                format!("{}", 17_592_186_044_416 + u64::from(whole)),
                17_592_186_044_416.0 + f64::from(whole),
                0.0,
            ),
            (format!("{decimal} ± 0{point}5{unit}"), value, 0.5),
            (format!("{decimal} +/- 2%{unit}"), value, value / 50.0),
            (format!("{whole}..{}", whole + 5), f64::from(whole) + 2.5, 2.5),
            (format!("{decimal} × 10^9 ± 1%"), value * 1e9, value * 1e7),
            (format!(r"${whole} \cdot 10^{{-7}} \pm 5\%$"), f64::from(whole) * 1e-7, f64::from(whole) * 5e-9),
        ]);
        let typed = |number: f64| number.to_string().replace('.', point);
        let (sign, off) = (self.pick(&[1.0, -1.0]), if tolerance > 0.0 { 1.1 * tolerance } else { 1.0 });
        let oddly = [
            format!("{} m", typed(value)),
            format!("{value:e}").replace('e', self.pick(&["E", "x10^", "*10^", " × 10^"])),
            typed(value).replace('-', "−"),
            value.to_string().replace('.', ","),
            format!("{value}%"),
            format!("about {value}"),
            format!("{whole}.250"),
        ];
        let responses = [
            (typed(value + sign * 0.9 * tolerance) + unit, Some(1.0)),
            (typed(value), Some(1.0)),
            (typed(value + sign * off), Some(0.0)),
            (self.pick(&oddly), None),
        ];
        (written, responses.into())
    }

    fn pairs(&mut self) -> Parts {
        let (left, right) = (self.words(3, true), self.words(3, false));
        let lines: Vec<_> =
            left.iter().zip(&right).map(|(left, right)| format!("- {} -> {}", left.0, right.0)).collect();
        (" shuffle=false", lines.join("\n"), Self::in_order(&right))
    }

    fn missing_words(&mut self) -> Parts {
        let words = self.words(4, false);
        let gaps: Vec<_> = words[..3].iter().map(|(written, _)| format!("{{{{{written}}}}}")).collect();
        (" type=select", format!("Put {}.\n\n- {}", gaps.join(" and "), words[3].0), Self::in_order(&words))
    }

    /// For three lists in which the first three words are right.
    fn in_order(words: &[(&str, &str)]) -> Vec<(Response, Option<f64>)> {
        let response = |ranks: [usize; 3]| {
            let right = ranks.iter().enumerate().filter(|(place, rank)| place == *rank).count();
            (ranks.map(|rank| vec![words[rank].1.into()]).into(), Some(right as f64 / 3.0))
        };
        [[0, 1, 2], [1, 0, 2], [words.len() - 1, 2, 1]].map(response).into()
    }

    fn gaps(&mut self) -> Parts {
        let words = self.words(4, true);
        let written: Vec<_> = words.iter().map(|(written, _)| *written).collect();
        let chosen =
            words.iter().enumerate().map(|(rank, (_, shown))| ((*shown).into(), Some(f64::from(rank == 0))));
        let gaps = [(format!("*{}", written.join("|")), chosen.collect()), self.text(), self.number(false)];
        let response = |round: usize| {
            let given = gaps.iter().map(|(_, responses): &Gap| &responses[round]);
            let share: Option<f64> = given.clone().map(|(_, share)| *share).sum();
            (given.map(|(typed, _)| vec![typed.clone()]).collect(), share.map(|sum| sum / 3.0))
        };
        let written: Vec<_> = gaps.iter().map(|(written, _)| format!("{{{{{written}}}}}")).collect();
        ("", format!("Fill in {}.", written.join(", then ")), (0..4).map(response).collect())
    }
}

/// Further options of its title, its body, and responses with their shares of the points.
type Parts = (&'static str, String, Vec<(Response, Option<f64>)>);
