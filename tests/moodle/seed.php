<?php
// Seeds and inspects a throw-away Moodle for the real-Moodle tests. See docs/testing.md.
//
//   php seed.php MOODLE_DIR course PAGES     makes a course with its own teacher and student
//   php seed.php MOODLE_DIR show KIND ID     prints what a module or section holds
//   php seed.php MOODLE_DIR edit KIND ID     changes it as the JSON on standard input says

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->libdir . '/testing/generator/lib.php');
require_once($CFG->dirroot . '/course/lib.php');
\core\session\manager::set_user(get_admin());

const PASSWORD = 'Test-pass-1';

function allow_tokens(): void {
    global $DB;
    foreach (['enablewebservices' => 1, 'enablemobilewebservice' => 1, 'webserviceprotocols' => 'rest'] as $name => $value) {
        if (get_config('core', $name) != $value) {
            set_config($name, $value);
        }
    }
    $disabled = "shortname IN ('modcontentservice', 'moodle_mobile_app') AND enabled = 0";
    $DB->set_field_select('external_services', 'enabled', 1, $disabled);
    $role = $DB->get_field('role', 'id', ['shortname' => 'user']);
    if (!$DB->record_exists('role_capabilities', ['roleid' => $role, 'capability' => 'webservice/rest:use'])) {
        assign_capability('webservice/rest:use', CAP_ALLOW, $role, context_system::instance());
    }
}

function token(string $service, int $user): string {
    global $DB;
    $service = $DB->get_record('external_services', ['shortname' => $service], '*', MUST_EXIST);
    return \core_external\util::generate_token(EXTERNAL_TOKEN_PERMANENT, $service, $user, context_system::instance());
}

function make_course(int $pages): array {
    global $CFG, $DB;
    $lock = \core\lock\lock_config::get_lock_factory('mdl_tests')->get_lock('seed', 300);
    allow_tokens();
    $generator = new testing_data_generator();
    $tag = bin2hex(random_bytes(5));
    $course = $generator->create_course([
        'fullname' => 'Networks & Systems', 'shortname' => "net-$tag", 'numsections' => 2, 'newsitems' => 0,
    ]);
    $seeded = ['url' => $CFG->wwwroot, 'course' => (int) $course->id, 'password' => PASSWORD, 'pages' => []];
    foreach (['student' => 'student', 'teacher' => 'editingteacher'] as $who => $role) {
        $user = $generator->create_user(['username' => "$who-$tag", 'email' => "$who-$tag@example.com", 'password' => PASSWORD]);
        $generator->enrol_user($user->id, $course->id, $role);
        $seeded[$who] = $user->username;
    }
    $seeded += ['token' => token('modcontentservice', $user->id), 'read_token' => token('moodle_mobile_app', $user->id)];
    $add = function(string $kind, string $name) use ($generator, $course, $DB): int {
        $module = $generator->create_module($kind, [
            'course' => $course->id, 'section' => 1, 'name' => $name, 'defaultfilename' => 'old.txt',
        ]);
        $DB->update_record($kind, [
            'id' => $module->id, 'intro' => '', 'introformat' => FORMAT_HTML, 'content' => '', 'contentformat' => FORMAT_HTML,
        ]);
        return (int) $module->cmid;
    };
    foreach (['assign', 'folder', 'label', 'page', 'resource'] as $kind) {
        $seeded[$kind] = $add($kind, ucfirst($kind) . ' one');
    }
    for ($n = 0; $n < $pages; $n++) {
        $seeded['pages'][] = $add('page', "Page $n");
    }
    $seeded['sections'] = array_keys($DB->get_records('course_sections', ['course' => $course->id], 'section'));
    rebuild_course_cache($course->id, true);
    $lock->release();
    return $seeded;
}

// The target's table, row and course, its text columns by manifest key, and its file areas.
function locate(string $kind, int $id): array {
    global $DB;
    if ($kind === 'section') {
        $row = $DB->get_record('course_sections', ['id' => $id], '*', MUST_EXIST);
        $area = [context_course::instance($row->course)->id, 'course', 'section', $id];
        return ['course_sections', $row, ['summary' => 'summary'], ['summary' => $area]];
    }
    $cm = get_coursemodule_from_id($kind, $id, 0, false, MUST_EXIST);
    $row = $DB->get_record($kind, ['id' => $cm->instance]);
    $row->visible = $cm->visible;
    $columns = ['intro' => 'intro'] + (['page' => ['page' => 'content'], 'assign' => ['activity' => 'activity']][$kind] ?? []);
    $own = [
        'page' => ['page' => 'content'],
        'assign' => ['activity' => 'activityattachment', 'files' => 'introattachment'],
        'label' => [],
        'url' => [],
    ];
    $areas = ['intro' => 'intro'] + ($own[$kind] ?? ['files' => 'content']);
    return [$kind, $row, $columns, array_map(fn($area) => [context_module::instance($id)->id, "mod_$kind", $area, 0], $areas)];
}

function show(string $kind, int $id): array {
    [, $row, $columns, $areas] = locate($kind, $id);
    $files = function(array $area): object {
        $listed = [];
        foreach (get_file_storage()->get_area_files(...$area, includedirs: false) as $file) {
            $listed[substr($file->get_filepath(), 1) . $file->get_filename()] = $file->get_contenthash();
        }
        return (object) $listed;
    };
    $texts = array_map(fn($column) => [(string) $row->$column, (int) $row->{$column . 'format'}], $columns);
    return [
        'name' => (string) $row->name, 'visible' => (bool) $row->visible, 'texts' => $texts,
        'settings' => (object) array_intersect_key((array) $row, ['externalurl' => true]), 'files' => array_map($files, $areas),
    ];
}

function edit(string $kind, int $id, array $change): array {
    global $DB;
    [$table, $row, $columns, $areas] = locate($kind, $id);
    // Nobody edits within the second of the last save.
    if (time() <= $row->timemodified + 1) {
        time_sleep_until($row->timemodified + 2);
    }
    $update = ['id' => $row->id, 'timemodified' => time()];
    if (isset($change['visible']) && $kind === 'section') {
        course_update_section($row->course, $row, $change);
    } else if (isset($change['visible'])) {
        set_coursemodule_visible($id, (int) $change['visible']);
    } else if (isset($change['rename'])) {
        $update['name'] = $change['rename'];
    } else if (isset($change['setting'])) {
        $update[$change['setting']] = $change['value'];
    } else if (isset($change['text'])) {
        $column = $columns[$change['area']];
        $update += [$column => $change['text'], $column . 'format' => FORMAT_HTML];
    } else {
        $place = array_combine(['contextid', 'component', 'filearea', 'itemid'], $areas[$change['area']]);
        $place += ['filepath' => '/', 'filename' => $change['name'] ?? $change['remove']];
        $old = get_file_storage()->get_file(...array_values($place));
        $old && $old->delete();
        // Moodle cannot store the same new bytes for two tests at once.
        $lock = \core\lock\lock_config::get_lock_factory('mdl_tests')->get_lock('file', 300);
        isset($change['content']) && get_file_storage()->create_file_from_string($place, $change['content']);
        $lock->release();
    }
    $DB->update_record($table, $update);
    rebuild_course_cache($row->course, true);
    return [];
}

echo json_encode(match ($argv[2]) {
    'course' => make_course((int) $argv[3]),
    'show' => show($argv[3], (int) $argv[4]),
    'edit' => edit($argv[3], (int) $argv[4], json_decode(stream_get_contents(STDIN), true)),
});
