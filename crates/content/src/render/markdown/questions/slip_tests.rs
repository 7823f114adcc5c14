//! One slip in a valid quiz leaves its keys and points alone, or is reported.

use fastrand::Rng;
use mdl_core::question::{check, key, traps};

use crate::render::markdown::{self, Mode, questions};

const QUESTIONS: [&str; 11] = [
    "Hosts {points=2}\nHow many hosts fit?\n\n- [x] 254\n- [ ] 256 {50%}\n  > Two are reserved.\n- [ ] 255\n\n> Count them.",
    "Private\nWhich are private?\n\n- [ ] eight\n- [x] ten\n- [x] twelve",
    "Loop\nIs a loop a cycle?\n\n= true",
    "Protocol {case=true}\nWhat finds an address?\n\n= ARP",
    "Gravity {points=3}\nHow strong is it?\n\n= 9.81 ± 2% m/s²\n> Well measured.",
    "Bits\nHow many bits?\n\n= 7..9",
    "Ports\nWhich port has each?\n\n- SSH -> 22\n- DNS -> 53\n- HTTP -> 80",
    "Gaps\nWhat is missing?\n\nA {{*router|hub|cable}} joins {{2}} {{networks}}.",
    "Words {type=select}\nWhat is missing?\n\nA {{switch}} sends {{frames}}.\n\n- packets",
    "Plan {type=essay points=5}\nHow would you plan it?\n\n> Start with the hosts.",
    "Some {pick=1 points=2}\n### One\nWhat is one?\n\n= 1\n\n### Two\nWhat is two?\n\n= 2",
];
/// The signs of mdl's syntax. A slip in a word or a number leaves a valid quiz that says something else.
const SIGNS: &str = "#{}[]=->%±";

/// `None` if anything is reported.
fn meaning(source: &str) -> Option<Vec<String>> {
    let render = &mut |text: &str, _| markdown::render(text, Mode::Html, "", &mut |_| None).text;
    let (list, mut problems) = questions::read(source, false, None, render);
    problems.extend(
        list.iter().flat_map(|question| [check(question, false), traps::traps(question, false)].concat()),
    );
    let one = |question| {
        format!("{} {} {:?}", key::in_words(question), question.points(), question.pool().map(|pool| pool.1))
    };
    problems.is_empty().then(|| list.iter().map(one).collect())
}

fn slip(rng: &mut Rng, source: &str) -> String {
    let mut lines: Vec<String> = source.lines().map(String::from).collect();
    let at = rng.usize(1..lines.len());
    let signs: Vec<_> = lines[at].char_indices().filter(|(_, c)| SIGNS.contains(*c)).collect();
    match (rng.u8(..9), rng.choice(signs)) {
        (0, _) => lines[at].insert_str(0, ["  ", " ", "    ", "\t"][rng.usize(..4)]),
        (1, _) => lines[at] = lines[at].trim_start().into(),
        (2, _) => lines.insert(at, String::new()),
        (3, _) if lines[at].is_empty() => drop(lines.remove(at)),
        (4, Some((place, _))) => drop(lines[at].remove(place)),
        (5, Some((place, sign))) => lines[at].insert(place, sign),
        (6, Some((place, sign))) => lines[at].insert(place + sign.len_utf8() * rng.usize(..2), ' '),
        (7, Some((place, sign))) if lines[at][place + sign.len_utf8()..].starts_with(' ') => {
            lines[at].remove(place + sign.len_utf8());
        }
        (8, Some((place, _))) if lines[at][..place].ends_with(' ') => drop(lines[at].remove(place - 1)),
        _ => return slip(rng, source),
    }
    lines.join("\n")
}

/// Slips that leave a valid quiz which says plainly what it means: a tolerance that is not in per cent, a text for
/// a number, a choice of two lines, and a question that joins or leaves a group.
fn says_so(slipped: &str) -> bool {
    let members = slipped.split_once("{pick=1").map_or(2, |(_, group)| group.matches("\n### ").count());
    ["± 2 m/s²", "9.81  2%", "\n   Two are"].iter().any(|part| slipped.contains(part)) || members != 2
}

#[test]
fn one_slip_changes_no_key_unnoticed() {
    let cases = std::env::var("MDL_SLIPS_CASES").map_or(3000, |cases| cases.parse().unwrap());
    let mut wrong = std::collections::BTreeMap::new();
    for seed in 0..cases {
        let mut rng = Rng::with_seed(seed);
        let chosen =
            rng.choose_multiple(QUESTIONS, 3).into_iter().map(|question| format!("\n## {question}\n"));
        let source = chosen.collect::<Vec<_>>().join(["", "\n---\n"][rng.usize(..2)]);
        let (meant, slipped) = (meaning(&source).expect(&source), slip(&mut rng, &source));
        // What comes before the first question is checked as the quiz's description.
        let is_outside =
            crate::audience::answers::first_outside_questions(&slipped[..questions::start(&slipped)])
                .is_some();
        if let Some(read) =
            meaning(&slipped).filter(|read| *read != meant && !is_outside && !says_so(&slipped))
        {
            let line = slipped
                .lines()
                .zip(source.lines())
                .find(|(new, old)| new != old)
                .map(|(new, _)| new.to_owned());
            wrong
                .entry(line)
                .or_insert((seed, read.into_iter().filter(|key| !meant.contains(key)).collect::<Vec<_>>()));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.iter().map(|wrong| format!("{wrong:?}\n")).collect::<String>());
}
