//! Footnotes and link definitions that nothing public cites. No page shows them, but their files would be sent.

use std::collections::HashSet;

use mdl_base::pattern;

use super::line::Line;
use super::{Form, Judged};

pub fn find(prose: &str, judged: &mut Judged) {
    if !prose.contains("]:") {
        return;
    }
    let label = |written: &str| written.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let (lines, mut definitions, mut next): (Vec<_>, Vec<_>, _) =
        (Line::from(prose, 0).collect(), Vec::new(), 0);
    let mut may_start = true;
    while let Some(line) = lines.get(next) {
        next += 1;
        let found =
            pattern!(r#"^(?:[ \t]*\[(\^[^\]\s]+)\]:| {0,3}\[([^\]]+)\]: *(?:<[^>]*>|\S+)(?: +["'(].*)? *$)"#)
                .captures(line.text);
        // Markdown has no comments, so people write `[//]: # (text)`, also where no definition can stand.
        let found = found
            .filter(|found| may_start || found.get(1).is_some() || ["//", "comment"].contains(&&found[2]));
        may_start = found.is_some() || line.is_blank();
        let Some(name) = found.and_then(|found| found.get(1).or(found.get(2))) else { continue };
        let mut end = line.end();
        while let Some(more) = lines.get(next).filter(|_| name.as_str().starts_with('^')) {
            let is_lazy = !lines[next - 1].is_blank() && more.text.starts_with(char::is_alphanumeric);
            if !more.is_blank() && more.indent() < 2 && !is_lazy {
                break;
            }
            (end, next) = (if more.is_blank() { end } else { more.end() }, next + 1);
        }
        definitions.push((label(name.as_str()), line.at..end, line.at + name.end()));
    }
    let own: HashSet<_> = definitions.iter().map(|(.., label_end)| *label_end).collect();
    let cited = pattern!(r"\[([^\[\]]+)\]").captures_iter(prose).filter_map(|found| found.get(1));
    let cited: HashSet<_> =
        cited.filter(|name| !own.contains(&name.end())).map(|name| label(name.as_str())).collect();
    for (_, range, _) in
        definitions.into_iter().filter(|(name, ..)| !cited.contains(name) && !name.contains(char::is_control))
    {
        judged.withhold(range.clone(), range, Form::Lines);
    }
}
