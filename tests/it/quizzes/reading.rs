//! What `mdl check` makes of questions that are easily misread, and the preview's totals and jumps.

use scraper::Html;
use serde_json::{Value, json};

use super::folder;
use super::marks::verdicts;
use crate::support::{Course, SVG};

fn quiz(body: &str) -> Course {
    folder(&[("a/q.md", &format!("---\nmod: quiz\n---\n## T{body}\n"))])
}

fn listed(name: &str, text: &str, entry: &str) -> Course {
    folder(&[("a/q.yaml", &format!("mod: quiz\nquestions: [{entry}]")), (&format!("a/{name}"), text)])
}

/// Each question's type and points, and the answers that earn any.
fn understood(course: &Course) -> String {
    let result: Value = serde_json::from_str(&course.ok("check --strict --json").stdout).unwrap();
    let text = |value: &Value| value.as_str().map_or(value.to_string(), String::from);
    let key = |key: &Value| {
        let parts =
            ["answer", "tolerance", "unit"].map(|name| &key[name]).into_iter().filter(|part| !part.is_null());
        format!(" | {}", parts.map(text).collect::<Vec<_>>().join(" "))
    };
    let one = |question: &Value| {
        let keys: String = question["key"].as_array().unwrap().iter().map(key).collect();
        let group = question["group"]["name"].as_str().map(|name| format!(" in {name}")).unwrap_or_default();
        format!("{} {}{group}{keys}", text(&question["type"]), question["points"])
    };
    result["questions"].as_array().unwrap().iter().map(one).collect::<Vec<_>>().join("\n")
}

#[test]
fn what_has_one_sensible_reading_is_read_so() {
    for (body, expected) in [
        ("\n=42", "numerical 1.0 | 42 0.0"),
        ("\n= 6.5 e3 ± 1%", "numerical 1.0 | 6500 65.0"),
        ("\n- go -> {{went}}\n- see → {{saw}}", "gaps 2.0 | went | saw"),
        ("\n- name -> `{{x}}`\n- b -> c", "matching 1.0 | name -> {{x}} | b -> c"),
        ("\n{{`grey`|gray}}", "gaps 1.0 | grey | gray"),
        (" {points = 3}\n= $42$", "numerical 3.0 | 42 0.0"),
        ("{points: 2}\n= 200 ± 2% m/s²", "numerical 2.0 | 200 4.0 m/s²"),
        ("\n= 17592186044416", "numerical 1.0 | 17592186044416 0.0"),
        ("\n1. [x] a\n2. [ ] b", "single choice 1.0 | a"),
        ("\n\n  - [] one\n  - [x] > 90°\n  - [ ] <br> {50 %}", "single choice 1.0 | > 90° | <br>"),
        ("\n- [x] *\n- [x] #\n- [x] List<String>", "multiple choice 1.0 | * | # | List<String>"),
        ("\n{{*!=|==|<>}} {{*+|*|-}} {{`print`}}", "gaps 3.0 | != | + | print"),
        ("\n{1:SA:=a} {1:MULTICHOICE\\_S:=b~c}", "gaps 2.0 | a | b"),
        ("\n- a -> `<p>`\n- b -> a<b", "matching 1.0 | a -> <p> | b -> a<b"),
        ("\n= (3.0 ± 0.5) x 10^2", "numerical 1.0 | 300 50.0"),
        ("\n- [x] 7\n  > It has no divisors\n  but itself.\n- [ ] 8", "single choice 1.0 | 7"),
        ("\nComplete it.\n\n> To be or not to {{be}}", "gaps 1.0 | be"),
        ("\nWho said:\n\n> To be\n\n= Hamlet", "short answer 1.0 | Hamlet"),
        ("\n````md\n= 1\n## U\n```py\n````\n= 2", "numerical 1.0 | 2 0.0"),
        ("\n= 1\n---\n## U\n= 2", "numerical 1.0 | 1 0.0\nnumerical 1.0 | 2 0.0"),
    ] {
        assert_eq!(understood(&quiz(body)), expected, "{body}");
    }
    for (language, key) in [("en", "1250"), ("de", "1.25")] {
        let course = quiz("\n= 1,250");
        course.write("mdl.toml", format!("layout = 'folders'\nlanguage = '{language}'"));
        assert_eq!(understood(&course), format!("numerical 1.0 | {key} 0.0"));
    }
}

