<?php
// Shows what a throw-away Moodle has of a quiz or lesson, and plays the colleague there. See docs/testing.md.
//
//   php quiz.php MOODLE_DIR slots CMID      lists each slot's question, points and page
//   php quiz.php MOODLE_DIR bank CMID       lists the quiz's own questions, each with its number of versions
//   php quiz.php MOODLE_DIR marks CMID      lists each attempt's grade, and its mark for each slot
//   php quiz.php MOODLE_DIR retype CMID NAME TEXT   changes the text of a question or page
//   php quiz.php MOODLE_DIR pages CMID      lists a lesson's pages in order, and the grades in it
//   php quiz.php MOODLE_DIR texts CMID      gives the id and the text of each of a lesson's pages

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->dirroot . '/mod/quiz/locallib.php');
require_once($CFG->dirroot . '/mod/lesson/locallib.php');
\core\session\manager::set_user(get_admin());

function slots(stdClass $cm): array {
    $row = fn($slot) => [$slot->qtype === 'random' ? 'random' : $slot->name, (float) $slot->maxmark, (int) $slot->page];
    return array_values(array_map($row, \mod_quiz\quiz_settings::create_for_cmid($cm->id)->get_structure()->get_slots()));
}

function versions(stdClass $cm): array {
    global $DB;
    $sql = 'SELECT q.id, q.name, v.version, e.id AS entry FROM {question} q JOIN {question_versions} v ON v.questionid = q.id
        JOIN {question_bank_entries} e ON e.id = v.questionbankentryid JOIN {question_categories} c ON c.id = e.questioncategoryid
        WHERE c.contextid = ? AND q.parent = 0 ORDER BY e.id, v.version';
    return array_column($DB->get_records_sql($sql, [context_module::instance($cm->id)->id]), null, 'entry');
}

function marks(stdClass $cm): array {
    global $DB;
    $row = function ($attempt) {
        $usage = question_engine::load_questions_usage_by_activity($attempt->uniqueid);
        $marks = array_map(fn($slot) => sprintf('%.2f', $usage->get_question_mark($slot)), $usage->get_slots());
        return ['sum' => $attempt->sumgrades, 'changed' => $attempt->timemodified, 'marks' => $marks];
    };
    return array_values(array_map($row, $DB->get_records('quiz_attempts', ['quiz' => $cm->instance], 'id')));
}

function retype(stdClass $cm, string $name, string $text): bool {
    global $DB;
    if ($cm->modname === 'lesson') {
        return $DB->set_field('lesson_pages', 'contents', $text, ['lessonid' => $cm->instance, 'title' => $name]);
    }
    $id = array_column(versions($cm), 'id', 'name')[$name];
    question_bank::notify_question_edited($id);
    return $DB->set_field('question', 'questiontext', $text, ['id' => $id]);
}

function pages(stdClass $cm): array {
    global $DB;
    $row = fn($page) => [(int) $page->id, $page->title];
    $grades = $DB->get_fieldset_select('lesson_grades', 'grade', 'lessonid = ?', [$cm->instance]);
    return [array_values(array_map($row, lesson::load($cm->instance)->load_all_pages())), array_map('floatval', $grades)];
}

function texts(stdClass $cm): array {
    $row = fn($page) => [(int) $page->id, $page->properties()->contents];
    return array_values(array_map($row, lesson::load($cm->instance)->load_all_pages()));
}

$cm = get_coursemodule_from_id('', (int) $argv[3], 0, false, MUST_EXIST);
echo json_encode(match ($argv[2]) {
    'slots' => slots($cm),
    'bank' => array_values(array_map(fn($question) => [$question->name, (int) $question->version], versions($cm))),
    'marks' => marks($cm),
    'retype' => retype($cm, $argv[4], $argv[5]),
    'pages' => pages($cm),
    'texts' => texts($cm),
});
