<?php
// Sets up and inspects a throw-away Moodle for the form route's tests.
//
//   php forms.php MOODLE_DIR twins COURSE    makes pairs of like targets, with many settings
//   php forms.php MOODLE_DIR rows KIND ID    prints all that is stored of one, without ids and times of saving
//   php forms.php MOODLE_DIR traces COURSE   counts the views of a course and its pending notifications

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->libdir . '/testing/generator/lib.php');
require_once($CFG->dirroot . '/course/lib.php');
require_once($CFG->libdir . '/completionlib.php');
\core\session\manager::set_user(get_admin());

// On a whole minute, since Moodle's forms have no seconds.
const SOME_DAY = 1900000020;
const DAY = 86400;

function twins(int $id): array {
    global $DB;
    $DB->set_field('course', 'enablecompletion', 1, ['id' => $id]);
    rebuild_course_cache($id, true);
    $generator = new testing_data_generator();
    $grouping = $generator->create_grouping(['courseid' => $id])->id;
    $student = current(get_enrolled_users(context_course::instance($id), 'mod/assign:submit'))->id;
    $condition = ['type' => 'profile', 'sf' => 'email', 'op' => 'contains', 'v' => '@'];
    $restriction = json_encode(['op' => '&', 'c' => [$condition], 'showc' => [true]]);
    $common = [
        'course' => $id, 'section' => 1, 'name' => 'Twin', 'intro' => '<p>Old</p>', 'introformat' => FORMAT_HTML,
        'availability' => $restriction, 'tags' => ['alpha', 'beta'], 'showdescription' => 1, 'lang' => 'en',
        'completion' => COMPLETION_TRACKING_MANUAL, 'completionexpected' => SOME_DAY,
    ];
    $assign = [
        'allowsubmissionsfromdate' => SOME_DAY - DAY, 'duedate' => SOME_DAY, 'cutoffdate' => SOME_DAY + DAY,
        'grade' => 40, 'gradepass' => 20, 'maxattempts' => 3, 'attemptreopenmethod' => 'manual', 'markingworkflow' => 1,
        'groupmode' => SEPARATEGROUPS, 'groupingid' => $grouping, 'submissiondrafts' => 1, 'submissionattachments' => 1,
        'activityeditor' => ['text' => '<p>Steps</p>', 'format' => FORMAT_HTML],
        'assignsubmission_onlinetext_enabled' => 1, 'assignsubmission_onlinetext_wordlimit' => 300,
        'assignsubmission_onlinetext_wordlimit_enabled' => 1, 'assignsubmission_comments_enabled' => 1,
        'assignsubmission_file_enabled' => 1, 'assignsubmission_file_maxfiles' => 3,
        'assignsubmission_file_maxsizebytes' => 1048576, 'assignsubmission_file_filetypes' => '.pdf',
        'assignfeedback_comments_enabled' => 1, 'assignfeedback_comments_commentinline' => 1,
        'completion' => COMPLETION_TRACKING_AUTOMATIC, 'completionsubmit' => 1, 'completionusegrade' => 1,
    ];
    // The second assignment has a grade and a completion, which make Moodle freeze parts of its form.
    $cases = [
        ['assign', $assign, false],
        ['assign', ['markingworkflow' => 0] + $assign, true],
        ['folder', ['showexpanded' => 0, 'showdownloadfolder' => 0, 'forcedownload' => 0, 'visible' => 0], false],
        ['label', [], false],
        ['page', [
            'content' => '<p>Old</p>', 'contentformat' => FORMAT_HTML,
            'printintro' => '1', 'printlastmodified' => '0', 'display' => 5,
        ], true],
        ['resource', [
            'defaultfilename' => 'a.txt', 'display' => 4, 'showsize' => '1', 'showtype' => '1', 'printintro' => '1',
        ], false],
    ];
    $make = function(string $kind, array $own, bool $used) use ($generator, $common, $student, $id): int {
        $module = $generator->create_module($kind, $own + $common);
        [$course, $cm] = get_course_and_cm_from_cmid($module->cmid);
        if ($used && $kind === 'assign') {
            grade_update('mod/assign', $id, 'mod', 'assign', $module->id, 0, ['userid' => $student, 'rawgrade' => 30]);
        }
        if ($used) {
            (new completion_info($course))->update_state($cm, COMPLETION_COMPLETE, $student, true);
        }
        return $module->cmid;
    };
    $twins = array_map(fn($case) => [$case[0], $make(...$case), $make(...$case)], $cases);
    $section = function() use ($id, $restriction): int {
        $section = course_create_section($id);
        course_update_section($id, $section, [
            'name' => 'Twin', 'summary' => '<p>Old</p>', 'visible' => 0, 'availability' => $restriction,
        ]);
        return $section->id;
    };
    return [...$twins, ['section', $section(), $section()]];
}

function rows(string $kind, int $id): array {
    global $DB;
    if ($kind === 'section') {
        $tables = ['course_sections' => ['id' => $id], 'course_format_options' => ['sectionid' => $id]];
    } else {
        $instance = $DB->get_field('course_modules', 'instance', ['id' => $id]);
        $context = context_module::instance($id)->id;
        $item = ['itemmodule' => $kind, 'iteminstance' => $instance];
        $tables = [
            'course_modules' => ['id' => $id], $kind => ['id' => $instance], 'grade_items' => $item,
            'grade_grades' => ['itemid' => (int) $DB->get_field('grade_items', 'id', $item)],
            'assign_plugin_config' => ['assignment' => $kind === 'assign' ? $instance : 0],
            'event' => ['modulename' => $kind, 'instance' => $instance], 'files' => ['contextid' => $context],
            'tag_instance' => ['contextid' => $context], 'course_modules_completion' => ['coursemoduleid' => $id],
        ];
    }
    // An event's description is a copy of the text. An editor drops a text's last line end.
    $own = ['id', 'instance', 'iteminstance', 'itemid', 'assignment', 'contextid', 'coursemoduleid', 'sectionid', 'section',
        'pathnamehash', 'added', 'timecreated', 'timemodified', 'revision', 'description'];
    $cells = [];
    foreach ($tables as $table => $where) {
        foreach (array_values($DB->get_records($table, $where, 'id')) as $index => $row) {
            $key = $table === 'assign_plugin_config' ? "$row->subtype.$row->plugin.$row->name" : $index;
            // On any save, Moodle 5.1 wraps a file's source in a note of the draft's origin, which holds ids.
            $source = $table === 'files' && str_starts_with((string) $row->source, 'O:') ? unserialize($row->source) : null;
            if (isset($source->original)) {
                $row->source = $source->source;
            }
            $ignored = $table === 'grade_items' ? [...$own, 'sortorder'] : $own;
            foreach (array_diff_key((array) $row, array_flip($ignored)) as $column => $value) {
                $cells["$table.$key.$column"] = is_string($value) ? rtrim($value) : $value;
            }
        }
    }
    return $cells;
}

function traces(int $course): array {
    global $DB;
    $notifying = \core\task\manager::get_adhoc_tasks(\core_course\task\content_notification_task::class);
    return [
        'views' => $DB->count_records('logstore_standard_log', ['courseid' => $course, 'action' => 'viewed']),
        'notifications' => count(array_filter($notifying, fn($task) => $task->get_custom_data()->courseid == $course)),
    ];
}

echo json_encode(match ($argv[2]) {
    'twins' => twins((int) $argv[3]),
    'rows' => rows($argv[3], (int) $argv[4]),
    'traces' => traces((int) $argv[3]),
});
