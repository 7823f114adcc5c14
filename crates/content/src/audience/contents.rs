//! What a file that would be sent whole holds that is not for students.

use mdl_base::diagnostic::nearest;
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

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Hidden {
    Input,
    Output,
}

/// What students do not get of a notebook's cell, beside the parts of its source that are marked.
pub fn hidden_of_cell(cell: &Value, rules: &Rules) -> Vec<Hidden> {
    let lines = cell["source"].as_array().map_or(std::slice::from_ref(&cell["source"]), Vec::as_slice);
    let (source, is_code) =
        (lines.iter().filter_map(Value::as_str).collect::<String>(), cell["cell_type"] == "code");
    let tags = cell["metadata"]["tags"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let in_code = pattern!(r"(?m)^#\| *tags:(.*(?:\n#\| *- .*)*)").captures(&source).filter(|_| is_code);
    let in_code = in_code.iter().flat_map(|own| pattern!(r"\w[\w-]*").find_iter(own.extract::<1>().1[0]));
    let tags: Vec<_> =
        tags.chain(in_code.map(|own| own.as_str())).map(|tag| tag.to_lowercase().replace('_', "-")).collect();
    let has = |tag: &str| tags.iter().any(|own| own == tag);
    // A near miss of the key, or of `false`, counts too.
    let is_off = |key: &str| {
        let is_near = |word: &str, own: &str| strsim::osa_distance(&word.to_lowercase(), own) <= 1;
        let mut options = pattern!(r"(?m)^#\| *(\w+): *(\w+)").captures_iter(&source);
        is_code && options.any(|own| is_near(&own[1], key) && is_near(&own[2], "false"))
    };
    let is_stub =
        source.trim().trim_matches('.').is_empty() || STUBS.iter().any(|stub| source.contains(stub));
    let is_marked = is_code && has_solution(&source);
    // A tag that is not known may ask for anything.
    let is_private = |tag: &String| {
        tag.starts_with("remove")
            && !["remove-input", "remove-output", "remove-stderr", "remove-stdout"].contains(&&**tag)
            || pattern!("teacher|instructor|solution|answer|private|^hidden$").is_match(tag)
            || tag.len() > 5
                && nearest(tag, ["teacher", "instructor", "solution", "answer", "remove-cell"]).is_some()
    };
    let is_whole = tags.iter().any(is_private)
        || is_off("include")
        || is_code && pattern!(r"\A\s*# ?HIDDEN\b").is_match(&source)
        || cell["metadata"]["nbgrader"]["solution"] == true && !is_stub && !is_marked;
    let hides_code =
        is_code && (text::hides_cell(&source) || rules.hides_cells && !source.contains("echo: true"));
    let hides_output = !is_code
        || is_marked
        || has("remove-output")
        || has("remove-stdout")
        || is_off("output")
        || rules.hides_outputs && !source.contains("output: true")
        || hides_code && !is_off("echo") && !rules.hides_cells;
    [(Hidden::Input, has("remove-input") || hides_code), (Hidden::Output, hides_output)]
        .into_iter()
        .filter_map(|(part, is_hidden)| (is_whole || is_hidden).then_some(part))
        .collect()
}
