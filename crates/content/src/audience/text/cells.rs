//! Code that is not for students: the hidden cells of Quarto, knitr and MyST, and the solutions of nbgrader and Otter.

use std::ops::Range;

use mdl_base::diagnostic::Severity;
use mdl_base::pattern;

use super::blocks::withholds;
use super::code::{self, Fence};
use super::line::Line;
use super::marker::{Marker, is_wish};
use super::{Form, Judged, Rules, Withheld, judge};

/// MyST's directives whose content is Markdown. mdl shows them as code.
const DIRECTIVES: [&str; 16] = [
    "admonition",
    "note",
    "tip",
    "hint",
    "important",
    "warning",
    "caution",
    "attention",
    "danger",
    "seealso",
    "dropdown",
    "toggle",
    "margin",
    "sidebar",
    "exercise",
    "solution",
];
/// Quarto draws these, whatever `echo` says.
const DIAGRAMS: [&str; 2] = ["mermaid", "dot"];
/// A fence in one of these may well teach how a cell is written.
const ABOUT_CELLS: [&str; 6] = ["markdown", "md", "qmd", "yaml", "text", "default"];

pub fn find(text: &str, fences: &[Fence<'_>], rules: &Rules, judged: &mut Judged) {
    let (mut hides_cells, mut broken) = (rules.hides_cells, None);
    for fence in fences {
        let (at, code) = (fence.range.start, &text[fence.body.clone()]);
        let list = fence
            .info
            .split_once('{')
            .map_or("", |(_, list)| list.rsplit_once('}').map_or(list, |(list, _)| list));
        let name = fence
            .info
            .trim_start_matches(['{', ' '])
            .split([' ', ',', '}'])
            .next()
            .unwrap_or_default()
            .to_lowercase();
        let is_hidden = match name.strip_prefix('=') {
            Some(format) => !format.starts_with("html"),
            None if name == "comment" && fence.info.starts_with('{') => true,
            // What follows the name of a cell is its label.
            None => {
                let classes = list.split(' ').filter(|word| {
                    word.starts_with('.') || word.contains("when-") || word.contains("unless-")
                });
                let own = Some(name.trim_start_matches("ad-"))
                    .filter(|name| is_wish(name) || ["only", "ifconfig", "solution"].contains(name));
                // MyST has the classes of a directive in its first lines.
                let listed = code.lines().take_while(|line| line.trim_start().starts_with(':'));
                let listed = listed.filter_map(|line| line.trim_start().strip_prefix(":class:"));
                let of_cell = option_lines(code).filter(|(_, key, _)| *key == "classes");
                let listed =
                    listed.chain(of_cell.map(|(.., value)| value.trim_matches(['"', '\'', '[', ']'])));
                let marker =
                    Marker::of_attributes(&classes.chain(own).chain(listed).collect::<Vec<_>>().join(" "));
                withholds(marker.meaning(rules), at, judged)
                    || is_hidden_cell(text, fence, &name, hides_cells, judged)
            }
        };
        if is_hidden && fence.is_closed && fence.holds_opening {
            let message = "this hidden cell is not closed, so it hides all up to the end of the next fence";
            judged.warn(Severity::Loss, at, message, "give it its closing line");
        } else if !fence.is_closed || fence.holds_opening {
            broken.get_or_insert(fence);
        }
        if is_hidden {
            let lines = Line::from(&text[..fence.range.end], at);
            let body = lines
                .map(|line| if line.at == at { at..line.end() } else { line.after(fence.column) })
                .collect();
            judged.withheld.push(Withheld {
                range: fence.range.clone(),
                body,
                form: Form::Block(String::new()),
            });
        } else if fence.is_closed
            && (name.starts_with("ad-") || fence.info.starts_with('{') && DIRECTIVES.contains(&&*name))
        {
            judged.add(judge(code, rules), fence.body.start);
        } else {
            find_solution_lines(text, fence.body.clone(), judged);
        }
        if let Some((_, defaults)) = code.split_once("opts_chunk$set(") {
            let values = options(defaults).filter_map(|(key, value)| hides(key, value));
            hides_cells =
                values.map(|hides| hides != Some(false)).reduce(|a, b| a || b).unwrap_or(hides_cells);
        }
    }
    if let Some(broken) = broken
        && fences.iter().any(|fence| holds_marker(&text[fence.body.clone()], rules))
    {
        let message = "this fence is not closed, so what should be hidden may be read as code and shown";
        judged.doubt(
            broken.range.start,
            message,
            "give each fence its closing line, and one around others more backticks",
        );
    }
}

/// Whether code would hide something if it stood outside its fence.
fn holds_marker(code: &str, rules: &Rules) -> bool {
    let (fences, others): (Vec<_>, Vec<_>) =
        Line::from(code, 0).partition(|line| code::rule(line.content()).is_some());
    let inner = judge(&others.iter().map(|line| line.text).collect::<Vec<_>>().join("\n"), rules);
    inner.is_doubtful()
        || !inner.withheld.is_empty()
        || fences.iter().any(|line| line.text.contains('{'))
        || pattern!(r"\bremove[-_]").is_match(code)
}

/// `name` is the first word of its opening line.
fn is_hidden_cell(text: &str, fence: &Fence<'_>, name: &str, by_default: bool, judged: &mut Judged) -> bool {
    if fence.info.starts_with("{{") || ABOUT_CELLS.contains(&name) {
        return false;
    }
    let (code, is_cell) =
        (&text[fence.body.clone()], fence.info.starts_with('{') && !name.starts_with(['.', '#']));
    let in_head = options(fence.info).map(|(key, value)| (fence.range.start, key, value));
    let in_body = option_lines(code).map(|(at, key, value)| (fence.body.start + at, key, value));
    let mut is_hidden = is_cell && by_default && !DIAGRAMS.contains(&name) && !DIRECTIVES.contains(&name);
    let mut is_named = false;
    for (at, key, value) in in_head.chain(in_body) {
        match hides(key, value) {
            Some(Some(true)) => (is_hidden, is_named) = (true, true),
            Some(Some(false)) if key == "echo" && !is_named => is_hidden = false,
            Some(None) => {
                let hint = "write `echo: false` or `include: false` to hide it, or `true` to show it";
                judged.doubt(at, format!("mdl cannot tell whether `{key}: {value}` hides this cell"), hint);
                (is_hidden, is_named) = (true, true);
            }
            _ => {}
        }
    }
    let tags = code
        .contains("tags")
        .then(|| pattern!(r"(?m)^[ \t>]*(?:#\| *|:)tags:.*\b(solution|teacher|instructor)\b"));
    if let Some(found) = tags
        .filter(|_| !is_hidden && !code.contains("remove-") && !code.contains("hide-"))
        .and_then(|tags| tags.captures(code))
    {
        let hint = "write `echo: false` to hide the cell, or take the tag off";
        judged.doubt(
            fence.range.start,
            format!("the tag `{}` hides nothing, so students would see this", &found[1]),
            hint,
        );
    }
    let head = code.lines().take_while(|line| {
        line.trim_start().starts_with([':', '-']) || line.contains("tags") || line.contains(": ")
    });
    let tagged = [fence.info].into_iter().chain(head).filter(|_| {
        fence.info.contains("code-cell") || fence.info.contains("tags") || is_cell && code.contains("| tags:")
    });
    let mut tags = tagged.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && !"-_".contains(c)));
    is_hidden
        || tags
            .any(|tag| ["remove-cell", "remove-input"].iter().any(|own| strsim::osa_distance(tag, own) <= 2))
}

