<?php
// Has a class take the quiz of tests/it/exams/real.rs in a throw-away Moodle. See docs/testing.md.
//
//   php exam.php MOODLE_DIR sit CMID COUNT     lists each student's first question, whether they knew it, and their mark
//   php exam.php MOODLE_DIR statistics CMID    gives each slot's facility and discrimination

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->dirroot . '/user/lib.php');
require_once($CFG->dirroot . '/mod/quiz/locallib.php');
require_once($CFG->dirroot . '/mod/quiz/report/reportlib.php');
require_once($CFG->dirroot . '/mod/quiz/report/statistics/report.php');

// They work the product out from the text that they read.
function sit(stdClass $cm, int $number): array {
    global $CFG, $DB;
    $name = "sitter{$cm->id}x$number";
    $user = user_create_user((object) [
        'username' => $name, 'firstname' => 'Sitter', 'lastname' => $number, 'email' => "$name@example.com",
        'confirmed' => 1, 'mnethostid' => $CFG->mnet_localhost_id,
    ], false, false);
    enrol_try_internal_enrol($cm->course, $user, $DB->get_field('role', 'id', ['shortname' => 'student']));
    \core\session\manager::set_user(core_user::get_user($user));
    $id = quiz_prepare_and_start_new_attempt(\mod_quiz\quiz_settings::create_for_cmid($cm->id, $user), 1, null)->id;
    $attempt = \mod_quiz\quiz_attempt::create($id);
    $text = strip_tags($attempt->get_question_attempt(1)->get_question()->questiontext);
    preg_match('/is (\S+) times (\S+)\?/', $text, $factors);
    $knows = $number % 5 < 3;
    $attempt->process_submitted_actions(time(), false, [
        1 => ['answer' => (string) round($factors[1] * $factors[2] + ($knows ? 0 : 1), 6)],
        2 => ['answer' => $number % 5 < 4 ? 'Canberra' : 'Sydney'],
        3 => ['answer' => $number % 3 ? 'five' : 'six'],
    ]);
    if (method_exists($attempt, 'process_submit')) {
        $attempt->process_submit(time(), false);
        $attempt->process_grade_submission(time());
    } else {
        $attempt->process_finish(time(), false);
    }
    return [$text, $knows, (float) $attempt->get_question_attempt(1)->get_mark()];
}

function statistics(stdClass $cm): array {
    $stats = (new quiz_statistics_report())->calculate_questions_stats_for_question_bank($cm->instance);
    $row = fn($own) => ['facility' => (float) $own->facility, 'discrimination' => $own->discriminationindex / 100];
    return array_values(array_map($row, $stats->questionstats));
}

\core\session\manager::set_user(get_admin());
$CFG->noemailever = true;
$cm = get_coursemodule_from_id('quiz', (int) $argv[3], 0, false, MUST_EXIST);
echo json_encode(match ($argv[2]) {
    'sit' => array_map(fn($number) => sit($cm, $number), range(1, (int) $argv[4])),
    'statistics' => statistics($cm),
});
