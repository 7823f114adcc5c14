//! A unified diff for the browser, with the words that changed marked.

use maud::{Markup, PreEscaped, html};
use mdl_base::diagnostic::Diagnostic;
use similar::{ChangeTag, TextDiff};

use super::problems::problem_box;
use crate::preview::Restoring;

pub fn diff(diff: Result<String, Diagnostic>) -> String {
    let markup = match diff {
        Err(error) => problem_box(&Diagnostic { place: None, ..error }, ""),
        Ok(diff) if diff.is_empty() => html! { p { "No differences were found." } },
        Ok(diff) => {
            let lines: Vec<_> = diff.lines().collect();
            html! { pre.mdl-diff { @for run in lines.chunk_by(|a, b| is_change(a) && is_change(b)) { (block(run)) } } }
        }
    };
    markup.into_string()
}

pub fn restore(restoring: Result<Restoring, Diagnostic>) -> String {
    let markup = match restoring {
        Err(error) => return diff(Err(error)),
        Ok(restoring) => html! {
            @if restoring.is_renewed { p.mdl-failed role="alert" { "Nothing was restored, since it was edited in Moodle meanwhile. This is what it would change now." } }
            (PreEscaped(diff(Ok(restoring.diff.clone()))))
            p { "What it replaces is saved as a backup first." }
            button.mdl-button.mdl-primary data-action="restore" data-target=(restoring.backup) data-plan=(restoring.seen()) { "Restore" }
        },
    };
    markup.into_string()
}

fn is_heading(line: &str) -> bool {
    ["--- Moodle", "+++ here", "+++ backup", "@@"].iter().any(|start| line.starts_with(start))
}

fn is_change(line: &str) -> bool {
    line.starts_with(['-', '+']) && !is_heading(line)
}

/// `run` is one unchanged line, or the removed and added lines of one change.
fn block(run: &[&str]) -> Markup {
    if !is_change(run[0]) {
        return html! { span.mdl-hunk[is_heading(run[0])] { (run[0]) "\n" } };
    }
    let [old, new] = ['-', '+']
        .map(|sign| run.iter().filter_map(|line| line.strip_prefix(sign)).collect::<Vec<_>>().join("\n"));
    let words = TextDiff::configure().timeout(std::time::Duration::from_millis(200)).diff_words(&old, &new);
    html! {
        @for (text, class, sign, other) in [(&old, "mdl-removed", "-", ChangeTag::Insert), (&new, "mdl-added", "+", ChangeTag::Delete)] {
            @if !text.is_empty() {
                span class=(class) {
                    (sign)
                    @for word in words.iter_all_changes().filter(|word| word.tag() != other) {
                        @let words = word.value().replace('\n', &format!("\n{sign}"));
                        @if word.tag() == ChangeTag::Equal { (words) } @else { mark { (words) } }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_line_of_a_change_has_its_sign() {
        assert!(super::diff(Ok("-a\n-b\n+a\n+c\n".into())).contains("-a\n-<mark>b</mark>"));
    }

    #[test]
    fn only_the_changed_word_is_marked() {
        let html = super::diff(Ok("-<p>It halves it\n+<p>It doubles it\n".into()));
        assert!(
            html.contains("-&lt;p&gt;It <mark>halves</mark> it") && html.contains("<mark>doubles</mark>"),
            "{html}"
        );
    }
}
