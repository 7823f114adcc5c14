//! Lecture notes inside Moodle's own page.

use serde_json::json;

use super::{cell, freeze};
use crate::support::{Browser, Real, Route, SVG, World};

#[test]
#[ignore = "needs a real Moodle"]
fn students_get_the_results_and_axe_finds_nothing() {
    let (world, browser) = (World::<Real>::new(Route::Forms, 0), Browser::start());
    let kinds = ["note", "tip", "warning", "danger", "example", "quote"];
    let text = format!(
        "# N\n\n{}> [!tip]- Folded\n> Text\n\n```{{python}}\n#| code-fold: show\n# Sum\ndef f(a): return \"b\" + 1\n```\n\n\
         | a |\n|---|\n| 1[^n] |\n\n: Sums {{#tbl-a}}\n\n::: {{layout-ncol=2}}\n![Left](a.svg){{#fig-l}}\n\n![Right](a.svg){{#fig-r}}\n:::\n\n\
         ```dot alt=\"From a to b\"\ndigraph {{ a -> b }}\n```\n\n::: {{#thm-a}}\nIt holds, as the two pictures show.\n:::\n\n[^n]: Note",
        kinds.map(|kind| format!("> [!{kind}]\n> Text\n\n")).concat()
    );
    let course = world.folder().write("a/n.qmd", text).write("a/a.svg", SVG);
    freeze(course, &cell("# Sum\ndef f(a): return \"b\" + 1", "ONE"));
    course.ok("push").never("warning");
    let tab = browser.log_in(&world.ids, &world.ids.student);
    tab.go(&format!("{}/mod/page/view.php?id={}", world.ids.url, world.id_of("N")));
    let axe =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/node_modules/axe-core/axe.min.js"));
    tab.0.evaluate(&format!("{{ const define = undefined; {} }}", axe.unwrap()), false).unwrap();
    let found = "axe.run('[role=main] .no-overflow', { preload: false }).then((r) => r.violations.map((v) => v.id + v.nodes[0].html))";
    assert_eq!(tab.eval(found), json!([]));
    let images = "[...document.querySelectorAll('[role=main] img')].map((own) => own.naturalWidth && own.getBoundingClientRect().top)";
    let tops: Vec<f64> = serde_json::from_value(tab.eval(images)).unwrap();
    assert!(tops.len() == 3 && tops[0] == tops[1] && tops[2] > tops[1], "{tops:?}");
    assert!(tab.eval("document.body.innerText").as_str().unwrap().contains("ONE"));
}
