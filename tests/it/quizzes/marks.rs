//! The mark that was meant, the preview's and that of Moodle's question engine agree.

use std::collections::BTreeMap;

use scraper::{ElementRef, Html, Selector};
use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::{self, Message, client::IntoClientRequest};

use super::generator::{Case, Response, cases, typeset};
use crate::support::{Course, Moodle, Real, Route, Watch, World};

/// `xx` has a decimal comma. The real site gets a language pack that says only that.
const LANGUAGES: [&str; 2] = ["en", "xx"];
const QUESTIONS: usize = 90;
const RECORDED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/quizzes/marks.json");

fn write(course: &Course, language: &str, target: &str, cases: &[Case]) {
    let questions: String = cases.iter().map(|case| &*case.markdown).collect();
    course.write("mdl.toml", format!("layout = 'folders'\nlanguage = '{language}'\n{target}"));
    course.write("a/q.md", format!("---\nmod: quiz\n---\n{questions}"));
}

fn all<'a>(within: ElementRef<'a>, css: &str) -> Vec<ElementRef<'a>> {
    within.select(&Selector::parse(css).unwrap()).collect()
}

/// Fills in the inputs of a question of the preview, by the words that it shows.
fn fill_in(question: ElementRef<'_>, response: &Response, answers: &mut BTreeMap<String, Vec<String>>) {
    let inputs = all(question, ".mdl-formulation :is(input, select)");
    let groups: Vec<_> = inputs.chunk_by(|a, b| a.attr("name") == b.attr("name")).collect();
    assert_eq!(groups.len(), response.len(), "{}", question.html());
    for (group, given) in groups.into_iter().zip(response) {
        let choices: Vec<_> = match group[0].attr("type") {
            Some(_) => group
                .iter()
                .map(|input| (ElementRef::wrap(input.parent().unwrap()).unwrap(), *input))
                .collect(),
            None => all(group[0], "option").into_iter().map(|option| (option, option)).collect(),
        };
        let value = |words: &String| {
            let shows = |label: &ElementRef<'_>| label.text().collect::<String>().trim() == typeset(words);
            let choice = choices.iter().find(|(label, _)| shows(label));
            assert!(choices.is_empty() || choice.is_some(), "no `{words}` in {}", question.html());
            choice.map_or(words.clone(), |(_, input)| input.attr("value").unwrap().into())
        };
        answers.insert(group[0].attr("name").unwrap().into(), given.iter().map(value).collect());
    }
}

/// The HTML of each verdict, by its key.
pub fn verdicts(watch: &Watch, page: &Html, answers: Value) -> BTreeMap<String, String> {
    let mut request =
        format!("{}/live?page=/", watch.url.replace("http", "ws")).into_client_request().unwrap();
    request.headers_mut().insert("Origin", watch.url.parse().unwrap());
    let (mut socket, _) = tungstenite::connect(request).unwrap();
    let module = all(page.root_element(), "[data-quiz-of]")[0].attr("data-quiz-of");
    socket
        .send(Message::text(json!({"action": "mark", "module": module, "answers": answers}).to_string()))
        .unwrap();
    loop {
        let message: Value =
            serde_json::from_str(socket.read().unwrap().to_text().unwrap()).unwrap_or_default();
        let mut updates = message["updates"].as_array().into_iter().flatten().chain([&message]);
        if let Some(verdicts) = updates.find_map(|update| update["verdicts"].as_array()) {
            let text = |value: &Value| value.as_str().unwrap().to_owned();
            return verdicts.iter().map(|verdict| (text(&verdict["key"]), text(&verdict["html"]))).collect();
        }
    }
}

/// For each question, the points of each response.
fn in_preview(course: &Course, cases: &[Case]) -> Vec<Vec<f64>> {
    let watch = course.watch("");
    let page = Html::parse_document(&watch.shows("/p/a/q.md", "mdl-question"));
    let (questions, mut marks) = (all(page.root_element(), ".mdl-question"), vec![Vec::new(); cases.len()]);
    for round in 0..cases.iter().map(|case| case.responses.len()).max().unwrap() {
        let answered = || (0..cases.len()).filter(|&index| round < cases[index].responses.len());
        let mut answers = BTreeMap::new();
        answered()
            .for_each(|index| fill_in(questions[index], &cases[index].responses[round].0, &mut answers));
        let verdicts = verdicts(&watch, &page, json!(answers));
        for index in answered() {
            let verdict = Html::parse_fragment(&verdicts[questions[index].attr("data-key").unwrap()]);
            marks[index].push(all(verdict.root_element(), ".mdl-mark")[0].inner_html().parse().unwrap());
        }
    }
    marks
}

/// Gives how many responses there are.
fn assert_agreed(cases: &[Case], preview: &[Vec<f64>], moodle: &Value) -> usize {
    let mut wrong = Vec::new();
    for (index, case) in cases.iter().enumerate() {
        for (round, (response, meant)) in case.responses.iter().enumerate() {
            let (shown, given) = (preview[index][round], &moodle[index][round]);
            let is_near = |other: Option<f64>| other.is_some_and(|other| (other - shown).abs() < 0.006);
            if !is_near(given.as_f64()) || !is_near(meant.or(Some(shown))) {
                wrong.push(format!(
                    "{}{response:?}: meant {meant:?}, preview {shown}, Moodle {given}\n",
                    case.markdown
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong[..wrong.len().min(12)].join("\n"));
    cases.iter().map(|case| case.responses.len()).sum()
}

#[test]
fn the_preview_gives_the_marks_that_were_meant_and_that_moodle_gave() {
    let recorded: Value = serde_json::from_str(&std::fs::read_to_string(RECORDED).unwrap()).unwrap();
    for language in LANGUAGES {
        let (course, cases) = (Course::new(), cases(0, QUESTIONS, language != "en"));
        write(&course, language, "", &cases);
        course.ok("check");
        assert_agreed(&cases, &in_preview(&course, &cases), &recorded[language]);
    }
}

mod real {
    use super::*;

    /// With `MDL_RECORD_MARKS`, it writes the marks that the test above reads.
    #[test]
    #[ignore = "needs a real Moodle"]
    fn moodle_gives_the_marks_that_were_meant() {
        let mut recorded = json!({});
        for language in LANGUAGES {
            let mut count = 0;
            for seed in 0..7 {
                let (World { course, ids, moodle, .. }, cases) =
                    (&World::<Real>::new(Route::Forms, 0), cases(seed, QUESTIONS, language != "en"));
                write(course, language, &format!("[targets.main]\ncourse = {}\n", ids.course), &cases);
                course.ok("push");
                assert_eq!(course.ok("push").stdout, "2 in sync\n");
                let responses: Vec<Vec<_>> = cases
                    .iter()
                    .map(|case| case.responses.iter().map(|(given, _)| given).collect())
                    .collect();
                let id = moodle.outline().pop().unwrap().id.to_string();
                let marks: Value = Real::php("marks.php", &[&id, language], &json!(responses).to_string());
                count += assert_agreed(&cases, &in_preview(course, &cases), &marks);
                if seed == 0 {
                    recorded[language] = marks;
                }
            }
            println!("{language}: {count} responses agree");
        }
        if std::env::var_os("MDL_RECORD_MARKS").is_some() {
            std::fs::write(RECORDED, format!("{recorded}\n")).unwrap();
        }
    }
}
