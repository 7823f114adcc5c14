<?php
// Makes, lists and rearranges whole courses in a throw-away Moodle. See docs/testing.md.
//
//   php course.php MOODLE_DIR empty TEACHER STUDENT FORMAT   makes a course as Moodle's form would
//   php course.php MOODLE_DIR copy COURSE TEACHER START      copies one, with a new first day
//   php course.php MOODLE_DIR outline COURSE                 lists its sections, modules and chapters in order
//   php course.php MOODLE_DIR record KIND CMID               prints a module's rows
//   php course.php MOODLE_DIR move CMID SECTION BEFORE       moves a module; BEFORE is 0 for the end
//   php course.php MOODLE_DIR delete CMID
//   php course.php MOODLE_DIR drafts USERNAME                counts the user's drafts that hold files
//   php course.php MOODLE_DIR pasted USERNAME                puts a file into a draft, and prints its address
//   php course.php MOODLE_DIR crowd COURSE                   gives it so many grades that a regrade takes a page
//   php course.php MOODLE_DIR config PLUGIN NAME VALUE        sets it, and prints what it was
//   php course.php MOODLE_DIR picker                         enables repository_mdl, and prints its id and how many files wait
//   php course.php MOODLE_DIR limit COURSE BYTES             sets its upload limit
//   php course.php MOODLE_DIR set TABLE ID COLUMN VALUE
//   php course.php MOODLE_DIR pass COURSE GRADE              replaces every pass grade, and shows grades with no decimals
//   php course.php MOODLE_DIR grade CMID STUDENT             types a grade into the gradebook
//   php course.php MOODLE_DIR track COURSE                   makes "view" the default completion of pages
//   php course.php MOODLE_DIR prohibit COURSE CAPABILITY     takes it from the course's teachers
//   php course.php MOODLE_DIR doom CMID                      marks it as being deleted
//   php course.php MOODLE_DIR zone USERNAME TIME_ZONE
//   php course.php MOODLE_DIR later CMID STUDENT DAY          gives a new group that deadline, and in an assignment the student too

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->libdir . '/testing/generator/lib.php');
require_once($CFG->dirroot . '/course/lib.php');
require_once($CFG->dirroot . '/backup/util/includes/backup_includes.php');
require_once($CFG->dirroot . '/backup/util/includes/restore_includes.php');
\core\session\manager::set_user(get_admin());

function enrol(int $course, string $username, string $role): void {
    global $DB;
    (new testing_data_generator())->enrol_user($DB->get_field('user', 'id', ['username' => $username]), $course, $role);
}

function make_empty(string $teacher, string $student, string $format): int {
    \core\plugininfo\mod::enable_plugin('subsection', 1);
    $course = create_course((object) [
        'fullname' => 'Empty', 'shortname' => 'empty-' . bin2hex(random_bytes(5)), 'category' => 1, 'format' => $format,
        'numsections' => in_array($format, ['topics', 'weeks']) ? 4 : 0, 'hiddensections' => 1, 'newsitems' => 5,
        'enablecompletion' => 1, 'startdate' => make_timestamp(2027, 9, 6, 12),
    ]);
    enrol($course->id, $teacher, 'editingteacher');
    enrol($course->id, $student, 'student');
    return $course->id;
}

function make_copy(int $source, string $teacher, string $start): int {
    $data = (object) [
        'courseid' => $source, 'fullname' => 'Copy', 'shortname' => 'copy-' . bin2hex(random_bytes(5)), 'category' => 1,
        'visible' => 1, 'startdate' => strtotime("$start 12:00"), 'enddate' => 0, 'idnumber' => '', 'userdata' => 0,
        'keptroles' => [],
    ];
    $ids = \copy_helper::create_copy($data);
    $course = \restore_controller::load_controller($ids['restoreid'])->get_courseid();
    $task = new \core\task\asynchronous_copy_task();
    $task->set_custom_data($ids);
    // It reports its progress on standard output.
    $GLOBALS['CFG']->mtrace_wrapper = 'ignore_trace';
    $task->execute();
    enrol($course, $teacher, 'editingteacher');
    return $course;
}

function ignore_trace(): void {
}

