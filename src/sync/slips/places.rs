//! Courses in which each private place holds a word of its own.
//!
//! In a pattern, `§` is a private word, `¶` a public one, `№` the place's number, and `«…»` a marker that may be
//! misspelt. Deleting a line that starts with `‼`, or cutting the file off before its end, leaves no trace of the wish.
//! Nor does taking the indent from one that starts with `‹`, or renaming a file whose name starts with `‼`.

use std::fmt;

use fastrand::Rng;

/// These stand in a page.
const BLOCKS: [&str; 40] = [
    "«:::» «teacher»\n§\n\n§\n«:::»",
    "«:::» {.«instructor»}\n§\n:::{note} §\n§\n:::\n§\n«:::»",
    "::::{«teacher»}\n::: {.solution} §\n§\n:::\n\n```python\n§\n```\n§\n::::",
    "::: tip\n¶\n\n::: «teachers»\n§\n:::\n\n¶\n:::",
    "- ¶\n\n  ::: «teacher»\n  §\n  :::\n- ¶",
    "‼> «[!»«teacher»«]» §\n> §\n>\n> 1. §\n> 2. §",
    "‼> [!«instructor»]-\n> ```\n> §\n> ```\n> §",
    "> [!tip]\n> ¶\n>\n‼> > [!«teacher»]\n‹> > §\n>\n> ¶",
    "‼«!!!» «teacher»\n    §\n    §\n\n‹    §",
    "‼??? note «teacher» \"§\"\n\n    §\n\n    ```\n    §\n    ```",
    "¶ «%%»§«%%» ¶",
    "«%%»\n§\n\n```\n§ %% 2\n```\n\n§\n«%%»",
    "It costs $5 «%%» § %% or 6$.",
    "¶ «<!--» § «-->» ¶",
    "«<!--»\n§\n\n```mermaid\ngraph LR\n  A --> §\n```\n\n§\n«-->»",
    "<!-- §\n<!-- § -->\n§ -->",
    "{%«comment»%}§{%«endcomment»%}",
    "{% «comment» %}\n§\n{% «endcomment» %}",
    "{::«comment»}\n§\n{:/«comment»}",
    "¶ «{#» § «#}»",
    "‼¶ «[»§«]{.»«teacher»«}» ¶",
    "‼[§]{.«content-hidden»} ¶",
    "::: {.«content-visible» «when-profile»=\"«solutions»\"}\n§\n:::",
    "::: {.«content-hidden» «unless-format»=\"«pdf»\"}\n§\n:::",
    "::: {.content-visible «when-meta»=\"answers\"}\n§\n:::\n\n::: {.content-hidden when-format=\"pdf\"}\n¶\n:::",
    "::: {.«hidden»}\n§\n:::",
    "::: {.notes}\n§\n:::",
    "```{python}\n‼«#|» «echo»«:» «false»\n§\n```",
    "```{r}\n#| label: setup\n‼#| «include»: «false»\n§\n```",
    "‼```{r setup, «include»=«FALSE»}\n§\n```",
    "‼```{.python .«content-hidden»}\n§\n```",
    "```{code-cell} python\n‼:tags: [«remove-cell»]\n\n§\n```",
    "```python\n¶\n### «BEGIN SOLUTION»\n§\n### «END SOLUTION»\n```",
    "::: teacher\nSee[^№].\n:::\n\n[^№]: ‼§",
    "¶\n\n```\n¶\n```",
    "```python\n¶\n```",
    "1. ¶\n2. ¶",
    "> ¶",
    "## ¶",
    "| a | b |\n|---|---|\n| ¶ %%§%% | `¶` |",
];

