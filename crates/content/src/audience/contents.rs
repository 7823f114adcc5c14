//! What a file that would be sent whole holds that is not for students.

use mdl_base::pattern;
use serde_json::Value;

use super::text::{self, Rules};
use super::{Reason, answers};

/// What nbgrader and Otter leave in place of a solution.
const STUBS: [&str; 5] =
    ["YOUR CODE HERE", "YOUR ANSWER HERE", "NotImplementedError", "Type your answer here", "your code here"];

/// `body` is a Markdown text without its front matter.
pub fn of_markdown(body: &str, rules: &Rules) -> Option<Reason> {
    let judged = text::judge(body, rules);
    match () {
        () if answers::reads_as_quiz(&judged.public(body), false).is_some() => Some(Reason::Answers),
        () if judged.is_doubtful() || judged.has_private_block(body) => Some(Reason::Blocks),
        () if judged
            .withheld
            .iter()
            .any(|withheld| !matches!(withheld.form, text::Form::Lines | text::Form::Rubric)) =>
        {
            Some(Reason::Comments)
        }
        () => None,
    }
}

/// Of any other file that is text. `extension` is in lower case.
pub fn of_file(extension: &str, text: &str) -> Option<Reason> {
    let has_questions = match extension {
        "gift" => true,
        "xml" => text.contains("<quiz") && text.contains("<question"),
        "txt" => pattern!(r"(?m)^ANSWER: *[A-Z] *$|^(::[^\n]*::|\$CATEGORY:)[^\x00]*\{\s*[=~#TF]|\{\s*[=~][^{}]*[=~][^{}]*\}").is_match(text),
        _ => false,
    };
    let has_solutions = || if extension == "ipynb" { is_teachers_notebook(text) } else { has_solution(text) };
    if has_questions { Some(Reason::Answers) } else { has_solutions().then_some(Reason::Solutions) }
}

/// What a file gives away if students get it as it is typed, and not what is made of it.
pub fn of_source(extension: &str, text: &str) -> Option<Reason> {
    match extension {
        "typ" if pattern!(r"#(?:hide|solution|answer|teacher)[\[(]").is_match(text) => Some(Reason::Blocks),
        "typ" => (!super::typst::parts(text).private.is_empty()).then_some(Reason::Comments),
        "html" | "htm" => text.contains("<!--").then_some(Reason::Comments),
        "txt" => pattern!(r"(?m)^(?::::+ *|> *\[!|!!! *)teacher").is_match(text).then_some(Reason::Blocks),
        _ => None,
    }
}

fn has_solution(code: &str) -> bool {
    let judged = text::judge_code(code);
    judged.is_doubtful() || !judged.withheld.is_empty()
}

fn is_teachers_notebook(json: &str) -> bool {
    let words = [
        "SOLUTION",
        "olution",
        "HIDDEN TEST",
        "MARK SCHEME",
        "remove",
        "#|",
        "# |",
        "eacher",
        "nstructor",
        "draft",
        "echo",
    ];
    if !words.iter().any(|word| json.contains(word)) {
        return false;
    }
    let Ok(notebook) = serde_json::from_str::<Value>(json) else { return true };
    let mut cells = notebook["cells"].as_array().into_iter().flatten();
    cells.any(|cell| {
        let lines = cell["source"].as_array().map_or(std::slice::from_ref(&cell["source"]), Vec::as_slice);
        let (source, metadata): (String, _) =
            (lines.iter().filter_map(Value::as_str).collect(), &cell["metadata"]);
        let is_removed = |tag: &str| {
            let tag = tag.to_lowercase();
            tag.starts_with("remove") && tag != "remove-stderr"
                || ["teacher", "instructor", "solution"].contains(&&*tag)
        };
        let is_stub =
            source.trim().trim_matches('.').is_empty() || STUBS.iter().any(|stub| source.contains(stub));
        let is_withheld = || match cell["cell_type"].as_str() {
            Some("code") => text::hides_cell(&source),
            _ => {
                let judged = text::judge(&source, &Rules::default());
                judged.has_private_block(&source)
                    || text::first_marker(&source).is_some()
                    || source.starts_with("---")
                        && ["draft: true", "echo: false"].iter().any(|key| source.contains(key))
            }
        };
        metadata["tags"].as_array().into_iter().flatten().filter_map(Value::as_str).any(is_removed)
            || metadata["nbgrader"]["solution"] == true && !is_stub
            || has_solution(&source)
            || is_withheld()
    })
}