/// Pairs such as `echo=FALSE`.
fn options(head: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs = head.contains('=').then(|| pattern!(r"([\w.-]+) *= *([^,}\s)]*)").captures_iter(head));
    pairs.into_iter().flatten().map(|found| found.extract()).map(|(_, [key, value])| (key, value))
}

/// Lines such as `#| echo: false`, each with its offset. One that is mistyped counts too.
pub fn option_lines(code: &str) -> impl Iterator<Item = (usize, &str, &str)> {
    let line = || {
        pattern!(
            r"(?m)^[ \t>]*(?:(?:#|//|--|%%?|/\*) ?\|[ \t]*|[#|][#| ]{0,3})([A-Za-z_-]{3,9})[ \t]*(?:[:=][ \t]*([^\s,]*).*|[ \t](false|FALSE))$"
        )
    };
    let found = code.contains(['|', '#']).then(|| line().captures_iter(code)).into_iter().flatten();
    found.filter_map(|found| {
        let (key, value) = (found.get(1)?.as_str(), found.get(2).or(found.get(3))?.as_str());
        // Without both signs it is a comment, unless it can mean nothing else.
        let is_option = found[0].contains('|') && !found[0].trim_start().starts_with('|')
            || value.eq_ignore_ascii_case("false");
        is_option.then_some((found.get_match().start(), key, value))
    })
}

/// `None` if the option has nothing to do with hiding code, and `Some(None)` if it may hide it.
pub fn hides(key: &str, value: &str) -> Option<Option<bool>> {
    let (key, value) = (key.to_lowercase(), value.trim_matches(['"', '\'']).to_lowercase());
    let is_off = ["false", "f", "no", "off"].contains(&&*value);
    match ["echo", "include"].iter().map(|own| strsim::osa_distance(&key, own)).min() {
        Some(0) if is_off => Some(Some(true)),
        Some(0) => Some(["true", "t", "yes", "fenced"].contains(&&*value).then_some(false)),
        Some(1) if is_off => Some(None),
        _ if value == "true" && (key == "solution" || is_wish(&key)) => Some(None),
        _ => None,
    }
}