#[test]
fn what_may_be_meant_otherwise_is_an_error_at_its_line() {
    for (body, message, line) in [
        ("\n= 1,000", "thousands or decimals", 5),
        ("\n= 1.6 ± 0.1 × 10^-19", "for the number too", 5),
        ("\n{points=3}\nWhy?\n\n= a", "options are not read", 5),
        ("\nWhy? {case=true}\n\n= a", "options are not read", 5),
        ("\n```py\nprint(1)\n\n= 1\n\n## U\n```py\nprint(2)\n```\n\n= 2", "takes in the next question", 5),
        ("\n- [x] 7\n  > Prime.\n\n  Really.\n- [ ] 8", "feedback or a part", 8),
        ("\n- [x] a\n- [ ] b {50%}.", "share is not read", 6),
        ("\n- [x] a\n- [ ] b [50%]", "share is not read", 6),
        ("\n- [x] a <- correct\n- [ ] b", "see this mark", 5),
        ("\n- [x] a ✓\n- [ ] b", "see this mark", 5),
        ("\n= \\$5", "letter by letter", 5),
        ("\n= €20 ± 0.01", "letter by letter", 5),
        ("\nIt is {{*Paris#Correct!|Lyon}}.", "this feedback", 5),
        ("\n= 0011", "row of digits", 5),
        ("\n= 3.14 ± 0.01\n= pi", "letter by letter", 5),
        ("\nHe {{=goes|go}}.", "each of these would be right", 5),
        ("\nHe {{**goes**|go}}.", "see a star", 5),
        ("\nWie viel?\n\nLösung: 4\n\n= 4", "not read as an answer", 7),
        ("\n= 2π ± 0.01", "letter by letter", 5),
        ("\n= Essen\n= essen {0%}", "case=true", 6),
        ("\n- [x] Wien\n  Right, since 1918.\n- [ ] Graz", "feedback in the choice", 5),
        ("\nHe {=goes ~go} home.", "not read as a gap", 5),
        ("\n= $x^2$", "letter by letter", 5),
        ("\n= 1..5 {50%}\n= 3", "gets other points", 6),
        ("\na) one\n*b) two", "not read as an answer", 6),
        ("\nQ\n\n- one\n- [x] two\n- [ ] three", "among the answers", 7),
        ("\nIt is {{word", "lacks a brace", 5),
        ("\n```\nx = {{4}}\n```", "no gaps in code", 6),
        ("\nIt is {{a}}.\n\n= b", "takes no gaps", 5),
        ("\n- a -> 1\n- e->f\n- c -> 3\n- d -> 4", "among the answers", 6),
        ("\n- a -> 1\n  > Good\n- b -> 2", "no feedback", 5),
        ("\n- a -> $2x$\n- b -> 2", "no maths", 5),
        (" {pick=1}\n### A {points=5}\n= 1", "count the same", 5),
        (" {type=essay}\n= 1", "do not fit", 4),
        (" {type=essay}\nDiscuss:\n\n> To be", "quotation or feedback", 7),
        (" {points=2}\nText", "and no answer", 4),
        ("\nText", "no student can start", 2),
        ("\n7 %% 2 is\n\n= 1\n\n## U\n9 %% 5 is\n\n= 4", "%%", 5),
        ("\nWhat does <!-- start?\n\n= a\n\n## U\nWhat does --> end?\n\n= b", "comment", 5),
    ] {
        quiz(body).fails("check").says(message).says(&format!("q.md:{line}:"));
    }
}

