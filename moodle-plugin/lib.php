<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

/**
 * A repository whose chooser runs on the teacher's own computer.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */

defined('MOODLE_INTERNAL') || die();

require_once($CFG->dirroot . '/repository/lib.php');

/**
 * Shows the chooser in the file picker, and hands over the file that the browser has brought from it.
 */
class repository_mdl extends repository {
    /**
     * The repository that a request names, if the user is logged in, has sent the session's key, and may use it.
     *
     * @return self
     */
    public static function of_request(): self {
        global $PAGE;
        [$context, $course, $module] = get_context_info_array(required_param('context', PARAM_INT));
        require_login($course, false, $module, false, true);
        require_sesskey();
        require_capability('repository/mdl:view', $context);
        $PAGE->set_context($context);
        $repository = repository::get_repository_by_id(required_param('repository', PARAM_INT), $context);
        if (!$repository instanceof self) {
            throw new moodle_exception('invalidrepositoryid', 'repository');
        }
        $repository->check_capability();
        return $repository;
    }

    /**
     * The address of one of the plugin's pages.
     *
     * @param string $script Such as chooser.php.
     * @param string $types The extensions that the picker accepts, with commas between them, or nothing for all.
     * @return moodle_url
     */
    public function address(string $script, string $types): moodle_url {
        return new moodle_url("/repository/mdl/$script", [
            'repository' => $this->id, 'context' => $this->context->id, 'types' => $types, 'sesskey' => sesskey(),
        ]);
    }

    /**
     * The size of the largest file that the user may upload here.
     *
     * @return int In bytes.
     */
    public function size_limit(): int {
        global $CFG, $COURSE;
        $limit = get_user_max_upload_file_size($this->context, $CFG->maxbytes, $COURSE->maxbytes);
        return $limit == USER_CAN_IGNORE_FILE_SIZE_LIMITS ? get_max_upload_file_size() : $limit;
    }

    /**
     * Makes the file picker embed the chooser.
     *
     * @param string $path Not used.
     * @param string $page Not used.
     * @return array
     */
    public function get_listing($path = '', $page = ''): array {
        $types = (array) ($this->options['mimetypes'] ?? '*');
        $types = in_array('*', $types) ? '' : implode(',', file_get_typegroup('extension', $types));
        return [
            'object' => ['type' => 'text/html', 'src' => $this->address('chooser.php', $types)->out(false)],
            'nologin' => true,
            'nosearch' => true,
            'norefresh' => true,
        ];
    }

    /**
     * Gives the file that callback.php has received. Unlike the method that it replaces, it never fetches an address.
     *
     * @param string $source What callback.php told the file picker.
     * @param string $filename Not used.
     * @return array
     */
    public function get_file($source, $filename = ''): array {
        return ['path' => \repository_mdl\inbox::take($source), 'url' => ''];
    }

    /**
     * What Moodle notes as the origin of a file.
     *
     * @param string $source Not used.
     * @return string
     */
    public function get_file_source_info($source): string {
        return 'mdl';
    }

    /**
     * Moodle cannot reach the teacher's computer, so it always takes a copy.
     *
     * @return int
     */
    public function supported_returntypes(): int {
        return FILE_INTERNAL;
    }
}
