//! A Jupyter notebook as a page: the Markdown of its cells and outputs, and the notebook that students get.

use std::sync::Arc;

use base64::prelude::*;
use mdl_base::names::PLUGINFILE;
use mdl_base::pattern;
use serde_json::{Value, json};
use sha1::{Digest, Sha1};

use super::markdown::extended::{Expanded, fenced, html_output};
use crate::audience::contents::{self, Hidden};
use crate::audience::text::{self, Rules};
use crate::source::notebook::{self, text_of};

const PICTURES: [(&str, &str); 4] =
    [("image/png", "png"), ("image/jpeg", "jpg"), ("image/gif", "gif"), ("image/svg+xml", "svg")];

#[derive(Default)]
pub struct Notebook {
    /// It has yet to be judged, as any text.
    pub markdown: String,
    pub pictures: Vec<(String, Arc<[u8]>)>,
    /// Without what is hidden.
    pub public: String,
    /// The sources that are left out.
    pub hidden: Vec<String>,
    /// The numbers of the cells with an output that needs a script.
    pub scripted: Vec<usize>,
}

impl Notebook {
    pub fn of(json: &Value, rules: &Rules) -> Self {
        let language = json["metadata"]["kernelspec"]["language"]
            .as_str()
            .or(json["metadata"]["language_info"]["name"].as_str());
        let language =
            language.unwrap_or("python").to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let (mut own, mut cells) = (Self::default(), Vec::new());
        let (_, skipped) = notebook::head(json);
        for (index, cell) in json["cells"].as_array().into_iter().flatten().enumerate() {
            let (typed, hidden) = (text_of(&cell["source"]), contents::hidden_of_cell(cell, rules));
            let (source, mut public) = (if index == 0 { &typed[skipped..] } else { &*typed }, cell.clone());
            own.hidden.extend(hidden.contains(&Hidden::Input).then(|| source.into()));
            match cell["cell_type"].as_str() {
                _ if hidden.contains(&Hidden::Input) && hidden.contains(&Hidden::Output) => {
                    // A solution may start or end in it, and go on in other cells.
                    let marker = pattern!(r"(?m)^#+ *(?:BEGIN|END) SOLUTION *$").find_iter(source);
                    own.markdown.extend(marker.map(|line| format!("{}\n\n", line.as_str())));
                    continue;
                }
                Some("code") => {
                    let shown = if hidden.contains(&Hidden::Input) { "" } else { source };
                    public["source"] = Expanded::of_code(shown).text.into();
                    if !shown.trim().is_empty() {
                        own.markdown += &format!("{}\n\n", fenced(&format!("{{{language}}}"), shown));
                    }
                    if hidden.contains(&Hidden::Output) {
                        public["outputs"] = json!([]);
                    }
                    public["outputs"]
                        .as_array()
                        .into_iter()
                        .flatten()
                        .for_each(|output| own.add_output(output, index + 1));
                    let outputs = public["outputs"].as_array_mut().into_iter().flatten();
                    outputs.filter_map(|own| own.get_mut("traceback")).for_each(|lines| *lines = json!([]));
                }
                Some("markdown") => {
                    let mut text = source.to_owned();
                    for (name, data) in cell["attachments"].as_object().into_iter().flatten() {
                        text = text
                            .replace(&format!("attachment:{name}"), &own.picture(data).unwrap_or_default());
                    }
                    own.markdown += &format!("{text}\n\n");
                    let judged = Expanded::public_part(&typed, rules);
                    public["source"] = judged.text.into();
                    if !judged.withheld.is_empty() {
                        public.as_object_mut().map(|cell| cell.remove("attachments"));
                    }
                }
                // A raw cell is not shown, but its markers count.
                _ => {
                    let judged = text::judge(source, rules);
                    own.markdown.extend(
                        (judged.is_doubtful() || judged.has_stray_key).then(|| format!("{source}\n\n")),
                    );
                    continue;
                }
            }
            public["metadata"] = json!({});
            cells.push(public);
        }
        // What is private may run over several cells, and then the download cannot do without it.
        let is_unclosed = |cell: &Value| match text_of(&cell["source"]) {
            source if cell["cell_type"] == "code" => text::judge_code(&source).is_doubtful(),
            source => text::judge(
                source.get(if *cell == json["cells"][0] { skipped } else { 0 }..).unwrap_or_default(),
                rules,
            )
            .is_doubtful(),
        };
        if !json["cells"].as_array().into_iter().flatten().any(is_unclosed) {
            let metadata = json!({"kernelspec": json["metadata"]["kernelspec"], "language_info": json["metadata"]["language_info"]});
            let metadata: serde_json::Map<_, _> = metadata
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(_, own)| !own.is_null())
                .map(|(key, own)| (key.clone(), own.clone()))
                .collect();
            own.public = json!({"cells": cells, "metadata": metadata, "nbformat": json["nbformat"], "nbformat_minor": json["nbformat_minor"]}).to_string();
        }
        own
    }

    /// The address of the picture among `data`, which has one value for each media type.
    fn picture(&mut self, data: &Value) -> Option<String> {
        let (content, extension) =
            PICTURES.iter().find_map(|(kind, extension)| Some((text_of(data.get(kind)?), extension)))?;
        let bytes = if *extension == "svg" {
            content.into_bytes()
        } else {
            BASE64_STANDARD.decode(content.split_whitespace().collect::<String>()).ok()?
        };
        let name = format!("output-{}.{extension}", &format!("{:x}", Sha1::digest(&bytes))[..8]);
        self.pictures.push((name.clone(), bytes.into()));
        Some(format!("{PLUGINFILE}{name}"))
    }

    fn add_output(&mut self, output: &Value, cell: usize) {
        let (data, of) = (&output["data"], |kind: &str| output["data"].get(kind).map(text_of));
        let html = of("text/html").map(|html| html_output(&html));
        let is_scripted = html == Some(None)
            || data.as_object().into_iter().flatten().any(|(kind, _)| {
                kind.starts_with("application/") && kind.contains(['+', 'j']) && kind != "application/json"
            });
        self.scripted.extend((is_scripted && !self.scripted.contains(&cell)).then_some(cell));
        let printed = |text: &str| {
            fenced(
                "output",
                &pattern!(r"\x1b\[[0-9;?]*[a-zA-Z]|[^\n]*\r(?:[^\n]|$)").replace_all(
                    text,
                    |found: &regex::Captures<'_>| {
                        found[0].rsplit_once('\r').map_or(String::new(), |(_, rest)| rest.into())
                    },
                ),
            )
        };
        let shown = match output["output_type"].as_str() {
            Some("stream") => Some(printed(&text_of(&output["text"]))),
            // The lines of a traceback are code, which may be that of a hidden cell.
            Some("error") => {
                Some(printed(&format!("{}: {}", text_of(&output["ename"]), text_of(&output["evalue"]))))
            }
            _ => (self.picture(data).map(|address| format!("![]({address})")))
                .or(html.flatten())
                .or_else(|| of("text/markdown").or(of("text/latex")))
                .or_else(|| of("text/plain").map(|text| printed(&text))),
        };
        self.markdown.extend(shown.map(|shown| shown + "\n\n"));
    }
}
