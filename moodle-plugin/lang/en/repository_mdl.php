<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

/**
 * The English strings.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */

$string['choose'] = 'Choose another file';
$string['cleanup'] = 'Delete files that were chosen and never used';
$string['configplugin'] = 'mdl configuration';
$string['gone'] = 'The chosen file is no longer there. Choose it again.';
$string['mdl:view'] = 'Pick files from a course folder that mdl is watching';
$string['nofile'] = 'The file did not arrive. It may be larger than this site allows.';
$string['pluginname'] = 'Course folder (mdl)';
$string['port'] = 'Port in the address that mdl watch prints';
$string['privacy:metadata'] = 'The plugin keeps no data. A chosen file waits in a temporary folder until the file picker takes it, for about an hour at most.';
$string['retry'] = 'Try again';
$string['stepbrowser'] = 'If the browser asks whether this site may reach your computer, allow it. If it blocks that, as Safari does, use another browser, or Upload a file.';
$string['steprun'] = 'Run mdl watch in the course folder.';
$string['stepsetting'] = 'Its mdl.toml needs picker = true, and this site as its base_url: {$a}';
$string['toolarge'] = 'This file is larger than the limit of {$a}.';
$string['unreachable'] = 'mdl does not answer';
