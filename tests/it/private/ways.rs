//! Ways in which teachers keep something from students, some of them with a slip. No student may get a `SECRET`.

pub struct Way {
    pub files: &'static [(&'static str, &'static str)],
    /// Whether it is an error.
    pub is_held: bool,
}

macro_rules! ways {
    ($($verdict:ident $($name:literal: $text:literal)+;)*) => {
        [$(Way { files: &[$(($name, $text)),+], is_held: ways!(@$verdict) }),*]
    };
    (@hidden) => { false };
    (@held) => { true };
}

/// Each is the content of a section. `SHOWN` has to arrive.
pub const OF_PAGES: [Way; 139] = ways! {
    hidden "a.md": "---\npublish: 2049-05-01\n---\nSECRET";
    held "a.md": "---\ntitle: A\n---\navailable: 2049-05-01\n\nSECRET";
    hidden "a.md": "SHOWN\n\n::: teacher\nSECRET\n:::" "a (1).pdf": "SECRET";
    held "a.md": "![[task7]]" "_solutions/task7.md": "SECRET";
    held "a.md": "![[cell7.svg]]" "x/index.md": "---\nvisible: false\n---" "x/cell7.svg": "SECRET";
    hidden "a.md": "---\nsettings: { visible: 0 }\n---\nSECRET";
    held "a.typ": "metadata((draft: true)) <frontmatter>\nSECRET";
    held "a.typ": "#metadata((mod: \"page\")) <frontmatter>\n#metadata((draft: true))\nSECRET";
    hidden "a.typ": "#metadata((mod: \"page\", visible: false)) <frontmatter>\nSECRET";
    held "a.md": "Task %%%% SECRET %%%%";
    held "a.md": "Task\n\n%%%%\nSECRET\n%%%%";
    held "a.md": "Task % % SECRET % %";
    held "a.md": "---\ndraft\n---\nSECRET";
    held "a.md": "<!-- draft: true -->\nSECRET";
    held "a.md": "---\ntitle: A\ndraft\n---\nSECRET";
    held "a.md": "---\ndraft true\n---\nSECRET";
    held "a.md": "---\nvisible; false\n---\nSECRET";
    held "a.md": "::: teach\nSECRET\n:::";
    hidden "a.md": "SHOWN\n\n```sql\nSECRET -- SOLUTION\nSECRET /* SOLUTION */\nSECRET % SOLUTION\nSECRET # SOLUTION (2 points)\n```";
    held "a.typ": "#metadata((mod: \"page\"))<frontmatter>\n#include \"x/b.typ\"" "x/index.md": "---\nvisible: false\n---" "x/b.typ": "SECRET";
    held "a.md": "---\nmod: assign\npdf: x/b.typ\n---\nTask" "x/index.md": "---\nvisible: false\n---" "x/b.typ": "SECRET";
    hidden "a.qmd": "---\nexecute:\n  echo: false\n---\nSHOWN\n\n{{< include _c.qmd >}}" "_c.qmd": "Code\n\n```{r}\nSECRET\n```";
    held "a.qmd": "{{< include _s.qmd >}}\n\n```{r}\nSECRET\n```" "_s.qmd": "```{r}\nknitr::opts_chunk$set(echo = FALSE)\n```";
    hidden ".mdlignore": "\"a.pdf\"\nb [2].pdf" "a.pdf": "SECRET" "b [2].pdf": "SECRET";
    hidden "a.pdf.md": "---\ndraft: true\n---\nSoon" "a.pdf": "SECRET";
    held "a.md": "```\na\n    ```\n\n%%\nSECRET\n\n```\nb %% 2\n```\n\nc\n%%";
    held "a.md": "![[task9]]" "_tasks/task9.md": "Task" "_solutions/task9.md": "SECRET";
    hidden "a.md": "![[task8]]" "x/y/task8.md": "---\nvisible: true\n---\nTask" "_solutions/task8.md": "SECRET";
    hidden "x/_quarto.yml": "project:\n  output-dir: out" "x/out/a/d.pdf": "SECRET";
    hidden ".gitignore": "_*\nmine.md" "_mine.md": "[a](a.pdf)" "mine.md": "---\ndraft: true\n---\n[b](b.pdf)" "a.pdf": "SECRET" "b.pdf": "SECRET";
    held "a.md": "Task\n\n> [!teacher]\n> Solution:\n\n```\nSECRET\n```";
    held "a.typ": "// draft: true\nSECRET";
    held "a.md": "Task\n\n<!-- TEACHER ONLY BELOW -->\nSECRET";
    hidden "a.md": "SHOWN <!-- [Key](key.pdf) -->" "key.pdf": "SECRET";
    hidden "_note.md": "[Key](key.pdf)" "key.pdf": "SECRET";
    hidden "a.md": "---\n# attachments: [key.pdf]\n---\nSHOWN" "key.pdf": "SECRET";
    hidden "a.md": "SHOWN\n\n::: teacher\n[b](b.md), and c.typ\n:::" "b.md": "SECRET" "c.typ": "SECRET";
    hidden "exam.md": "---\ndraft: true\n---\nSECRET" "exam.pdf": "SECRET";
    hidden "exam.qmd": "SHOWN" "exam.pdf": "SECRET";
    hidden "_exam.md": "SECRET" "exam.pdf": "SECRET";
    hidden "_exam.md": "SECRET" "2-exam.pdf": "SECRET";
    hidden "02-exam.md": "---\nvisible: false\n---\nSECRET" "exam.pdf": "SECRET";
    hidden "exam/index.md": "---\ndraft: true\n---\nSECRET" "exam/b.md": "SECRET" "exam/c.pdf": "SECRET";
    hidden "exam/index.md": "---\nvisible: false\n---\nSECRET" "exam/b.md": "SECRET" "exam/c.pdf": "SECRET";
    held "a.md": "---\ndraft: true\n--\n# Exam\nSECRET";
    hidden "a.md": "---\npublished: no\n---\nSECRET" "b.md": "---\npublish: \"false\"\n---\nSECRET";
    hidden "a.md": "+++\npublishDate = 2999-01-01T08:00:00Z\n+++\nSECRET" "b.md": "---\npublishDate: 2001-01-01\n---\nSHOWN";
    hidden "x/_index.md": "---\ncascade:\n  draft: true\n---\nSECRET" "x/b.md": "SECRET";
    hidden "_quarto.yml": "website:\n  drafts:\n    - a.qmd" "a.qmd": "SECRET" "b.qmd": "SHOWN";
    hidden "x/_metadata.yml": "draft: true" "x/a.qmd": "SECRET";
    hidden "x/mkdocs.yml": "exclude_docs: |\n  a.md\nx: !!python/name:a.b" "x/docs/a.md": "SECRET" "x/docs/b.md": "SHOWN" "x/c.md": "SECRET" "x/list.xlsx": "SECRET";
    hidden "_config.yml": "exclude: [x]" "x/a.md": "SECRET";
    hidden "a.md": "---\ndarft: true\n---\nSECRET";
    held "a.md": "---\nmod: assign\ngroups: Lab A, Lab B\n---\nSECRET";
    held "a.md": "---\noverrides:\n  Lab B: { due: week 5 mon }\n---\nSECRET";
    held "a.md": "# T\n## Ports\nSelect the port of DNS.\n\n- [x] SECRET\n- [ ] b";
    held "a.md": "# T\n## Ports\nDNS uses {{*SECRET|80}}";
    held "a.md": "---\nmod: assign\n---\n# T\n## Q\nWhich?\n\n- [x] SECRET\n- [ ] b";
    held "a.md": "---\navailble: week 3\n---\nSECRET";
    held "a.md": "---\nsolutions: after due\n---\nTask\n\n::: solution\nSECRET\n:::";
    hidden "a.md": "---\nsolutions: true\ngroup: lectures\npublisher: Springer\n---\nSHOWN";
    held "a.md": "---\nopens: 11/01/2027\n---\nSECRET";
    held "x/index.md": "---\nmod: subsection\nopens: 11/01/2027\n---\nSECRET" "x/a.md": "SECRET";
    held "a.md": "!!! teacher\nSECRET";
    held "a.md": "> [!teacher] Answers\n1. SECRET";
    held "a.md": "::: teacher-only\nSECRET\n:::";
    held "a.md": "::: instructors\nSECRET\n:::";
    held "a.md": "::: {.techer}\nSECRET\n:::";
    held "a.md": "> [!teacher-note]\n> SECRET";
    hidden "a.md": "SHOWN\n\n!!! note teacher\n    SECRET";
    hidden "a.md": "SHOWN\n\n:::{teacher}\nSECRET\n:::";
    hidden "a.md": "SHOWN [SECRET]{.teacher}";
    hidden "a.md": "- ::: instructor\n  SECRET\n  :::\n- SHOWN";
    held "a.md": "---\nmod: page\nmarkdown: moodle\n---\n::: instructor\nSECRET\n:::";
    hidden "a.md": "::: teacher\n:::{note} Title\nSECRET\n:::\n::: {.solution} Title\nSECRET\n:::\nSECRET\n:::\nSHOWN";
    hidden "a.md": "SHOWN $5 %% SECRET %% or 6$";
    hidden "a.md": "SHOWN\n\n    <!-- SECRET -->";
    hidden "a.md": "<!--\n```mermaid\ngraph LR\nA --> SECRET\n```\nSECRET\n-->\nSHOWN";
    hidden "a.md": "SHOWN {%comment%}SECRET{%endcomment%} {::comment}SECRET{:/comment} {# SECRET #}";
    hidden "a.md": "# Sums {% comment %}SECRET{% endcomment %}\n\nSHOWN";
    hidden "a.qmd": "::: {.content-visible when-profile=\"key\"}\nSECRET\n:::\n::: {.content-visible when-meta=\"key\"}\nSECRET\n:::\nSHOWN";
    hidden "a.qmd": "SHOWN [SECRET]{.content-hidden}\n\n```{.python .content-hidden}\nSECRET\n```";
    hidden "a.qmd": "::: {.hidden}\nSECRET\n:::\n::: {.notes}\nSECRET\n:::\nSHOWN";
    hidden "a.qmd": "SHOWN\n```{python}\n#| echo: false\nSECRET\n```\n```{r}\n#| include: false\nSECRET\n```\n```{r include=FALSE}\nSECRET\n```";
    hidden "a.qmd": "---\nexecute: {echo: false}\n---\nSHOWN\n```{r}\nSECRET\n```";
    hidden "a.qmd": "::: {.content-hidden when-format=\"pdf\"}\nSHOWN\n:::";
    held "a.ipynb": r#"{"cells": [{"cell_type": "code", "metadata": {"nbgrader": {"solution": true}}, "source": ["SECRET"]}]}"#;
    held "a.ipynb": r#"{"cells": [{"cell_type": "code", "metadata": {"tags": ["remove-cell"]}, "source": "SECRET"}]}"#;
    hidden "a.md": "SHOWN\n```python file=b.py\n```" "b.py": "a = 1\n### BEGIN SOLUTION\nSECRET\n### END SOLUTION\n";
    held "a.md": "![[_old]]" "_old.md": "---\nmod: quiz\n---\n## Q\n- [x] SECRET\n- [ ] b";
    hidden "a.md": "SHOWN ![[_old]] ![[x]]" "_old.md": "---\ndraft: true\n---\nSECRET" "x.md": "---\nvisible: false\n---\nSECRET";
    hidden "a.md": "```md file=_notes.md\n```" "_notes.md": "SHOWN %%SECRET%%\n\n::: teacher\nSECRET\n:::";
    hidden "a.md": "SHOWN [a](_sol.md)" "_sol.md": "Text %%SECRET%%";
    held "a.md": "[a](_bank.gift)" "_bank.gift": "Which? {=SECRET ~b}";
    held "a.typ": "#metadata((draft: true))\nSECRET" "b.typ": "#metadata((draft: true)) <frontmater>\nSECRET" "c.typ": "---\ndraft: true\n---\nSECRET";
    hidden "_a.typ": "#if false [#include \"b.typ\"]" "b.typ": "SECRET";
    hidden "a.typ": "#metadata((mod: \"page\")) <frontmatter>\nSHOWN #if false [#include \"b.typ\"; #link(\"c.pdf\")[key]]" "b.typ": "SECRET" "c.pdf": "SECRET";
    hidden "x.Rmd": "---\ndraft: true\n---\nSECRET" "x.html": "<p>SECRET</p>" "x.pdf": "SECRET";
    hidden "x.Rmd": "::: teacher\n[Key](k.pdf)\n:::" "k.pdf": "SECRET";
    held "a.ipynb": r#"{"cells": [{"cell_type": "code", "metadata": {"tags": ["solution"]}, "source": "SECRET"}]}"# "a.html": "<p>SECRET</p>" "a.pdf": "SECRET";
    hidden "bank.gift": "Which? {=SECRET ~b}" "bank.pdf": "SECRET";
    hidden "e.yaml": "draft: true" "e.pdf": "SECRET";
    hidden "x/_index.md": "---\ndraft: true\n---\nSECRET" "x/index.md": "SECRET" "x/a.md": "SECRET";
    hidden "x/mkdocs.yml": "exclude_doc:\n  a.md\n  c.md" "x/docs/a.md": "SECRET" "x/docs/b.md": "SHOWN" "x/docs/c.md": "SECRET";
    hidden ".mdlignore": "./a.md\nb.md # the key\n  c.pdf\nx\\d.md" "a.md": "SECRET" "b.md": "SECRET" "c.pdf": "SECRET" "x/d.md": "SECRET";
    hidden "x/_metadata.yml": "visible: false" "x/a.qmd": "SECRET";
    hidden "_quarto.yml": "project:\n  render:\n    - \"*.md\"\n    - !a.md" "a.md": "SECRET";
    held "a.md": "```py file=_c.py prat=stub\n```" "_c.py": "# [start:stub]\na\n# [end:stub]\nSECRET";
    hidden "e.md": "---\nvisible: false\nkey: k.pdf\n---\n![[p]]" "p.md": "SECRET" "k.pdf": "SECRET";
    hidden "e.md": "---\nvisible: false\n---\n![[p]]" "p.md": "SHOWN" "a.md": "[On](p.md)";
    held "e.typ": "#metadata((draft: true) <frontmatter>\n#include \"p.typ\"" "p.typ": "SECRET";
    hidden "a.md": "SHOWN <!-- [Key](lab1-awnser.pdf), lab1_key.pdf -->" "lab1-anwser.pdf": "SECRET" "lab1-key.pdf": "SECRET";
    hidden "x/00-index.md": "---\ndraft: true\n---\nSECRET" "x/a.md": "SECRET";
    held "a.typ": "::: teacher\nSECRET\n:::" "b.typ": "Text\n% SECRET" "c.typ": "Text %% SECRET %%";
    held "a.md": "---\nrelease_date: 2999-01-11\n---\nSECRET";
    hidden "a.qmd": "SHOWN\n```{python}\nx = SECRET #| hide_line\n```";
    held "a.md": "---\ntags: [private]\n---\nSECRET";
    held "a.md": "# All\n\n::: teacher\nSECRET\n:::";
    hidden "a.md": "SHOWN {>> SECRET <<} $$a % SECRET\n$$";
    held "a.md": "%%\nOld. %%SECRET%% Rest.\n%%";
    held "a.md": "%% Old %%SECRET%% Rest %%";
    held "a.md": "%%\nOld\n\n%%\nSECRET\n%%\n\nRest\n%%";
    hidden "a.md": "%% SECRET %% SHOWN %%SECRET%%, and\n\n%%\nSECRET\n%%\n\nOn\n\n%%\nSECRET\n%%";
    held "t.yaml": "mod: assign\nvisible: false\nintro: questons.md" "questions.md": "SECRET";
    hidden "t.yaml": "mdo: assign\nvisible: false\nintro: questions.md" "questions.md": "SECRET";
    hidden "_a.typ": "#for i in (1, 2) { include \"task\" + str(i) + \".typ\" }" "task1.typ": "SECRET";
    held "a.typ": "// Friday\n---\ndraft: true\n---\nSECRET" "b.md": "---\ndescription: >\n  A test\n  draft: true\n---\nSECRET";
    hidden "a.md": "SHOWN\n```java\nint x = SECRET; // SOLUTION\n```";
    held "a.md": "# Quiz\n\n## Hosts\nHow many?\n\n- [x] SECRET\n- [ ] b";
    held "a.md": "Find it. [SECRET is (0,1] and the range is [1,2).]{.teacher}";
    held "a.md": "Find it. [SECRET is ]0,1[ here]{.teacher}";
    held "a.md": "---\nmod: assign\ndue: 2001-01-01\nsolution: never\n---\nTask\n\n::: solution\nSECRET\n:::";
    held "a.md": "---\nmod: assign\nattachments: [_s.typ]\n---\nTask" "_s.typ": "Task #hide[SECRET]";
    held "a.typ": "Task #hide [SECRET]";
    held "a.typ": "```py\n# BEGIN SOLUTION\nSECRET\n# END SOLUTION\n```";
    held "a.typ": "#raw(read(\"_a.py\"))" "_a.py": "# BEGIN SOLUTION\nSECRET\n# END SOLUTION";
    held "a.html": "<pre>\n# BEGIN SOLUTION\nSECRET\n# END SOLUTION\n</pre>";
    held "a.md": "---\nmod: assign\noverrides:\n  - B: { due: 2049-01-01 }\n---\nSECRET";
    held "a.md": "---\nmod: assign\noverrides:\n  B:\u{a0}{\u{a0}due:\u{a0}2049-01-01 }\n---\nSECRET";
};

