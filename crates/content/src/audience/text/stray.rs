//! What is left in a text that looks like a wish to hide, once all that does hide is taken out.

use mdl_base::diagnostic::Severity;
use mdl_base::pattern;

use super::line::Line;
use super::marker::{bars_students, is_wish, names_teachers};
use super::{Form, Judged, cells, code};
use crate::audience::{answers, keys};

const WRITE_A_BLOCK: &str = "write `::: teacher` on a line of its own, and `:::` after the text; put it in backticks if it is for students";

/// `prose` is the public text, with its code overwritten.
pub fn find(prose: &str, judged: &mut Judged) {
    for at in markers(prose) {
        judged.doubt(
            at,
            "this looks like a block for teachers and is not read as one, so students would see it",
            WRITE_A_BLOCK,
        );
    }
    if let Some(at) = prose.contains(":tags:").then(|| prose.find("[remove-")).flatten() {
        judged.doubt(
            at,
            "this tag stands in no cell, so it hides nothing",
            "start the cell with a line of backticks",
        );
    }
    labels(prose, judged);
    comment_markers(prose, judged);
    front_matter(prose, judged);
    templates(prose, judged);
    tags(prose, judged);
    for (at, key, value) in prose.contains("#|").then(|| cells::option_lines(prose)).into_iter().flatten() {
        if cells::hides(key, value).is_some_and(|hides| hides != Some(false)) {
            let hint = "start the cell with a line of backticks, as in ```` ```{r} ````";
            judged.doubt(at, "this option stands in no cell, so it hides nothing", hint);
        }
    }
}

/// A comment that only says who the text after or before it is for, as `<!-- /teacher -->` does.
pub fn labels_in_comments(text: &str, judged: &mut Judged) {
    let is_label = |comment: &str| {
        let words: Vec<_> =
            comment.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let is_edge = |word: &str| ["begin", "start", "end", "stop"].contains(&word);
        let has_edge = comment.trim_start().starts_with('/') || words.iter().any(|word| is_edge(word));
        let mut names = words.iter().filter(|word| {
            !is_edge(word) && !["only", "for", "of", "below", "above", "from", "here"].contains(word)
        });
        let is_key = pattern!(r"^\s*(?:draft: *true|(?:visible|published?): *false)\s*$").is_match(comment);
        is_key
            || names.next().filter(|_| names.next().is_none()).is_some_and(|name| {
                names_teachers(name)
                    || ["private", "hidden", "hide"].contains(name)
                    || has_edge && ["solution", "solutions", "answer", "answers"].contains(name)
            })
    };
    let comments = judged.withheld.iter().filter(|own| own.form == Form::Comment && own.range.len() < 40);
    let labels =
        comments.filter(|own| own.body.iter().any(|body| is_label(&text[body.clone()].to_lowercase())));
    for at in labels.map(|own| own.range.start).collect::<Vec<_>>() {
        judged.doubt(
            at,
            "this comment hides only itself, so students would see what it marks",
            WRITE_A_BLOCK,
        );
    }
}

/// A comment that has half of a fence has begun or ended elsewhere than its author thinks.
pub fn fences_in_comments(text: &str, judged: &mut Judged) {
    let is_cut = |comment: &str| comment.starts_with("%%") && code::has_half_a_fence(comment);
    let cut =
        judged.withheld.iter().find(|own| own.form == Form::Comment && is_cut(&text[own.range.clone()]));
    if let Some(at) = cut.map(|own| own.range.start) {
        judged.doubt(
            at,
            "this comment holds half of a fence, so it may hide less than is meant",
            "give each fence its closing line",
        );
    }
}

/// The first marker for teachers, for a text in which none has a meaning.
pub fn first_marker(text: &str) -> Option<usize> {
    let prose = code::mask(text);
    let is_for_teachers = |&at: &usize| {
        let line = prose[at..].lines().next().unwrap_or_default().to_lowercase();
        line.split(|c: char| !c.is_alphanumeric()).take(12).any(names_teachers)
    };
    markers(&prose).into_iter().find(is_for_teachers)
}

/// For an HTML text without its comments.
pub fn in_html(html: &str) -> Judged {
    let mut judged = Judged::default();
    tags(html, &mut judged);
    if let Some(found) = pattern!(r"(?m)(?:^|[\s>])(-->)[ \t]*$").captures(html).and_then(|own| own.get(1)) {
        let hint = "start the comment, and put none inside another; write `--&gt;` if it ends none";
        judged.doubt(found.start(), "this ends no comment, so students would see what is before it", hint);
    }
    judged
}

