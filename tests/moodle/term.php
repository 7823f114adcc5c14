<?php
// Groups, grades and access in a throw-away Moodle. See docs/testing.md.
//
//   php term.php MOODLE_DIR open COURSE STUDENT GROUP TIME...   for each time, what a member of only that group finds
//   php term.php MOODLE_DIR total COURSE STUDENT NAME=GRADE...  types the grades, and prints the course total in per cent
//   php term.php MOODLE_DIR mark CMID STUDENT                   chooses the best levels of a rubric for the student
//   php term.php MOODLE_DIR rows SQL                            the rows of a query
//   php term.php MOODLE_DIR run SQL                             changes the database, as a colleague would

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->dirroot . '/course/lib.php');
require_once($CFG->dirroot . '/group/lib.php');
require_once($CFG->dirroot . '/mod/assign/locallib.php');
require_once($CFG->libdir . '/gradelib.php');
\core\session\manager::set_user(get_admin());

function access(int $course, string $student, string $group, array $times): array {
    $user = core_user::get_user_by_username($student);
    groups_delete_group_members($course, $user->id);
    if ($group !== '') {
        groups_add_member(groups_get_group_by_name($course, $group), $user->id);
    }
    \core\session\manager::set_user($user);
    $found = [];
    foreach ($times as $time) {
        \availability_date\condition::set_current_time_for_test(strtotime($time));
        get_fast_modinfo($course, 0, true);
        [$info, $listed] = [get_fast_modinfo($course, $user->id), []];
        foreach ($info->get_section_info_all() as $section) {
            if ($section->name && ($section->uservisible || $section->availableinfo)) {
                $listed[$section->name] = $section->uservisible;
            }
            foreach ($section->uservisible ? $info->sections[$section->section] ?? [] : [] as $id) {
                if ($info->cms[$id]->is_visible_on_course_page() && $info->cms[$id]->modname !== 'forum') {
                    $listed[$info->cms[$id]->name] = $info->cms[$id]->uservisible;
                }
            }
        }
        $found[] = (object) $listed;
    }
    return $found;
}

function total(int $course, string $student, array $grades): float {
    $user = core_user::get_user_by_username($student)->id;
    foreach ($grades as $pair) {
        [$name, $grade] = explode('=', $pair);
        grade_item::fetch(['courseid' => $course, 'itemname' => $name])->update_final_grade($user, $grade, 'gradebook');
    }
    grade_regrade_final_grades($course);
    $total = grade_item::fetch_course_item($course)->get_grade($user);
    return round(100 * $total->finalgrade / $total->get_grade_max(), 3);
}

function mark(int $cmid, string $student): float {
    [$course, $cm] = get_course_and_cm_from_cmid($cmid);
    $assign = new assign(context_module::instance($cmid), $cm, $course);
    $grade = $assign->get_user_grade(core_user::get_user_by_username($student)->id, true);
    $rubric = get_grading_manager($assign->get_context(), 'mod_assign', 'submissions')->get_active_controller();
    $rubric->set_grade_range(make_grades_menu($assign->get_instance()->grade), true);
    $best = fn($criterion) => ['levelid' => array_key_last($criterion['levels']), 'remark' => ''];
    $filled = ['criteria' => array_map($best, $rubric->get_definition()->rubric_criteria)];
    $grade->grade = $rubric->get_or_create_instance(0, get_admin()->id, $grade->id)->submit_and_get_grade($filled, $grade->id);
    $assign->update_grade($grade);
    return $grade->grade;
}

function run(string $sql): bool {
    $GLOBALS['DB']->execute($sql);
    cache_helper::purge_by_event('changesingradecategories');
    return true;
}

echo json_encode(match ($argv[2]) {
    'open' => access((int) $argv[3], $argv[4], $argv[5], array_slice($argv, 6)),
    'total' => total((int) $argv[3], $argv[4], array_slice($argv, 5)),
    'mark' => mark((int) $argv[3], $argv[4]),
    'rows' => array_map(fn($row) => implode(' ', (array) $row), iterator_to_array($DB->get_recordset_sql($argv[3]), false)),
    'run' => run($argv[3]),
});
