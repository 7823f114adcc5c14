<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

namespace repository_mdl\task;

/**
 * Deletes the files that the file picker never asked for.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */
class clean_up extends \core\task\scheduled_task {
    /**
     * The name in the list of tasks.
     *
     * @return string
     */
    public function get_name(): string {
        return get_string('cleanup', 'repository_mdl');
    }

    /**
     * Runs the task.
     */
    public function execute(): void {
        \repository_mdl\inbox::clean_up();
    }
}