/// Where punctuation and a name come together as they do in a marker.
fn markers(prose: &str) -> Vec<usize> {
    let name_at = |at: usize| {
        let rest = &prose[at..];
        rest[..rest.find(|c: char| !c.is_alphanumeric() && !"-_".contains(c)).unwrap_or(rest.len())]
            .to_lowercase()
    };
    let mut found = Vec::new();
    if ["::", "!!", "??", "[!", "{", "].", "](.", "///"].iter().any(|mark| prose.contains(mark)) {
        // The name follows each of these. In braces it is a class, or follows a span.
        let anywhere = pattern!(
            r#"(?:(?:^|[^A-Za-z0-9]):::+|!!!+|\?\?\?+\+?) *[{.]* *|\[! *|\][ .]?\{ *\.?|\]\(?\.|\{[:% ]*\.|\{\{?[<%] */?"#
        );
        let is_meant = |lead: &regex::Match<'_>| {
            let (name, lead) = (name_at(lead.end()), lead.as_str());
            is_wish(&name) && (lead.contains(['{', '[', ':']) || names_teachers(&name))
        };
        found.extend(anywhere.find_iter(prose).filter(is_meant).map(|lead| lead.end()));
        let in_list = pattern!(
            r#"\{[^{}\n]*?(?: \.([A-Za-z-]+)|(visibility="?hidden|(?:when|unless)-(?:profile|meta|format) *=))"#
        );
        let lists = in_list
            .captures_iter(prose)
            .filter(|list| list.get(1).is_none_or(|class| is_wish(&class.as_str().to_lowercase())));
        found.extend(lists.map(|list| list.get_match().start()));
        let argument =
            pattern!(r#"(?m)(?:\{\{[<%]|^ *///)[^}\n]*[ "=](?i-u:teachers?|instructor)(?:[ "%>]|$)"#);
        found.extend(argument.find_iter(prose).map(|found| found.start()));
    }
    for line in Line::from(prose, 0) {
        let content = line.content().trim_end();
        let word = content.trim_start_matches(|c: char| ":;!?[{./+ ".contains(c));
        let (lead, at) =
            (content[..content.len() - word.len()].trim(), line.content_at() + content.len() - word.len());
        if lead.is_empty() || word.len() > 200 {
            continue;
        }
        let name = name_at(at);
        let after = &word[word.ceil_char_boundary(name.len())..];
        let is_marker = match lead {
            // A link, or one that is cut short.
            "[" | "![" => {
                after.strip_prefix(']').is_some_and(|rest| !rest.starts_with(['(', '[', ':']))
                    && line.depth() > 0
            }
            "[[" | "![[" | "..." | "{{" => false,
            _ if lead.len() == 1 => after.trim_matches([']', '}', ' ']).is_empty() || after.starts_with(']'),
            _ => true,
        };
        let is_class = |word: &str| lead.contains("::") && ["notes", "hidden"].contains(&word);
        found.extend((is_marker && (is_wish(&name) || is_class(&name))).then_some(at));
    }
    found.sort_unstable();
    found
}

/// A line that starts by saying that it is not for students, as a heading or in bold.
fn labels(prose: &str, judged: &mut Judged) {
    let lower = prose.to_ascii_lowercase();
    if lower.contains("teacher") || lower.contains("instructor") {
        let title = pattern!(
            r"(?m)^[ >]*(?:#+ (?:(?:notes? )?for (?:the )?(?:teacher|instructor)s?|(?:teacher|instructor)(?:s|'s|’s|s')? notes?):? *$|type: *(?:teacher|instructor)s? *$)"
        );
        for found in title.find_iter(&lower) {
            judged.doubt(
                found.start(),
                "these words hide nothing, so students would see this",
                WRITE_A_BLOCK,
            );
        }
    }
    for line in bars_students(&lower).map(|_| Line::from(&lower, 0)).into_iter().flatten() {
        let lead = bars_students(line.text)
            .map(|at| line.text[..at].replace("summary>", "").replace("details>", ""));
        if lead.is_some_and(|lead| !lead.contains(char::is_alphabetic)) {
            judged.doubt(line.at, "these words hide nothing, so students would see this", WRITE_A_BLOCK);
        }
    }
}

fn comment_markers(prose: &str, judged: &mut Judged) {
    if let Some(found) = prose.contains("% %").then(|| pattern!(r"(?:^|\s)% % ?\w").find(prose)).flatten() {
        let hint = "a comment starts with `%%`";
        judged.doubt(found.start(), "this starts no comment, so students would see it", hint);
    }
    if !["->", "<!", "!-", "#}", "*/}", "<<}", "comment", "{:/"].iter().any(|mark| prose.contains(mark)) {
        return;
    }
    let closing = pattern!(
        r"(?m)(?:^|[^<-])(--+>)[ \t]*$|(?:^|[ \t-])(#\})|(\*/\}|<<\})|(\{%-? *endcomment|\{:/comment\}|\{\{[<%] */comment|\\end\{comment\})|(\{::?[a-z]+\}[^\x00]*?\{:/\})"
    );
    for found in closing.captures_iter(prose).filter_map(|found| found.iter().skip(1).flatten().next()) {
        if !found.as_str().starts_with("{::nomarkdown") {
            let hint = "start the comment, or put a backslash before this if it ends none";
            judged.doubt(
                found.start(),
                "this ends no comment, so students would see what is before it",
                hint,
            );
        }
    }
    for found in pattern!(r"(?m)< ?!+ ?[-–—]|(?:^|[ <])!-- |<[-!?1]{2,5} [^\n]*-->").find_iter(prose) {
        judged.doubt(
            found.start(),
            "this starts no comment, so students would see it",
            "a comment starts with `<!--`",
        );
    }
}

