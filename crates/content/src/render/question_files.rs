//! Reads questions in the formats that Moodle imports, and makes groups of their categories.

use std::path::Path;

use mdl_base::diagnostic::count;
use mdl_base::paths;
use mdl_base::pattern;
use mdl_core::question::marking::Comma;
use mdl_core::question::{Element, Problem, Question, aiken, cloze, gift, name_from, spell, xml};

/// These would pass for GIFT with no answers, and students would read all of them.
#[rustfmt::skip]
const OTHER_FORMATS: [(&str, &str); 10] = [
    ("rmd", "R Markdown"), ("rnw", "Sweave"), ("tex", "LaTeX"), ("typ", "Typst"), ("csv", "CSV"), ("tsv", "CSV"),
    ("json", "JSON"), ("ipynb", "a notebook"), ("yaml", "YAML"), ("yml", "YAML"),
];

pub fn is_xml(path: &Path, text: &str) -> bool {
    paths::extension(path) == "xml" || text.trim_start().starts_with('<') && text.contains("<quiz")
}

/// With the entries that name a category.
pub fn read(path: &Path, text: &str, comma: Option<Comma>) -> (Vec<Question>, Vec<Problem>) {
    let refused = |message: String| {
        let hint = "`questions` takes GIFT, Aiken, Cloze, Moodle XML and Markdown; R/exams writes XML with `exams2moodle`";
        (Vec::new(), vec![Problem::new(0, message, hint)])
    };
    let is_cloze = || !cloze::gaps(text).is_empty() || pattern!(r"\{[0-9]*:[A-Z]{2}").is_match(text);
    let (list, problems) =
        match OTHER_FORMATS.iter().find(|(extension, _)| *extension == paths::extension(path)) {
            Some((_, name)) => return refused(format!("mdl reads no questions from {name}")),
            None if is_xml(path, text) => match xml::read_with_categories(text) {
                Ok(list) => (
                    list.into_iter().map(|question| as_moodle_spells(question.xml).into()).collect(),
                    Vec::new(),
                ),
                Err(problem) => (Vec::new(), vec![problem]),
            },
            None if is_cloze() => return read_cloze(text),
            None if paths::extension(path) != "gift" && aiken::is_meant(text) => aiken::read(text),
            None => {
                let (mut list, problems) = gift::read(text, comma);
                list.iter_mut().for_each(keep_tags_as_text);
                (list, problems)
            }
        };
    if problems.is_empty() && list.iter().all(|question| question.category().is_some()) {
        return refused("this file has no question".into());
    }
    (list, problems)
}

/// Moodle takes the first answer for true unless both are in lower case, and a switch only as a number.
fn as_moodle_spells(mut xml: Element) -> Element {
    let is_reversed = xml.get("type") == "truefalse" && xml.text_of("answer").eq_ignore_ascii_case("false");
    for part in &mut xml.children {
        match (&*part.tag, &*part.text) {
            ("answer", _) if is_reversed => {
                part.children
                    .iter_mut()
                    .filter(|text| text.tag == "text")
                    .for_each(|text| text.text.make_ascii_lowercase());
            }
            ("usecase", "true" | "false") => part.text = u8::from(part.text == "true").to_string(),
            _ => {}
        }
    }
    xml
}

/// A text of GIFT that names no format is shown as HTML, where `a<b` and `List<String>` would lose their ends.
fn keep_tags_as_text(question: &mut Question) {
    let is_typed = matches!(question.kind(), "shortanswer" | "numerical");
    question.xml.walk(&mut |part| {
        let is_shown = match (&*part.tag, part.get("format")) {
            ("answer", format) => format.is_empty() || !is_typed && format == "moodle_auto_format",
            (_, format) => format == "moodle_auto_format",
        };
        for text in
            part.children.iter_mut().filter(|text| is_shown && text.tag == "text" && text.text.contains('<'))
        {
            let lower = text.text.to_lowercase();
            let escaped =
                pattern!(r"<([A-Za-z][A-Za-z0-9]*)").replace_all(&text.text, |tag: &regex::Captures<'_>| {
                    let name = tag[1].to_lowercase();
                    let is_markup = lower.contains("</") && !tag[1].starts_with(char::is_uppercase)
                        || lower.contains(&format!("</{name}"))
                        || ["br", "hr", "img"].contains(&&*name) && lower != format!("<{name}>");
                    if is_markup { tag[0].to_owned() } else { format!("&lt;{}", &tag[1]) }
                });
            text.text = escaped.into_owned();
        }
    });
}

/// As in Moodle's import, all of the file is one question.
fn read_cloze(text: &str) -> (Vec<Question>, Vec<Problem>) {
    let mut words = text.to_owned();
    cloze::gaps(text).into_iter().rev().for_each(|gap| words.replace_range(gap.range, "…"));
    let problem = pattern!(r"\{[0-9]*:[A-Z]{2}|\{\s*[=~#]|\{[TF]\}|(?m)^::").is_match(&words).then(|| {
        let hint = "write each as in `{1:SHORTANSWER:=Paris}`, and keep GIFT in a file of its own";
        Problem::new(0, "this Cloze text has answers that are in no gap", hint)
    });
    let question =
        Question::new("cloze", &name_from(&words), Element::rich(text.trim(), "moodle_auto_format"));
    (vec![question], problem.into_iter().collect())
}

/// The questions alone. With `pick`, each category is a group to draw that many from. `stem` names those in none.
pub fn grouped(
    list: Vec<Question>,
    pick: Option<usize>,
    stem: &str,
    problems: &mut Vec<Problem>,
) -> Vec<Question> {
    let (mut groups, mut path, mut name) =
        (Vec::<(String, String, Vec<Question>)>::new(), String::new(), stem.to_owned());
    for question in list {
        if let Some(category) = question.category().filter(|_| pick.is_some()) {
            (path, name) = (question.xml.text_of("category").into(), category);
        } else if question.category().is_some() {
        } else if let Some((.., members)) = groups.iter_mut().find(|(other, ..)| *other == path) {
            members.push(question);
        } else {
            let twins = groups.iter().filter(|(other, ..)| other.ends_with(&format!("/{name}"))).count();
            let own = if twins == 0 { name.clone() } else { format!("{name} ({})", twins + 1) };
            groups.push((path.clone(), own, vec![question]));
        }
    }
    for (pick, (_, name, members)) in groups.iter_mut().filter_map(|group| Some((pick?, group))) {
        let (at, points) = (members[0].xml.offset, members[0].points());
        if members.len() < pick {
            let message = format!(
                "`pick` cannot draw {pick} from `{name}`, which has {}",
                count(members.len(), "question")
            );
            problems.push(Problem::new(at, message, "it draws that many from each category"));
        }
        for member in members {
            if member.points() != points {
                let message = format!("this question has other points than the first of `{name}`");
                problems.push(Problem::new(
                    member.xml.offset,
                    message,
                    "all questions of a group count the same",
                ));
            }
            let place = [("pool", name.clone()), ("pick", pick.to_string()), ("mark", spell(points))];
            place.into_iter().for_each(|(attribute, value)| member.xml.set(attribute, value));
        }
    }
    groups.into_iter().flat_map(|(.., members)| members).collect()
}
