<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

namespace repository_mdl\privacy;

/**
 * Says that the plugin keeps no personal data.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */
class provider implements \core_privacy\local\metadata\null_provider {
    /**
     * The string that explains it.
     *
     * @return string
     */
    public static function get_reason(): string {
        return 'privacy:metadata';
    }
}