function section_rows(section_info $section, int $depth): array {
    global $DB;
    $row = fn($kind, $id, $name, $visible, $depth) => [
        'kind' => $kind, 'id' => (int) $id, 'name' => (string) $name, 'visible' => (bool) $visible, 'depth' => $depth,
    ];
    $rows = [$row('section', $section->id, $section->name, $section->visible, $depth)];
    foreach ($section->get_sequence_cm_infos() as $cm) {
        if ($cm->modname === 'subsection') {
            $rows = array_merge($rows, section_rows($cm->get_delegated_section_info(), $depth + 1));
            continue;
        }
        $rows[] = $row($cm->modname, $cm->id, $cm->name, $cm->visible, $depth + 1 + $cm->indent);
        $chapters = $cm->modname === 'book' ? $DB->get_records('book_chapters', ['bookid' => $cm->instance], 'pagenum') : [];
        foreach ($chapters as $chapter) {
            $rows[] = $row('chapter', $chapter->id, $chapter->title, !$chapter->hidden, $depth + 2 + $chapter->subchapter);
        }
    }
    return $rows;
}

function outline(int $course): array {
    $sections = get_fast_modinfo($course)->get_listed_section_info_all();
    return array_merge(...array_map(fn($section) => section_rows($section, 0), array_values($sections)));
}

// Lets the user edit the site's front page. Gives the id of its section.
function open_front_page(string $username): int {
    global $DB;
    $role = $DB->get_field('role', 'id', ['shortname' => 'editingteacher']);
    role_assign($role, core_user::get_user_by_username($username)->id, context_course::instance(SITEID));
    course_create_sections_if_missing(SITEID, [0, 1]);
    return (int) $DB->get_field('course_sections', 'id', ['course' => SITEID, 'section' => 1]);
}

function lock_grades(int $cmid): bool {
    global $CFG, $DB;
    require_once($CFG->dirroot . '/mod/assign/lib.php');
    $cm = get_coursemodule_from_id('assign', $cmid, 0, false, MUST_EXIST);
    assign_grade_item_update((object) (record('assign', $cmid) + ['cmidnumber' => '']));
    return $DB->set_field('grade_items', 'locked', time(), ['itemmodule' => 'assign', 'iteminstance' => $cm->instance]);
}

function record(string $kind, int $cmid): array {
    global $DB;
    $cm = $DB->get_record('course_modules', ['id' => $cmid], '*', MUST_EXIST);
    return (array) $DB->get_record($kind, ['id' => $cm->instance]) + (array) $cm;
}

function move(int $cmid, int $section, int $before): bool {
    global $DB;
    $cm = get_coursemodule_from_id('', $cmid, 0, false, MUST_EXIST);
    moveto_module($cm, $DB->get_record('course_sections', ['id' => $section]), $before ?: null);
    return true;
}

// Those that hold files, and those that count against the allowance.
function drafts(string $username): array {
    global $DB;
    $sql = "SELECT COUNT(DISTINCT f.itemid) FROM {files} f JOIN {user} u ON u.id = f.userid
        WHERE u.username = ? AND f.filearea = 'draft'";
    return [$DB->count_records_sql("$sql AND f.filename <> '.'", [$username]), $DB->count_records_sql($sql, [$username])];
}

function pasted(string $username): string {
    $context = context_user::instance(core_user::get_user_by_username($username)->id);
    $place = ['contextid' => $context->id, 'component' => 'user', 'filearea' => 'draft', 'itemid' => 77, 'filepath' => '/'];
    get_file_storage()->create_file_from_string($place + ['filename' => 'pasted.txt'], 'Pasted');
    return $GLOBALS['CFG']->wwwroot . "/draftfile.php/$context->id/user/draft/77/pasted.txt";
}

function crowd(int $course): bool {
    global $DB;
    for ($count = 0; $count < 110; $count++) {
        $item = (new testing_data_generator())->create_grade_item(['courseid' => $course]);
        $DB->insert_record('grade_grades', ['itemid' => $item->id, 'userid' => get_admin()->id]);
    }
    return true;
}

function doom(int $cmid): bool {
    global $DB;
    $DB->set_field('course_modules', 'deletioninprogress', 1, ['id' => $cmid]);
    rebuild_course_cache($DB->get_field('course_modules', 'course', ['id' => $cmid]), true);
    return true;
}

function set_cell(string $table, int $id, string $column, string $value): bool {
    global $DB;
    $DB->set_field($table, $column, $value, ['id' => $id]);
    if ($table !== 'book_chapters') {
        rebuild_course_cache($table === 'course' ? $id : $DB->get_field($table, 'course', ['id' => $id]), true);
    }
    return true;
}