/// Keys that hide or restrict count only at the very top of a file, between two `---` lines.
fn front_matter(prose: &str, judged: &mut Judged) {
    let head = prose.trim_start().split("\n\n").next().unwrap_or_default();
    let has_rule =
        |line: &str| line.trim().chars().count() >= 2 && line.trim().chars().all(|c| "-–—+._*".contains(c));
    let first_end = prose.len() - prose.trim_start().len() + head.len();
    let head_end = if head.lines().any(has_rule) { first_end } else { 0 };
    for line in Line::from(prose, 0) {
        // Between two rules, any sign may stand where a colon was meant.
        let loosely = || {
            line.unquoted().split_once([';', ' ', '.', ',']).filter(|(_, value)| {
                line.at < head_end && ["true", "false", "yes", "no"].contains(&value.trim())
            })
        };
        let alone = || (line.at < head_end).then_some((line.unquoted(), "true"));
        let Some((key, value)) = line
            .unquoted()
            .split_once([':', '='])
            .or_else(loosely)
            .or_else(alone)
            .filter(|(key, _)| key.len() < 16)
        else {
            continue;
        };
        let plain = |text: &str| text.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
        let (value, is_lower_case) = (value.split(" #").next().unwrap_or_default().trim(), key == plain(key));
        let is_date = || {
            let date = value.split("..").next().unwrap_or_default().trim();
            !crate::date::Date::readings(date, false).is_empty() || date.starts_with("week ")
        };
        let is_key = match (&*plain(key), &*plain(value)) {
            ("draft" | "private" | "hidden", "true" | "yes")
            | ("visible" | "published" | "publish", "false" | "no") => true,
            ("mod", "quiz" | "lesson") => true,
            // In prose, these start with a capital.
            ("available" | "opens", _) if is_lower_case && is_date() => true,
            // A page may well tell one.
            ("password", _) if line.at >= head_end && answers::first_in(prose).is_none() => false,
            (key, _)
                if is_lower_case
                    && line.at < first_end
                    && !value.is_empty()
                    && keys::restricts(key, &value.into()) =>
            {
                true
            }
            (key, _) => line.at < head_end && line.text.trim().len() > key.len() && keys::may_restrict(key),
        };
        if is_key && !line.starts_item() {
            judged.has_stray_key = true;
            let hint = "front matter starts in the first line, between two lines of `---`; put this in backticks if it is text";
            judged.doubt(
                line.at,
                format!(
                    "`{}` stands outside the front matter, so it keeps nothing from students",
                    plain(key)
                ),
                hint,
            );
        }
    }
}

/// A site generator may leave out what stands between its tags.
fn templates(prose: &str, judged: &mut Judged) {
    let mut is_raw = false;
    let tags = prose.contains("{%").then(|| pattern!(r"\{%-? *([a-z_]+|#)").captures_iter(prose));
    for tag in tags.into_iter().flatten() {
        match &tag[1] {
            "raw" | "endraw" => is_raw = &tag[1] == "raw",
            name if !is_raw
                && (["if", "unless", "case", "capture", "#"].contains(&name)
                    || strsim::osa_distance(name, "comment") == 1) =>
            {
                let message = format!(
                    "mdl does not run `{{% {name} %}}`, so it cannot tell what students may see here"
                );
                judged.doubt(
                    tag.get_match().start(),
                    message,
                    "remove the tags, and put `::: teacher` … `:::` around what is private",
                );
            }
            _ => {}
        }
    }
}

fn tags(html: &str, judged: &mut Judged) {
    let lower = if html.contains('<') { html.to_ascii_lowercase() } else { return };
    if !["teach", "instructor", "hidden", "notes", "none", "private"].iter().any(|word| lower.contains(word))
    {
        return;
    }
    for tag in pattern!(r"<([a-z][a-z-]*)(\s[^<>]*)?>").captures_iter(&lower) {
        let (at, attributes) =
            (tag.get_match().start(), tag.get(2).map_or("", |attributes| attributes.as_str()));
        let classes = pattern!(r#"\sclass=(?:"([^"]*)"|'([^']*)'|(\S+))"#).captures(attributes);
        let classes = classes.map_or("", |classes| classes.extract::<1>().1[0]);
        let is_meant = |name: &str| {
            let stem =
                ["-only", "-note", "-notes"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
            ["teacher", "teachers", "instructor", "instructors", "private", "content-hidden"].contains(&stem)
                || name == "notes" && &tag[1] == "aside"
        };
        if is_meant(&tag[1]) || classes.split_whitespace().any(is_meant) {
            let hint = "put it in a comment, or in Markdown between `::: teacher` and `:::`";
            judged.doubt(at, "this element hides nothing, so students would see it", hint);
        } else if classes.split_whitespace().any(|class| ["hidden", "d-none"].contains(&class))
            || pattern!(r#"\shidden(?:\s|=|$)|display: *none"#).is_match(attributes)
        {
            let message = "this element is sent, so students can read it in the page's source";
            judged.warn(
                Severity::Warning,
                at,
                message,
                "if it is private, put it in a comment or between `::: teacher` and `:::`",
            );
        }
    }
}