#[test]
fn moodles_own_traps_get_a_warning() {
    for (body, message) in [
        ("\n= 6.626e-34 ± 0.01e-34", "this small"),
        ("\n= 281474976710656", "14 digits"),
        ("\n- [x] Madrid # Well done\n- [ ] Rome", "follows the `#`"),
        ("\n- [x] Paris > It lies on the Seine.\n- [ ] Rome", "or `>` before"),
        ("\n= 0.333333333333", "every digit"),
        ("\n= 3.10", "3.1 is right too"),
        ("\n= Paris > Well done", "as one answer"),
        ("\n= 42 (rounded)", "as one answer"),
        ("\n= 6.5-7.5", "letter by letter"),
        ("\n= 18.O2", "not read as a number"),
        ("\n= 18.02.", "not read as a number"),
        ("\n= £1,200", "not read as a number"),
        ("\n= T", "type this word"),
        ("\n= salt\n= *", "any answer"),
        ("\n- Na -> metal\n- Fe -> Metal\n- O -> gas", "only in capitals"),
        ("\n- 753 -> founding - 44 -> murder\n- 9 -> battle", "has an arrow"),
        ("\n- [x] Rom\n  > Falsch.\n- [ ] Wien", "calls it wrong"),
        ("\n- [ ] x\n- [ ] y\n- [x] a and b", "places of others"),
        ("\n= l’eau", "do not type"),
        ("\nWhich is even?\n\n> It is 8.\n\n- [ ] 7\n- [x] 8", "before they answer"),
        ("\nSix sevens?\n\nExplanation: it is 42.\n\n= 42", "before they answer"),
        ("\nWhich protocol?\n\nARP\n= Address Resolution Protocol", "may be an answer"),
        ("\n- [x] a\n- [ ] b\n\n- [ ] c\n- [x] d", "with those above"),
        ("\n= a\n\n= b", "with those above"),
        ("\n= Auto|Wagen", "as one answer"),
        ("\nIt is {{0.25|a quarter}}.", "letter by letter"),
        ("\n{{*der|die|das}} Hund, {{der|die|das}} Haus", "each of these is right"),
        ("\nHe {goes} and {{runs}}.", "two braces"),
        ("\n= 380-750", "letter by letter"),
        ("\n= 100 m", "with its unit"),
        ("\n= `SELECT * FROM t`", "stands for anything"),
        ("\n- [ ] a\n- [x] All of the above", "shuffled"),
        ("\nWhy?\n\n## U\n= 1", "only read it"),
        ("he output of this code\n```\nprint(1)\n```\n\n= 1", "do not see this title"),
    ] {
        quiz(body).ok("check").says(message).prints("0 errors, 1 warning");
    }
    quiz("\n= 1").ok("check --strict").says("while attempts remain");
    for key in ["attempts: 1", "review: marks only"] {
        folder(&[("a/q.md", &format!("---\nmod: quiz\n{key}\n---\n## T\n= 1"))])
            .ok("check")
            .never("attempts remain");
    }
}