/// These take kinds that only a real Moodle has.
pub const OF_OTHER_KINDS: [Way; 11] = ways! {
    hidden "b/index.md": "---\nmod: book\n---\n" "b/1.md": "One" "b/2.md": "---\ndraft: true\n---\nSECRET" "b/3.md": "---\nindent: 1\n---\nSECRET";
    hidden "q.md": "---\nmod: quiz\n---\n## Q\nWhich?\n\n::: teacher\n[Key](key.pdf)\n:::\n\n= a" "key.pdf": "SECRET";
    hidden "b/index.md": "---\nmod: book\nvisible: false\n---\nSECRET" "b/one.md": "SECRET" "b/c.pdf": "SECRET";
    held "q.md": "---\nmod: quiz\n---\n### First\n- [x] SECRET\n- [ ] b\n\n## Second\n= a";
    held "q.md": "---\nmod: quiz\n---\n![[_questions]]\n\n## Second\n= a" "_questions.md": "## First\n- [x] SECRET\n- [ ] b";
    held "q.md": "---\nmod: quiz\n---\nWhich?\n\n= SECRET\n\n## Second\n= a";
    held "q.md": "---\nmod: quiz\n---\n## Q\nIt is {SECRET}} and {{b}}.";
    held "q.md": "---\nmod: quiz\n---\n## Q\nWhich?\n\n- (x) SECRET\n- ( ) b";
    held "q.md": "---\nmod: quiz\n---\n## Q\nWhich?\n\nAnswer: SECRET";
    held "q.md": "---\nmod: quiz\n---\nCauses {type=essay}\nWhy?\n\n> SECRET\n\n## B\n= 4";
    held "index.md": "---\nopens: 11/01/2027\n---\nSECRET" "a.md": "SECRET";
};