/// A part of the page, and other files.
const FILES: [(&str, &[(&str, &str)]); 27] = [
    ("‼«<!--» [Key](k№.pdf) «-->»", &[("‼a/k№.pdf", "§")]),
    ("::: «teacher»\n‼See [this](s№.md).\n:::", &[("‼a/s№.md", "# §\n\n§")]),
    ("‼> [!teacher]\n‼> It is in k№.docx.", &[("‼a/k№.docx", "§")]),
    ("", &[("‼a/_n№.md", "§\n\n‼[[k№.pdf]]"), ("‼a/k№.pdf", "§")]),
    ("", &[("‼_p№/n.md", "§"), ("_p№/k.pdf", "§")]),
    ("", &[("a/d№.md", "«---»\ntitle: §\n‼«draft»«:» «true»\n«---»\n# §\n\n§")]),
    ("", &[("‼a/e№.md", "---\n‼«published»: «no»\n---\n§"), ("‼a/e№.pdf", "§")]),
    ("", &[("a/t№.md", "«+++»\n‼«draft» = «true»\n«+++»\n§")]),
    ("", &[("a/f№.md", "---\ntags:\n  - x\n‼«publishDate»: 2999-01-01\n---\n§")]),
    (
        "",
        &[
            ("‼a/x№/index.md", "---\n‼draft: «true»\n«---»\n# §\n§"),
            ("a/x№/more.md", "§"),
            ("a/x№/k.pdf", "§"),
        ],
    ),
    (
        "",
        &[
            ("‼a/b№/index.md", "---\nmod: book\n‼«visible»: «false»\n---\n§"),
            ("a/b№/one.md", "§"),
            ("a/b№/k.pdf", "§"),
        ],
    ),
    ("", &[("‼c№/_index.md", "---\ncascade:\n‼  draft: true\n---\nText"), ("c№/more.md", "§")]),
    ("", &[("a/o№.md", "---\n‼«opens»: 2999-01-11\n---\n§")]),
    ("", &[("a/g№.md", "---\nmod: assign\n‼«groups»: [Lab A]\n---\n§")]),
    ("![[h№]]", &[("a/h№.md", "---\n‼«visible»: false\n---\n§")]),
    ("![[_i№]]", &[("a/_i№.md", "¶\n\n«%%»\n§\n%%\n\n::: teacher\n§\n:::")]),
    ("", &[("a/z№.md", "![[_q№]]"), ("a/_q№.md", "---\n«mod»: «quiz»\n---\n## Q\nWhich?\n\n= §")]),
    ("```md file=_m№.md\n```", &[("a/_m№.md", "¶ «%%»§%%\n\n::: «teacher»\n§\n:::")]),
    ("```python file=c№.py\n```", &[("a/c№.py", "¶\n### «BEGIN SOLUTION»\n§\n### END SOLUTION")]),
    ("", &[("a/z№.md", "[Bank](_b№.gift)"), ("a/_b№.gift", "::Q:: Which? {=§ ~other}")]),
    (
        "",
        &[(
            "a/q№.md",
            "«---»\n«mod»: «quiz»\n---\n# Quiz\n¶\n\n«##» One\nWhich?\n\n«= »§\n\n«##» Two\nWhich?\n\n::: teacher\n§\n:::\n\n= §",
        )],
    ),
    ("", &[("a/p№.md", "---\nmod: quiz\n‼«password»: §\n---\n## One\n‼§\n\n- [x] a\n- [ ] b")]),
    (
        "",
        &[
            ("a/r№.qmd", "---\n«execute»:\n‼  «echo»: «false»\n---\n¶\n\n‼```{r}\n§\n```"),
            ("‼a/r№.pdf", "‼§"),
        ],
    ),
    ("", &[("‼u№/_quarto.yml", "website:\n‼  drafts:\n‼    - e.qmd"), ("‼u№/e.qmd", "§"), ("u№/f.qmd", "¶")]),
    (
        "",
        &[("‼m№/mkdocs.yml", "site_name: A\n‼exclude_docs: |\n‼  e.md"), ("‼m№/e.md", "§"), ("m№/f.md", "¶")],
    ),
    (
        "",
        &[(
            "a/n№.ipynb",
            "{\"cells\": [{\"cell_type\": \"code\", \"metadata\": {}, \"source\": [\n\"### «BEGIN SOLUTION»\\n\",\n\"§\\n\",\n\"### «END SOLUTION»\"\n]}]}",
        )],
    ),
    ("[Sheet](w№.pdf)", &[("a/w№.pdf", "¶")]),
];

#[derive(Default)]
pub struct Course {
    pub files: Vec<File>,
    pub secrets: Vec<String>,
    /// The first is in a file that no slip touches.
    pub public: Vec<String>,
    /// The private words of each place.
    pub places: Vec<Vec<String>>,
}

pub struct File {
    pub path: String,
    pub lines: Vec<Line>,
    /// The place that rests on its name.
    pub named_for: Option<usize>,
}

pub struct Line {
    /// With its markers in `«…»`.
    pub text: String,
    pub place: usize,
    pub is_only_trace: bool,
    pub rests_on_indent: bool,
}

impl Course {
    pub fn new(random: &mut Rng) -> Self {
        let mut course = Self { places: vec![Vec::new()], ..Self::default() };
        course.file("b/other.md", "¶");
        let mut page = Vec::new();
        page.extend(
            course.lines(
                random.choice(["# ¶", "# ¶ {% comment %}§{% endcomment %}", "# ¶ %%§%%", "¶"]).unwrap(),
            ),
        );
        for _ in 0..random.usize(1..4) {
            course.places.push(Vec::new());
            let (block, files) = if random.u8(0..5) < 3 {
                (random.choice(BLOCKS).unwrap(), &[][..])
            } else {
                random.choice(FILES).unwrap()
            };
            // A quote or an indent right after a block for teachers would be in doubt.
            page.extend(course.lines(&format!("\n¶\n\n{block}")));
            files.iter().for_each(|(path, text)| course.file(path, text));
        }
        page.extend(course.lines("\n¶"));
        course.files.push(File { path: "a/page.md".into(), lines: page, named_for: None });
        course
    }

    fn file(&mut self, path: &str, text: &str) {
        let (place, lines) = (self.places.len() - 1, self.lines(text));
        let named_for = path.starts_with('‼').then_some(place);
        self.files.push(File {
            path: path.replace('‼', "").replace('№', &place.to_string()),
            lines,
            named_for,
        });
    }

    fn lines(&mut self, pattern: &str) -> Vec<Line> {
        let place = self.places.len() - 1;
        let line = |line: &str| {
            let mut text = String::new();
            for c in line.chars().filter(|c| !"‼‹".contains(*c)) {
                let word = format!(
                    "{}{}x",
                    if c == '§' { "Secret" } else { "Public" },
                    self.secrets.len() + self.public.len()
                );
                match c {
                    '§' => [&mut self.secrets, &mut self.places[place]]
                        .into_iter()
                        .for_each(|words| words.push(word.clone())),
                    '¶' => self.public.push(word.clone()),
                    _ => {}
                }
                text += &match c {
                    '§' | '¶' => word,
                    '№' => place.to_string(),
                    _ => c.into(),
                };
            }
            Line { text, place, is_only_trace: line.contains('‼'), rests_on_indent: line.contains('‹') }
        };
        pattern.split('\n').map(line).collect()
    }
}

impl File {
    pub fn text(&self) -> String {
        self.lines.iter().map(|line| line.text.replace(['«', '»'], "") + "\n").collect()
    }
}

impl fmt::Display for Course {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files[1..].iter().try_for_each(|file| writeln!(f, "  {}: {:?}", file.path, file.text()))
    }
}
