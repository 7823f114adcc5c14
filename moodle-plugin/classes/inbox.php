<?php
// This file is part of the mdl repository plugin for Moodle.
//
// It is free software: you can redistribute it and/or modify it under the
// terms of the GNU General Public License as published by the Free Software
// Foundation, either version 3 of the License, or (at your option) any later
// version. It comes with no warranty. See the file LICENSE.

namespace repository_mdl;

/**
 * Holds a chosen file until the file picker asks for it. Each user has one at most.
 *
 * @package    repository_mdl
 * @copyright  The mdl contributors
 * @license    https://www.gnu.org/copyleft/gpl.html GNU GPL v3 or later
 */
class inbox {
    /** @var int So many seconds is a file kept. */
    const KEPT = 15 * MINSECS;

    /**
     * Takes an upload in place of the user's last one.
     *
     * @param string $upload Where PHP has put it.
     * @return string What to ask for it by.
     */
    public static function add(string $upload): string {
        global $USER;
        self::clean_up();
        array_map('unlink', glob(self::folder() . "/$USER->id-*"));
        $source = bin2hex(random_bytes(16));
        if (!move_uploaded_file($upload, self::folder() . "/$USER->id-$source")) {
            throw new \moodle_exception('nofile', 'repository_mdl');
        }
        return $source;
    }

    /**
     * Copies the user's file to a folder that Moodle deletes at the end of the request, and forgets it.
     *
     * @param string $source What add() gave.
     * @return string The path of the copy.
     */
    public static function take(string $source): string {
        global $USER;
        [$path, $copy] = [self::folder() . "/$USER->id-$source", make_request_directory() . '/file'];
        if (!preg_match('/^[0-9a-f]{32}$/D', $source) || !is_file($path) || !rename($path, $copy)) {
            throw new \moodle_exception('gone', 'repository_mdl');
        }
        return $copy;
    }

    /**
     * Deletes the files that have waited too long.
     */
    public static function clean_up(): void {
        foreach (glob(self::folder() . '/*') as $path) {
            if (filemtime($path) < time() - self::KEPT) {
                unlink($path);
            }
        }
    }

    /**
     * The folder, which all servers of a cluster share.
     *
     * @return string
     */
    private static function folder(): string {
        return make_temp_directory('repository_mdl');
    }
}
