<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

/**
 * Receives the chosen file from the browser, and tells the file picker of it.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */

require(__DIR__ . '/../../config.php');
require_once(__DIR__ . '/lib.php');

$repository = repository_mdl::of_request();
$upload = $_FILES['file'] ?? [];
$title = clean_param(optional_param('title', '', PARAM_RAW), PARAM_FILE);
if (($upload['error'] ?? null) !== UPLOAD_ERR_OK || $title === '') {
    throw new moodle_exception('nofile', 'repository_mdl');
}
if ($upload['size'] > $repository->size_limit()) {
    throw new moodle_exception('toolarge', 'repository_mdl', '', display_size($repository->size_limit()));
}
\core\antivirus\manager::scan_file($upload['tmp_name'], $title, true);
$source = \repository_mdl\inbox::add($upload['tmp_name']);

send_headers('text/html; charset=utf-8', false);
echo $OUTPUT->render_from_template('repository_mdl/chosen', [
    'wwwroot' => $CFG->wwwroot,
    'language' => current_language(),
    'chooser' => $repository->address('chooser.php', optional_param('types', '', PARAM_TEXT))->out(false),
    'file' => json_encode([
        'title' => $title,
        'source' => $source,
        'sourcekey' => sha1($source . repository::get_secret_key() . sesskey()),
        'thumbnail' => $OUTPUT->image_url(file_extension_icon($title))->out(false),
        'author' => fullname($USER),
        'license' => $CFG->sitedefaultlicense,
    ]),
]);
