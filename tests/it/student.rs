//! The preview is what students get: a course in a real Moodle, beside its preview.

use serde_json::Value;

use crate::support::{Browser, Real, Route, SVG, Tab, World};

/// A text's elements and words. Typeset maths counts as one `math`, however it is drawn.
const OUTLINE: &str = "window.outline = (element) => {
    const walk = (node) => {
        if (node.nodeType === Node.TEXT_NODE) return node.data.replace(/\\\\\\(.*?\\\\\\)|\\\\\\[[^]*?\\\\\\]|\\$\\$[^]*?\\$\\$/g, '<math>');
        if (node.nodeType !== Node.ELEMENT_NODE || node.matches('style, script')) return '';
        if (node.matches('math')) return '<math>';
        const inside = [...node.childNodes].map(walk).join('');
        if (node.matches('span, div')) return inside;
        return `<${node.localName}${node.matches('img') && !node.naturalWidth ? ' broken' : ''}>${inside}</${node.localName}>`;
    };
    return [...element.childNodes].map(walk).join('').replace(/\\s+/g, ' ').replace(/ ?(<[^>]*>) ?/g, '$1').trim();
}";

fn outline(tab: &Tab, url: &str, selector: &str) -> String {
    tab.go(url);
    tab.eval(OUTLINE);
    let outline = tab.eval(&format!("outline(document.querySelector({}))", Value::from(selector)));
    outline.as_str().unwrap().into()
}

fn compare(route: Route) {
    let (world, browser) = (World::<Real>::new(route, 1), Browser::start());
    let World { course, ids, .. } = &world;
    let made_up = [900001, 900002, 900003, 900011, 900012, 900021, 900022, 900031, 900032];
    let real = [
        ids.sections[0],
        ids.sections[1],
        ids.sections[2],
        ids.label,
        ids.resource,
        ids.page,
        ids.assign,
        ids.pages[0],
        ids.folder,
    ];
    for (name, bytes) in course.copy_with_ids().files("") {
        course.write(
            &name,
            made_up.iter().zip(real).fold(String::from_utf8(bytes).unwrap(), |text, (old, new)| {
                text.replace(&old.to_string(), &new.to_string())
            }),
        );
    }
    ["Q&A it's.svg", "50% #1.svg", "Übung \"1\".svg", "other/address.svg"]
        .iter()
        .for_each(|name| _ = course.write(&format!("week-1/{name}"), SVG));
    course.append("week-1/subnets.md", "\n![](<Q&A it's.svg>) ![](50%25%20%231.svg) ![](<Übung \"1\".svg>) ![](other/address.svg) `f(n) {x} https://a.test`\n");
    course.ok("push").prints("9 pushed");

    let (watch, tab) = (course.watch(""), browser.log_in(ids, &ids.student));
    let module = |kind: &str, id: u64, rest: &str, field, selector: &str| {
        (format!("/m/{id}"), field, format!("/mod/{kind}/view.php?id={id}{rest}"), selector.to_owned())
    };
    let on_course_page =
        |path, field, selector| (path, field, format!("/course/view.php?id={}", ids.course), selector);
    let mut texts = vec![
        module("page", ids.page, "", "page", "[role=main] .no-overflow"),
        module("page", ids.pages[0], "", "page", "[role=main] .no-overflow"),
        module("assign", ids.assign, "", "intro", "#intro .no-overflow"),
        module("folder", ids.folder, "", "intro", "#intro .no-overflow"),
        on_course_page(format!("/m/{}", ids.label), "intro", format!("#module-{} .no-overflow", ids.label)),
    ];
    texts.extend(ids.sections.iter().map(|id| {
        on_course_page(format!("/s/{id}"), "summary", format!("li[data-id='{id}'] .summarytext .no-overflow"))
    }));
    for (path, field, in_moodle, selector) in texts {
        let preview = outline(&tab, &format!("{}{path}", watch.url), &format!("[data-field={field}]"));
        assert!(preview.len() > 40 && !preview.contains("<img broken"), "{path}: {preview}");
        assert_eq!(outline(&tab, &format!("{}{in_moodle}", ids.url), &selector), preview, "{path}");
    }
    let download = format!(
        "fetch('{}/mod/resource/view.php?id={}&redirect=1').then((reply) => reply.text())",
        ids.url, ids.resource
    );
    assert_eq!(tab.eval(&download), course.read("general/ports.csv"));
}

mod real {
    #[test]
    #[ignore = "needs a real Moodle and Chromium"]
    fn plugin() {
        super::compare(super::Route::Plugin);
    }

    #[test]
    #[ignore = "needs a real Moodle and Chromium"]
    fn forms() {
        super::compare(super::Route::Forms);
    }
}