/// What lies between lines such as `### BEGIN SOLUTION` and `### END SOLUTION`.
pub fn find_solutions(text: &str, judged: &mut Judged) {
    misspelt_solutions(text, judged);
    let words = ["SOLUTION", "HIDDEN TEST", "MARK SCHEME", " solution", " Solution"];
    if !words.iter().any(|word| text.contains(word)) {
        return;
    }
    let marker = pattern!(
        r"(?m)(?:^[^A-Za-z\n`]*|^[^\n`]*(?:#|//) *)(?i-u:(BEGIN|END)[ _]+(SOLUTION|HIDDEN TESTS?|MARK SCHEME)( NO PROMPT)?)[^A-Za-z\n`]*$"
    );
    let mut open = Vec::<(Range<usize>, String)>::new();
    for found in marker.captures_iter(text) {
        let (line, what) = (found.get_match().range(), found[2].to_uppercase());
        if found[1].eq_ignore_ascii_case("begin") {
            open.push((line, what));
        } else if let Some((first, _)) = open.pop() {
            judged.withhold(first.start..line.end, first.end..line.start, Form::Lines);
        } else {
            let message =
                format!("no `BEGIN {what}` comes before this, so students would see what is above it");
            judged.doubt(line.start, message, "add that line, or remove this one");
        }
    }
    for (line, what) in open {
        judged.doubt(
            line.start,
            format!("no `END {what}` follows this"),
            "add that line, or remove this one",
        );
        judged.withhold(line.start..text.len(), line.end..text.len(), Form::Lines);
    }
}

/// A comment in capitals that is nearly one of those markers.
fn misspelt_solutions(text: &str, judged: &mut Judged) {
    let comments = (text.contains("SO") || text.contains("ION"))
        .then(|| pattern!(r"(?m)(?:#|//) *((?:[A-Z]+ )?[A-Z]{6,10})[ \t#]*$").captures_iter(text));
    for words in comments.into_iter().flatten().filter_map(|found| found.get(1)) {
        let follows_code = text[..words.start()]
            .rsplit('\n')
            .next()
            .is_some_and(|line| line.contains(char::is_alphanumeric));
        let distances = ["SOLUTION", "BEGIN SOLUTION", "END SOLUTION"]
            .map(|own| strsim::osa_distance(words.as_str(), own));
        if distances[0] == 1 && follows_code || distances[1..].contains(&1) {
            let message = format!("`{}` hides nothing, so students would see this", words.as_str());
            judged.doubt(words.start(), message, "did you mean `SOLUTION`?");
        }
    }
}

/// Otter's `answer = 42 # SOLUTION`, and Quarto's `#| hide_line`.
pub fn find_solution_lines(text: &str, code: Range<usize>, judged: &mut Judged) {
    let foreign = pattern!(
        r"(?mi)(?:#|//)[# =<>-]*(?:(?:START|STOP)[ _-]SOLUTION|SOLUTION[ _:-]+(?:BEGIN|START|END|STOP)S?|\| *hide)[ \t#=<>-]*$"
    );
    let has_word = ["OLUTION", "olution", "hide"].iter().any(|word| text[code.clone()].contains(word));
    if let Some(found) = has_word.then(|| foreign.find(&text[code.clone()])).flatten() {
        let hint = "write `# BEGIN SOLUTION` above what is private and `# END SOLUTION` below it";
        judged.doubt(
            code.start + found.start(),
            "this hides nothing, so students would see what it marks",
            hint,
        );
    }
    let in_lower_case =
        || pattern!(r"(?m)[^\s#][^\n#]*(?:#|//) ?[Ss]olution[ \t]*$").find(&text[code.clone()]);
    if let Some(found) = text[code.clone()].contains("olution").then(in_lower_case).flatten() {
        let message = "students see this line, since only `# SOLUTION` in capitals hides one";
        judged.warn(Severity::Warning, code.start + found.start(), message, "write that, or other words");
    }
    if ["SOLUTION", "hide_line"].iter().any(|word| text[code.clone()].contains(word)) {
        for found in pattern!(r"(?m)[^\s#>][^\n]*((?:#|//|--|%|/\*) ?SOLUTION\b[^\n]*|#\| ?hide_line)[ \t]*$")
            .find_iter(&text[code.clone()])
        {
            let range = code.start + found.start()..code.start + found.end();
            judged.withhold(range.clone(), range, Form::Lines);
        }
    }
}
