<?php
// Shows what a throw-away Moodle has of a quiz or lesson, and plays the colleague there. See docs/testing.md.
//
//   php quiz.php MOODLE_DIR slots CMID      lists each slot's question, points and page
//   php quiz.php MOODLE_DIR bank CMID       lists the quiz's own questions, each with its number of versions
//   php quiz.php MOODLE_DIR marks CMID      lists each attempt's grade, and its mark for each slot
//   php quiz.php MOODLE_DIR retype CMID NAME TEXT   changes the text of a question or page
//   php quiz.php MOODLE_DIR pages CMID      lists a lesson's pages in order, and the grades in it
//   php quiz.php MOODLE_DIR texts CMID      gives the id and the text of each of a lesson's pages
//   php quiz.php MOODLE_DIR heading CMID PAGE       adds a section heading before that page
//   php quiz.php MOODLE_DIR draw CMID [TAG] adds random slots from two shared categories with the same name
//   php quiz.php MOODLE_DIR options CMID    gives the options of the quiz's choice and essay questions
//   php quiz.php MOODLE_DIR tags CMID       lists the tags of the quiz's questions
//   php quiz.php MOODLE_DIR files CMID      lists the files of the quiz's questions
//   php quiz.php MOODLE_DIR attempt CMID STUDENT   starts an attempt
//   php quiz.php MOODLE_DIR separate CMID   switches on separate groups
//   php quiz.php MOODLE_DIR unseen CMID STUDENT TEACHER   adds an answer that a lesson's report leaves out

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->dirroot . '/course/lib.php');
require_once($CFG->dirroot . '/mod/quiz/locallib.php');
require_once($CFG->dirroot . '/mod/lesson/locallib.php');
\core\session\manager::set_user(get_admin());

function slots(stdClass $cm): array {
    $row = fn($slot) => [$slot->qtype === 'random' ? 'random' : $slot->name, (float) $slot->maxmark, (int) $slot->page];
    return array_values(array_map($row, structure($cm)->get_slots()));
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

function structure(stdClass $cm): \mod_quiz\structure {
    return \mod_quiz\quiz_settings::create_for_cmid($cm->id)->get_structure();
}

// The context of a bank that all quizzes of the course can use.
function shared_context(stdClass $cm): context {
    $helper = \core_question\local\bank\question_bank_helper::class;
    return class_exists($helper)
        ? $helper::create_default_open_instance(get_course($cm->course), 'Shared')->context
        : context_course::instance($cm->course);
}

// The slots alternate between the two categories. Each has its own page, and as many points as its number.
function draw(stdClass $cm, string $tag): bool {
    global $CFG, $DB;
    require_once($CFG->dirroot . '/question/format.php');
    require_once($CFG->dirroot . '/question/format/gift/format.php');
    [$context, $categories] = [shared_context($cm), []];
    $add = fn($name, $parent) => $DB->insert_record('question_categories', [
        'name' => $name, 'contextid' => $context->id, 'info' => '', 'stamp' => make_unique_id_code(), 'parent' => $parent,
    ]);
    foreach (['Algebra', 'Geometry'] as $subject) {
        $categories[] = $id = $add('Easy', $add($subject, question_get_top_category($context->id, true)->id));
        $file = make_request_directory() . '/questions.gift';
        file_put_contents($file, implode(array_map(fn($n) => "::$subject $n:: Name $subject thing $n {=x$n}\n\n", [1, 2, 3])));
        $format = new qformat_gift();
        $format->setCategory($DB->get_record('question_categories', ['id' => $id]));
        $format->setCourse(get_course($cm->course));
        $format->setFilename($file);
        ob_start();
        $format->importprocess();
        ob_end_clean();
    }
    foreach ([...$categories, ...$categories] as $id) {
        $filter = ['category' => ['jointype' => 1, 'values' => [$id], 'filteroptions' => ['includesubcategories' => false]]];
        if ($tag) {
            $tags = core_tag_tag::create_if_missing(core_tag_area::get_collection('core_question', 'question'), [$tag]);
            $filter['qtagids'] = ['jointype' => 1, 'values' => [current($tags)->id]];
        }
        structure($cm)->add_random_questions(0, 1, ['filter' => $filter]);
    }
    return $DB->execute('UPDATE {quiz_slots} SET page = slot, maxmark = slot WHERE quizid = ?', [$cm->instance]);
}

function options(stdClass $cm): array {
    $options = [];
    foreach (versions($cm) as $version) {
        $own = (array) question_bank::load_question_data($version->id)->options;
        $options += array_intersect_key($own, array_flip(['shownumcorrect', 'maxwordlimit']));
    }
    return array_map('intval', $options);
}

function tags(stdClass $cm): array {
    $own = fn($version) => core_tag_tag::get_item_tags_array('core_question', 'question', $version->id);
    return array_merge(...array_map($own, array_values(versions($cm))));
}

function files(stdClass $cm): array {
    global $DB;
    $context = context_module::instance($cm->id)->id;
    return $DB->get_fieldset_select('files', 'filename', "contextid = ? AND component = 'question' AND filesize > 0", [$context]);
}

function attempt(stdClass $cm, string $student): bool {
    $user = core_user::get_user_by_username($student);
    \core\session\manager::set_user($user);
    return (bool) quiz_prepare_and_start_new_attempt(\mod_quiz\quiz_settings::create_for_cmid($cm->id, $user->id), 1, null);
}

// With no teacher, the student's enrolment is suspended. With one, that teacher sees only another group.
function add_unseen_answer(stdClass $cm, string $student, string $teacher): bool {
    global $CFG, $DB;
    $user = core_user::get_user_by_username($student)->id;
    $answer = current($DB->get_records('lesson_answers', ['lessonid' => $cm->instance], 'id DESC'));
    $DB->insert_record('lesson_attempts', [
        'lessonid' => $cm->instance, 'pageid' => $answer->pageid, 'userid' => $user,
        'answerid' => $answer->id, 'timeseen' => time(),
    ]);
    if (!$teacher) {
        return $DB->set_field('user_enrolments', 'status', ENROL_USER_SUSPENDED, ['userid' => $user]);
    }
    require_once($CFG->dirroot . '/group/lib.php');
    $group = groups_create_group((object) ['courseid' => $cm->course, 'name' => 'Own']);
    groups_add_member($group, core_user::get_user_by_username($teacher));
    $role = $DB->get_field('role', 'id', ['shortname' => 'editingteacher']);
    return assign_capability('moodle/site:accessallgroups', CAP_PROHIBIT, $role, context_course::instance($cm->course)->id);
}

$cm = get_coursemodule_from_id('', (int) $argv[3], 0, false, MUST_EXIST);
echo json_encode(match ($argv[2]) {
    'slots' => slots($cm),
    'bank' => array_values(array_map(fn($question) => [$question->name, (int) $question->version], versions($cm))),
    'marks' => marks($cm),
    'retype' => retype($cm, $argv[4], $argv[5]),
    'points' => structure($cm)->update_slot_maxmark(structure($cm)->get_slot_by_number(1), (float) $argv[4]),
    'pages' => pages($cm),
    'texts' => texts($cm),
    'heading' => structure($cm)->add_section_heading((int) $argv[4], 'More'),
    'draw' => draw($cm, $argv[4] ?? ''),
    'separate' => set_coursemodule_groupmode($cm->id, SEPARATEGROUPS),
    'options' => options($cm),
    'tags' => tags($cm),
    'files' => files($cm),
    'attempt' => attempt($cm, $argv[4]),
    'unseen' => add_unseen_answer($cm, $argv[4], $argv[5]),
});
