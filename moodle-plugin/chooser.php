<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

/**
 * Frames the chooser of mdl watch, or says what to do if that does not answer.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */

require(__DIR__ . '/../../config.php');
require_once(__DIR__ . '/lib.php');

$repository = repository_mdl::of_request();
$types = optional_param('types', '', PARAM_TEXT);

send_headers('text/html; charset=utf-8', false);
echo $OUTPUT->render_from_template('repository_mdl/chooser', [
    'wwwroot' => $CFG->wwwroot,
    'language' => current_language(),
    'callback' => $repository->address('callback.php', $types)->out(false),
    'types' => $types,
    'limit' => $repository->size_limit(),
    'toolarge' => get_string('toolarge', 'repository_mdl', display_size($repository->size_limit())),
    'stepsetting' => get_string('stepsetting', 'repository_mdl', $CFG->wwwroot),
]);
