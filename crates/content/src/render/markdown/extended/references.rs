//! Numbers figures, tables, equations and theorems, and turns `@fig-name` into a link to one.

use std::collections::HashMap;

use mdl_base::diagnostic::Severity;
use mdl_base::html::edits::Edits;
use mdl_base::pattern;

use super::Expanded;
use crate::language::in_language;
use crate::source::layout::name_from;

/// The start of an id, and what such a thing is called.
const KINDS: [(&str, &str); 11] = [
    ("fig", "Figure|Abbildung|Figure|Figura|Figura|Figuur|Figura"),
    ("tbl", "Table|Tabelle|Tableau|Tabla|Tabella|Tabel|Tabela"),
    ("eq", "Equation|Gleichung|Équation|Ecuación|Equazione|Vergelijking|Equação"),
    ("thm", "Theorem|Satz|Théorème|Teorema|Teorema|Stelling|Teorema"),
    ("lem", "Lemma|Lemma|Lemme|Lema|Lemma|Lemma|Lema"),
    ("cor", "Corollary|Korollar|Corollaire|Corolario|Corollario|Gevolg|Corolário"),
    ("prp", "Proposition|Aussage|Proposition|Proposición|Proposizione|Propositie|Proposição"),
    ("def", "Definition|Definition|Définition|Definición|Definizione|Definitie|Definição"),
    ("exm", "Example|Beispiel|Exemple|Ejemplo|Esempio|Voorbeeld|Exemplo"),
    ("exr", "Exercise|Übung|Exercice|Ejercicio|Esercizio|Oefening|Exercício"),
    ("sec", ""),
];

pub fn number(expanded: &mut Expanded, elsewhere: &HashMap<String, (String, String)>, language: &str) {
    let syntax = pattern!(r"(?:[#@](?:fig|tbl|eq|thm|lem|cor|prp|def|exm|exr|sec)-[\w-]*\w)|fig-alt=");
    if !syntax.is_match(&expanded.text) {
        return;
    }
    let (text, mut edits) = (expanded.text.clone(), Edits::default());
    let (is_prose, mut counts, mut labels) =
        (super::prose(&text), HashMap::<_, usize>::new(), HashMap::new());
    for list in pattern!(r"(?m)\{([^{}\n]*)\}[ \t]*$")
        .captures_iter(&text)
        .filter(|own| is_prose(own.get_match().start()))
    {
        let (range, inside) = (list.get_match().range(), &list[1]);
        let line = text[..range.start].rfind('\n').map_or(0, |at| at + 1);
        let start = range.start - text[line..range.start].trim_start_matches([' ', '\t', '>']).len();
        let (margin, before) = (&text[line..start], text[start..range.start].trim_end());
        let id = pattern!(r"(?:^| )#(([a-z]+)-[\w-]*\w)")
            .captures(inside)
            .and_then(|own| Some((own.get(1)?.as_str(), KINDS.iter().find(|(kind, _)| *kind == &own[2])?)));
        let quoted = |name: &str| {
            let value = inside.split_once(&format!("{name}="))?.1;
            value.strip_prefix(['"', '\''])?.split(&value[..1]).next()
        };
        let numbered = id.map(|(id, (kind, names))| {
            let count = *counts.entry(*kind).and_modify(|count| *count += 1).or_insert(1);
            let label = if *kind == "sec" {
                before.trim_start_matches(['#', ' ']).into()
            } else {
                format!("{} {count}", in_language(names, language))
            };
            labels.insert(id.to_owned(), label.clone());
            (format!("<span id=\"{id}\"></span>"), label, count)
        });
        let caption = |words: &str| match &numbered {
            Some((_, label, _)) => format!("**{label}{}** {words}", if words.is_empty() { "" } else { ":" }),
            None => words.to_owned(),
        };
        let image = pattern!(r"^!\[(.*)\]\(.*\)$").captures(before).and_then(|own| own.get(1));
        match (image, &numbered) {
            (Some(words), _) if numbered.is_some() || quoted("fig-alt").is_some() => {
                let alt = quoted("fig-alt").map(|alt| alt.replace(['[', ']'], ""));
                alt.into_iter()
                    .for_each(|alt| edits.replace(start + words.start()..start + words.end(), alt));
                edits.insert(range.end, format!("\n{margin}\n{margin}{}\n{margin}", caption(words.as_str())));
            }
            (_, Some((anchor, _, count))) if before.ends_with("$$") => {
                edits.replace(start + before.len() - 2..range.end, format!("\\tag{{{count}}}$$ {anchor}"));
            }
            (_, Some((anchor, ..))) if before.starts_with(":::") => {
                let name = quoted("name").unwrap_or_default();
                edits.insert(range.end, format!("\n{margin}{anchor}{}\n{margin}", caption(name)));
            }
            (_, Some((anchor, ..)))
                if let Some(words) = before.strip_prefix(": ").or(before.strip_prefix("Table: ")) =>
            {
                edits.replace(start..range.end, format!("\n{margin}{anchor}{}", caption(words)));
            }
            _ => {}
        }
    }
    for found in pattern!(r"(\[?)\B@(([a-zA-Z]+)-[\w-]*\w)(\]?)").captures_iter(&text) {
        let (Some(id), kind) = (found.get(2).filter(|id| is_prose(id.start() - 1)), found[3].to_lowercase())
        else {
            continue;
        };
        let name = format!("{kind}{}", &id.as_str()[kind.len()..]);
        let range = if found[1].len() == found[4].len() {
            found.get_match().range()
        } else {
            id.start() - 1..id.end()
        };
        match labels.get(&name) {
            Some(label) => edits.replace(range, format!("[{label}](#{name})")),
            None if let Some((path, label)) = elsewhere.get(&name) => {
                let names = KINDS.iter().find(|(own, _)| *own == kind).map_or("", |(_, names)| names);
                let stem = std::path::Path::new(path).file_stem().unwrap_or_default().to_string_lossy();
                let words = match &*kind {
                    "sec" => label.clone(),
                    _ => format!("{} {label} ({})", in_language(names, language), name_from(&stem)),
                };
                edits.replace(range, format!("[{words}](<{path}#{name}>)"));
            }
            None if KINDS.iter().any(|(own, _)| *own == kind) => {
                let message =
                    format!("no text for students has the id `{name}`, or several do, so they see `@{name}`");
                expanded.note(
                    Severity::Warning,
                    range.start,
                    message,
                    format!("link to it as in `[the figure](other.md#{name})`"),
                );
            }
            None => {}
        }
    }
    expanded.apply(edits);
}