#[test]
fn a_file_of_questions_is_read_as_what_it_is_or_refused() {
    let read = |name, text| understood(&listed(name, text, name));
    assert_eq!(read("b.gift", "$CATEGORY: top/x\nTwo? {#2}"), "numerical 1.0 | 2 0.0");
    assert_eq!(read("b.gift", "Which? {=a<b ~%50%<i> ~c}"), "single choice 1.0 | a<b | <i>");
    assert_eq!(read("b.gift", "Match {=a -> 1 =b -> 2 = -> 3}"), "matching 1.0 | a -> 1 | b -> 2");
    assert_eq!(read("b.txt", "It is {1:SA:=Paris}.\n\nAnd {2:NM:=4:1}."), "gaps 3.0 | Paris | 4 1.0");
    for (name, text, message) in [
        ("b.gift", "One {=a ~b}\nTwo {=c ~d}", "blank line"),
        ("b.gift", "Force? {=6 N # Right ~5 N # No, use F = ma}", "may be text"),
        ("b.gift", "Which? {=C# ~Java}", "may be text"),
        ("b.txt", "It is {1:NM:=2.5:5%}.", "no number"),
        ("b.txt", "Which?\nA. a\nB. b\nC. c\nANSWER: A, C", "one right choice"),
        ("b.txt", "Who?\nA. Cato\nB. Augustus\nANSWER: Augustus", "none of the choices"),
        ("b.txt", "Who?\nA. Cato\nB. Augustus\nANSWER: B or A", "none of the choices"),
        ("b.gift", "Which? {=~78 ~100 ~0}", "is empty"),
        ("b.gift", "Who? {=Augustus ~Cato} Feedback: Augustus", "see this note"),
        ("b.gift", "Which? {=Nairobi -Mombasa -Kisumu}", "lack its mark"),
        ("b.gift", "Which? {\n=Rome\nMilan\n~Turin\n}", "lack its mark"),
        ("b.gift", "It is so. {f}", "`{TRUE}`"),
        ("b.gift", "Which? {=Paris\nor so}", "only one line"),
        ("b.txt", "Which?\nA. a\nB. b\nB. c\nC. d\nANSWER: C", "out of turn"),
        ("b.gift", "Many {#1,000}", "thousands or decimals"),
        ("b.txt", "Which\n-a\n+-b\n\nSo {T}", "stand in no braces"),
        ("b.txt", "## Which\n1. [x] a\n2. [ ] b\n\nSo {T}", "would see its answer"),
        ("b.Rmd", "Question\n========\nWhy?\n\nexsolution: 1", "R Markdown"),
    ] {
        listed(name, text, name).fails("check").says(message);
    }
    let course = listed("b.gift", "[html]<img src\\=\"net.svg\"> {T}\n\n![x](two.svg) {F}", "b.gift");
    let page = course.write("a/two.svg", SVG).watch("").shows("/p/a/q.yaml", "/questions/");
    assert_eq!(page.matches(" src=\"/f/").count(), 2, "{page}");
}

#[test]
fn pick_draws_from_each_category() {
    let text = "$CATEGORY: x/Sums\n\nA {#1}\n\nB {#2}\n\n$CATEGORY: x/Roots\n\nC {#3}";
    let groups = understood(&listed("b.gift", text, "{ file: b.gift, pick: 1 }"));
    assert_eq!(
        groups,
        "numerical 1.0 in Sums | 1 0.0\nnumerical 1.0 in Sums | 2 0.0\nnumerical 1.0 in Roots | 3 0.0"
    );
    listed("b.gift", text, "{ file: b.gift, pick: 2 }").fails("check").says("from `Roots`");
    listed("b.gift", text, "{ file: b.gift, pik: 1 }").fails("check").says("how many to pick");
}