function type_grade(int $cmid, string $student): bool {
    $cm = get_coursemodule_from_id('', $cmid, 0, false, MUST_EXIST);
    $item = grade_item::fetch(['itemmodule' => $cm->modname, 'iteminstance' => $cm->instance, 'itemnumber' => 0]);
    return $item->update_final_grade(core_user::get_user_by_username($student)->id, 12, 'gradebook');
}

function set_pass_grades(int $course, string $grade): bool {
    global $DB;
    $DB->set_field('grade_items', 'decimals', 0, ['courseid' => $course]);
    return $DB->set_field_select('grade_items', 'gradepass', $grade, 'courseid = ? AND gradepass > 0', [$course]);
}

function track_pages(int $course): bool {
    global $DB;
    $page = $DB->get_field('modules', 'id', ['name' => 'page']);
    $defaults = ['course' => $course, 'module' => $page, 'completion' => 2, 'completionview' => 1];
    return (bool) $DB->insert_record('course_completion_defaults', $defaults);
}

function prohibit(int $course, string $capability): bool {
    global $DB;
    $role = $DB->get_field('role', 'id', ['shortname' => 'editingteacher']);
    return assign_capability($capability, CAP_PROHIBIT, $role, context_course::instance($course));
}

function swap_setting(string $plugin, string $name, string $value): string {
    $old = (string) get_config($plugin, $name);
    set_config($name, $value, $plugin);
    return $old;
}

function enable_picker(): array {
    global $CFG, $DB;
    require_once($CFG->dirroot . '/repository/lib.php');
    if (!repository::get_type_by_typename('mdl')) {
        (new repository_type('mdl', [], true))->create();
    }
    $id = $DB->get_field('repository_instances', 'id', ['typeid' => $DB->get_field('repository', 'id', ['type' => 'mdl'])]);
    return [(int) $id, count(glob("$CFG->tempdir/repository_mdl/*"))];
}

function give_later_deadline(int $cmid, string $student, string $day): bool {
    global $DB;
    [$cm, $time] = [get_coursemodule_from_id('', $cmid, 0, false, MUST_EXIST), strtotime("$day 12:00")];
    $group = (new testing_data_generator())->create_group(['courseid' => $cm->course, 'name' => "Late $cm->name"])->id;
    if ($cm->modname === 'quiz') {
        return (bool) $DB->insert_record('quiz_overrides', ['quiz' => $cm->instance, 'groupid' => $group, 'timeclose' => $time]);
    }
    $override = ['assignid' => $cm->instance, 'groupid' => $group, 'sortorder' => 1, 'duedate' => $time];
    $DB->insert_record('assign_overrides', $override);
    $user = core_user::get_user_by_username($student)->id;
    $flags = ['assignment' => $cm->instance, 'userid' => $user, 'extensionduedate' => $time];
    return (bool) $DB->insert_record('assign_user_flags', $flags);
}

echo json_encode(match ($argv[2]) {
    'empty' => make_empty($argv[3], $argv[4], $argv[5]),
    'copy' => make_copy((int) $argv[3], $argv[4], $argv[5]),
    'outline' => outline((int) $argv[3]),
    'record' => record($argv[3], (int) $argv[4]),
    'move' => move((int) $argv[3], (int) $argv[4], (int) $argv[5]),
    'delete' => course_delete_module((int) $argv[3]) ?? true,
    'front' => open_front_page($argv[3]),
    'lock' => lock_grades((int) $argv[3]),
    'doom' => doom((int) $argv[3]),
    'set' => set_cell($argv[3], (int) $argv[4], $argv[5], $argv[6]),
    'pass' => set_pass_grades((int) $argv[3], $argv[4]),
    'grade' => type_grade((int) $argv[3], $argv[4]),
    'track' => track_pages((int) $argv[3]),
    'prohibit' => prohibit((int) $argv[3], $argv[4]),
    'drafts' => drafts($argv[3]),
    'pasted' => pasted($argv[3]),
    'crowd' => crowd((int) $argv[3]),
    'config' => swap_setting($argv[3], $argv[4], $argv[5]),
    'limit' => $DB->set_field('course', 'maxbytes', $argv[4], ['id' => $argv[3]]),
    'later' => give_later_deadline((int) $argv[3], $argv[4], $argv[5]),
    'picker' => enable_picker(),
    'zone' => $DB->set_field('user', 'timezone', $argv[4], ['username' => $argv[3]]),
});
