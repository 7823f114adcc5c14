<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

/**
 * The version of the plugin.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */

defined('MOODLE_INTERNAL') || die();

$plugin->component = 'repository_mdl';
$plugin->version = 2026122400;
$plugin->requires = 2024100700;
$plugin->maturity = MATURITY_BETA;
$plugin->release = '1.0';