/// The verdict on each question, and the total, if each gets those values for its first input.
fn marked(course: &Course, given: &[&[&str]]) -> Vec<String> {
    let watch = course.watch("");
    let page = watch.shows("/p/a/q.md", "mdl-question");
    let keys: Vec<_> = page.split("data-key=\"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    let answers: serde_json::Map<_, _> =
        keys.iter().zip(given).map(|(key, values)| (format!("{key}-0"), json!(values))).collect();
    let verdicts = verdicts(&watch, &Html::parse_document(&page), answers.into());
    keys.iter().map(|key| verdicts[*key].clone()).collect()
}

#[test]
fn the_total_counts_what_a_student_is_asked() {
    let body = "## A\n= 1\n## G {pick=1 points=2}\n### B\n= 1\n### C\n= 1\n### D\n= 1\n## E {type=essay}";
    let course = folder(&[("a/q.md", &format!("---\nmod: quiz\ngrade: 20\n---\n{body}"))]);
    let total = marked(&course, &[&["1"][..]; 4]).pop().unwrap();
    assert_eq!(total, "3 of 4 points, which is a grade of 15 out of 20; 1 cannot be marked here");
}

#[test]
fn a_unit_counts_as_in_moodle() {
    let unit =
        |name, factor| format!("<unit><multiplier>{factor}</multiplier><unit_name>{name}</unit_name></unit>");
    let xml = format!(
        "<quiz><question type='numerical'><name><text>L</text></name><answer fraction='100'><text>2</text></answer>\
         <units>{}{}</units><unitgradingtype>1</unitgradingtype><unitpenalty>0.5</unitpenalty></question></quiz>",
        unit("m", 1),
        unit("cm", 100)
    );
    let course = folder(&[("a/q.md", "---\nmod: quiz\nquestions: b.xml\n---\n"), ("a/b.xml", &xml)]);
    for (typed, mark) in [("200 cm", ">1.00<"), ("2", ">0.50<"), ("200", ">0.00<")] {
        assert!(marked(&course, &[&[typed]])[0].contains(mark), "{typed}");
    }
}

#[test]
fn a_lesson_jumps_as_in_moodle() {
    let several = "- [x] a\n- [x] b\n- [ ] c {jump=end}\n- [ ] d {jump=first}";
    let pages = format!("## First\n= Éther\n## Several\n{several}\n## Last\n- [On](#end)\n## End\nBye");
    let jumps = |settings: &str, given: &[&[&str]]| {
        let course = folder(&[("a/q.md", &format!("---\nmod: lesson\n{settings}---\n{pages}"))]);
        let page = |verdict: &String| verdict.split("data-page=\"").nth(1).unwrap()[..1].to_owned();
        marked(&course, given)[..given.len()].iter().map(page).collect::<String>()
    };
    assert_eq!(jumps("", &[&["ÉTHER"], &["0", "1"]]), "12");
    assert_eq!(jumps("", &[&["éther"], &["0", "3"]]), "00");
    assert_eq!(jumps("", &[&["x"], &["0"]]), "01");
    assert_eq!(jumps("settings: { maxattempts: 1 }\n", &[&["x"], &[]]), "11");
    let course = folder(&[("a/q.md", &format!("---\nmod: lesson\n---\n{pages}"))]);
    course.watch("").shows("/p/a/q.md", "data-page=\"3\">On<");
}

#[test]
fn slips_that_a_second_reader_would_see_are_reported() {
    let lesson = |body: &str| folder(&[("a/q.md", &format!("---\nmod: lesson\n---\n## T\nQ\n\n{body}\n"))]);
    let in_xml = "<quiz><question type='numerical'><name><text>T</text></name><questiontext><text>Q</text></questiontext>\
        <answer fraction='100'><text>9.81</text><tolerance>0,05</tolerance></answer></question></quiz>";
    for (course, message) in [
        (quiz("\ng is {1:NUMERICAL:=9,81:0,05}."), "error: Moodle reads the comma"),
        (listed("q.xml", in_xml, "q.xml"), "error: Moodle reads the comma"),
        (quiz("\nI have been here {{since|for}} 2020."), "each of these is right"),
        (quiz("\nIt is {{54|56}}."), "each of these is right"),
        (quiz("\n$3(4+2)$\n= {{18}}"), "error: this is not read as an answer"),
        (quiz("\nQ\n\n= Canberra\n= Sydney\n  > No, that is the largest."), "error: this answer gets all"),
        (quiz("\nQ\n\n= grey/gray"), "as one answer"),
        (quiz("\nQ\n\n= red, green, blue"), "as one answer"),
        (quiz(" (3 points)\nQ\n\n= 1"), "only words"),
        (quiz("\nQ\n\n- [x] Paris\n- [ ] Lyon (50%)"), "these brackets"),
        (
            quiz("\nQ\n\n- [x] Paris\n  - Correct, on the Seine.\n- [ ] Lyon"),
            "error: students would see this feedback",
        ),
        (quiz("\nQ\n\n- [x] Paris\n  *Well done!*\n- [ ] Lyon"), "error: students would see this feedback"),
        (quiz("\nQ\n\n- [x] Paris\n  - It is on the Seine.\n- [ ] Lyon"), "a part of this choice"),
        (quiz("\nQ\n\n- [x] Paris\n- [ ] Lyon\n\n    Paris has been it since 987."), "a part of this choice"),
        (quiz("\nQ\n\n= 9.81:0.05"), "as one answer"),
        (quiz("\nQ\n\n= Paris."), "each of its dots"),
        (quiz("\nShe {{goes}} and they {{*go|\ngoes}}."), "error: a gap here"),
        (quiz("\n1. She {{goes}} out.\n   > Third person."), "before they answer"),
        (quiz("\nQ\n\n- [x] Paris # Correct!\n- [ ] Rome"), "error: students would see this feedback"),
        (quiz("\nQ <details><summary>Solution</summary>42</details>\n\n= 42"), "before they answer"),
        (quiz(" (points=2)\nQ\n\n= 1"), "error: the options of this question"),
        (quiz(" {type=essay}\nTranslate into German.\n\n> The dog barks."), "only as feedback"),
        (
            listed("q.gift", "Mali? {=Bamako ~Gao} // since 1960", "q.gift"),
            "error: students would see this note",
        ),
        (listed("q.gift", "Mali is (=Bamako ~Gao)", "q.gift"), "error: these answers stand in no braces"),
        (lesson("= 1.6e-19 ± 5%"), "rounds this number"),
        (quiz("\nQ\n\n= 1793..94"), "error: this range ends below"),
        (lesson("= Rome\n= Milan {jump=end}"), "error: this answer leads elsewhere"),
        (quiz("\nQ\n\n- [ ] a\n  > Correct!\n- [x] b"), "calls it right"),
        (quiz("\nQ\n\n- [ ] a\n- [x] b\n  > No, he was not."), "calls it wrong"),
        (quiz("\nQ\n\n= Danton {50%]"), "each of its signs"),
        (quiz("\nQ\n\n= Danton = Georges Danton"), "each of its signs"),
        (quiz("\nQ\n\n= salt, sodium chloride"), "each of its signs"),
        (quiz("\nQ\n\n= 18 .02"), "not read as a number"),
        (quiz("\nQ\n\n= l815"), "each of its signs"),
        (quiz("he Bastille fell in 1789.\nTrue or false?\n\n= true"), "do not see this title"),
        (quiz("\nIn {{1789}} and {1793}."), "two braces"),
        (quiz("\nIn {{1789}} and {{1793}.}"), "brace"),
        (quiz("\nIn {{1789}} and { {1793} }."), "two braces"),
        (quiz("\n{1:SA:=Pb} and {1:SHORTANSER:=Sn}."), "error: this is not read as a gap"),
        (quiz("\nQ\n\n- [ ] a - [x] b\n- [x] c"), "error: this answer is not at the start"),
        (quiz("\nWho? - [x] b\n\n- [ ] a\n- [x] c"), "error: this answer is not at the start"),
        (quiz("\nQ\n\n- [x] c\n- [ ] [x] b"), "error: this answer is not at the start"),
        (lesson("Who? = Louis"), "error: this answer is not at the start"),
        (quiz("\nMatch.\n\n- a - 1\n\n- b -> 2\n- c -> 3"), "not read as a pair"),
        (
            quiz(" {variants=3}\n```vary\nlet n = random(2, 9)\n```\nTwice n?\n\n= @{2 * n}"),
            "has another answer",
        ),
        (quiz("\n```vary\nlet n = random(2, 9)\n```\nTwice {n} is?\n\n= @{2 * n}"), "not its value"),
        (quiz("\n```vary\nlet n = random(2, 9)\n```\nHalf of @{2 * n} is {{n}}."), "not its value"),
        (quiz("\n```vary\nlet n = random(2, 9)\n```\nHalf of @{2 * n}?\n\n= @(n)"), "not its value"),
        (
            quiz("\n```vary\nlet n = random(2, 9)\n```\n@{n}?\n\n= @{n}\n\n## B\nIs @{n} odd?\n\n= true"),
            "no `vary` block",
        ),
        (quiz("\nQ\n\n= 2.9..3.1 × 10^8"), "for both ends"),
        (quiz("\nQ\n\n= 20\n= 40\n  > {0%} Doubled."), "share in the feedback"),
        (quiz("\nQ\n\n= 2 ± 0.01 or -2"), "letter by letter"),
        (quiz("\nQ\n\n= d ± 0.01"), "letter by letter"),
        (quiz("\nIt is {{*4|4|0}}."), "there twice"),
        (quiz(" {type=select}\n`x[[1]]` is {{one}}, not {{two}}."), "for a gap"),
        (quiz("\n```vary\nlet n = random(2, 9)\n```\nlet m = 2 * n\n@{n}?\n\n= 1"), "see this line"),
        (quiz("\n```vary\nlet (n, m) = (random(2, 9), 1)\n```\n@{n}?\n\n= m"), "name of a value"),
        (listed("q.gift", "Which? {=Canberra =%50%Sydney ~Perth}", "q.gift"), "a share after"),
        (listed("q.gift", "How many? {#=4:0 ~%50%5:0}", "q.gift"), "drops a number"),
        (listed("q.gift", "Which? {=Paris|Lutetia}", "q.gift"), "as one answer"),
        (listed("q.gift", "Which? {=Paris (correct) ~Rome}", "q.gift"), "see the note"),
        (listed("q.gift", "It is so. {FALSE.}", "q.gift"), "`{TRUE}`"),
        (listed("q.txt", "Which?\nA. x\nB. y\nC. Both A and B\nANSWER: C", "q.txt"), "places of others"),
        (quiz("\nQ\n\n= 3.14 +/ 0.01"), "letter by letter"),
        (listed("q.gift", "Spain? =Madrid ~Seville", "q.gift"), "stand in no braces"),
        (listed("q.gift", "It is so. {Ture}", "q.gift"), "`{TRUE}`"),
        (listed("q.gift", "Ports? {=53 => DNS =80 => HTTP}", "q.gift"), "not read as pairs"),
        (listed("q.gift", "Mass? {=18.02:0.05}", "q.gift"), "letter by letter"),
        (listed("q.gift", "Cobalt? {=Co =Cb#No, that is another}", "q.gift"), "calls it wrong"),
        (listed("q.gift", "Metals? {~%50%Iron ~%50%Tin ~Neon}", "q.gift"), "ticking every choice"),
        (listed("q.gift", "So? {T#Right, well done!#Wrong.}", "q.gift"), "calls it"),
        (listed("q.gift", "Mali? {=Bamako ~Gao}\n/ since 1960", "q.gift"), "see this note"),
    ] {
        course.fails("check --strict").says(message);
    }
    lesson("= 1.75e-5").ok("check --strict");
}

#[test]
fn a_box_at_the_end_of_an_essay_is_a_part_of_its_text() {
    let course = quiz(" {type=essay}\nExplain osmosis.\n\n> [!NOTE]\n> At most 200 words.\n\n> Water moves.");
    course.ok("check --strict");
    let page = Html::parse_document(&course.watch("").shows("/p/a/q.md", "200 words"));
    let text = |class| {
        page.select(&scraper::Selector::parse(class).unwrap())
            .flat_map(|part| part.text())
            .collect::<String>()
    };
    assert!(text(".mdl-formulation").contains("200 words"));
    assert_eq!(text(".mdl-solution").trim(), "Water moves.");
}
