use proptest::prelude::*;

use super::*;

fn public(text: &str) -> String {
    let judged = judge(text, &Rules::default());
    assert_eq!(judged.problems, [], "{text}");
    judged.public(text)
}

#[test]
fn what_another_tool_would_show_is_public() {
    for text in [
        "::: {.content-hidden when-format=\"pdf\"}\nShown\n:::",
        "::: {.content-visible when-format=\"html\" unless-format=\"revealjs\"}\nShown\n:::",
        "```{python}\n#| eval: false\n#| echo: fenced\nshown()\n```",
        "```{code-cell} python\n:tags: [hide-input]\nshown()\n```",
        "```{r}\nplot(x, include.lowest = FALSE)\n```",
        "::: instructions\nShown\n:::\n\n!!! note Ask your teacher\n    Shown\n\n> [!notes]\n> Shown",
        "$\\text{# heads}$, $x_{hidden}$ and $\\text{teacher}$",
        "A --> B, 50% of 80%, `%%`, `::: teacher` and \\%% or \\<!-- this",
        "## Aims {#aims}\n\n[teachers](staff.md) say std::private::x, and !!! is loud",
        "Text\n\n    %%time\n    x = 7",
        "````markdown\n::: teacher\n```{r}\n#| echo: false\n```\n:::\n````",
        "password: guest\n\nSee[^1] and [this].\n\n[^1]: Shown\n\n[this]: a.pdf",
        "> [!info] Instructor\n> Kim\n\n=== \"Private\"\n    a\n\nThe lab is for staff only.\n\n## SOLUTIONS",
        "$$50\\% + 5% x$$ and \\[5 % off\\], {{< figure src=\"teacher.png\" >}}",
        "{% raw %}{% if a %}{% endraw %}",
    ] {
        assert_eq!(public(text), text);
    }
}

#[test]
fn the_comments_of_tex_and_critic_markup_and_the_classes_of_myst_hide() {
    assert_eq!(public("a{>> x <<} $$b % x\n% x\nc % x$$"), "a $$b \n\nc $$");
    assert_eq!(public("```{admonition} A\n:class: teacher\nx\n```"), "");
}

#[test]
fn front_matter_and_the_project_decide_on_cells_and_conditions() {
    let keys = serde_json::json!({"execute": {"echo": false}, "answers": {"shown": true}, "jupytext": {}});
    let text = "```{r}\nHIDDEN\n```\n```{r}\n#| echo: true\nA\n```\n```r\nB\n```\n\
                [C]{.content-visible when-meta=\"answers.shown\"}\n% HIDDEN\n";
    let public = judge(text, &crate::audience::keys::rules(&keys, Rules::default())).public(text);
    assert!(
        !public.contains("HIDDEN") && ["A", "B", "C"].iter().all(|word| public.contains(word)),
        "{public}"
    );
    let knitr = "```{r}\nknitr::opts_chunk$set(echo = FALSE)\n```\n```{r}\nHIDDEN\n```";
    assert!(!self::public(knitr).contains("HIDDEN"));
}

#[test]
fn a_wish_that_hides_nothing_is_an_error_at_its_line() {
    for (line, text) in [
        (1, "::: teacher\n:::\nx"),
        (3, "a\n\n::: private\nx\n:::"),
        (1, "> [!note] For teachers only\n> x"),
        (4, "> [!teacher]\n> a\n\n> x"),
        (1, "## Answers {.teacher}\nx"),
        (2, "x\n{: .teacher}"),
        (1, "<div class=\"teacher\">x</div>"),
        (1, "{% if site.answers %}x{% endif %}"),
        (1, "```{r echo=params$answers}\nx\n```"),
        (1, "[x is in $[0, 1)$]{.teacher}"),
        (4, "> [!teacher]\n> a\n\nx\n>\n> x"),
        (1, "%% a: 7 %% 2 is x and 8 %% 2 is 0 %%"),
        (1, "In R, 5 %% 2 is 1.\n\nAnd 6 %% 2 is 0."),
        (1, "A %% note %\nB %% x %"),
        (1, "Use %%timeit here.\n\nAnd %%bash there."),
        (1, "Don`t forget %% x %% and run `ls`."),
        (1, "<!-- a --> x --> b"),
        (2, "```py\nx = 1 # SOLUTON\n```"),
        (2, "```py\n# BEGIN SOLUTON\nx\n# END SOLUTON\n```"),
        (1, "```{r}\n#| tags: [solution]\nx\n```"),
        (1, "::: ta-only\nx\n:::"),
        (1, "> [!warning] Do not show to students\n> x"),
        (2, "<details>\n<summary>Teachers only</summary>\nx</details>"),
        (1, "> **Teachers only:** x"),
        (1, "## For teachers only\nx"),
        (2, "::: {.callout-note}\n## Instructor notes\nx\n:::"),
        (2, "/// admonition | Answer\n    type: teacher\nx\n///"),
        (3, "> [!teacher]\n> ```\n> a\n\nb"),
        (1, "<!-- teacher -->\nx\n<!-- /teacher -->"),
        (2, "x\n%% solution end %%"),
        (1, "::: {#teacher}\nx\n:::"),
        (1, "> [!note] Hints (teachers)\n> x"),
        (1, "::: speaker-notes\nx\n:::"),
        (2, "```py\n# START SOLUTION\nx\n# STOP SOLUTION\n```"),
        (2, "```{r}\n#| solution: true\nx\n```"),
        (1, "Run `ls and [x]{.teacher} then `cd`."),
        (1, "[x](.teacher)"),
        (1, "[x]{.te}"),
        (1, "{% coment %}x{% endcoment %}"),
        (1, "{{< hint teacher >}}x{{< /hint >}}"),
        (1, "/// admonition | Teacher\nx\n///"),
        (3, "# Exam\n\ndraft: true"),
        (4, "a\n\n    b\n    <!-- x -->"),
    ] {
        let judged = judge(text, &Rules::default());
        let at = judged.problems.iter().find(|(_, problem)| problem.is_leak()).map(|(at, _)| *at);
        assert_eq!(at.map(|at| text[..at].matches('\n').count() + 1), Some(line), "{text}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, ..mdl_core::canonical_html::samples::seeded() })]

    #[test]
    fn any_text_gets_ranges_that_can_be_cut_out(
        text in r"(\n|\n\n|> |    |\t|\u{a0}|- |%%|<!--|-->|:::|::: teacher|!!! teacher|\[!teacher\]|\[|\]\{\.teacher\}|\[\^1\]: |```|```\{r echo=F\}|```\{note\}|`|\$\$|\\|<pre>|</pre>|# BEGIN SOLUTION|# END SOLUTION|é|İ|\{#| #\}){0,24}"
    ) {
        let judged = judge(&text, &Rules::default());
        let ranges = judged.withheld.iter().flat_map(|withheld| withheld.body.iter().chain([&withheld.range]));
        for range in ranges.chain(&judged.comments).chain(&judged.markup) {
            prop_assert!(text.get(range.clone()).is_some(), "{range:?}");
        }
        prop_assert!(judged.withheld.is_sorted_by(|a, b| a.range.end <= b.range.start));
    }
}
