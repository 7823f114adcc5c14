<?php
// Has the question engine of a throw-away Moodle mark responses to the questions of a quiz. See docs/testing.md.
//
//   php marks.php MOODLE_DIR CMID LANGUAGE
//
// It reads, for each question, a list of responses. Each has for every input what is typed, or the words of what is
// chosen. It prints their points, or a sentence for one that names words which the question does not show.

define('CLI_SCRIPT', true);
require($argv[1] . '/config.php');
require_once($CFG->dirroot . '/mod/quiz/locallib.php');
\core\session\manager::set_user(get_admin());

function use_decimal_comma(string $language): void {
    global $CFG, $SESSION;
    $strings = "<?php\n\$string['decsep'] = ',';\n\$string['thousandssep'] = '.';\n\$string['thislanguage'] = 'Comma';\n";
    file_put_contents(make_writable_directory("$CFG->dataroot/lang/$language") . '/langconfig.php', $strings);
    get_string_manager()->reset_caches();
    $SESSION->forcelang = $language;
}

// The inputs of a rendered question in groups: one to type into, a list, or the buttons of one choice.
function groups(DOMXPath $page): array {
    $groups = [];
    foreach ($page->query('//select | //input[@type != "hidden" and @value != "-1" or @type = "text"]') as $input) {
        if (!str_contains($input->getAttribute('name'), 'flagged')) {
            $groups[preg_replace('/choice\d+$/', '', $input->getAttribute('name'))][] = $input;
        }
    }
    return array_values($groups);
}

// For the words of each choice of a group, the name and the value that choosing it sends.
function choices(DOMXPath $page, array $group): array {
    $choices = [];
    foreach ($group[0]->tagName === 'select' ? $page->query('.//option', $group[0]) : $group as $choice) {
        $input = $choice->tagName === 'option' ? $group[0] : $choice;
        $label = $choice->tagName === 'option' ? $choice : $choice->parentNode;
        $words = preg_replace('/^[a-z]\. /', '', trim($label->textContent));
        $words = in_array($words, ['True', 'False']) ? strtolower($words) : $words;
        $choices[trim($words)] = [$input->getAttribute('name'), $choice->getAttribute('value')];
    }
    return $choices;
}

function mark(stdClass $slot, array $response, context $context): float|string {
    $usage = question_engine::make_questions_usage_by_activity('mod_quiz', $context);
    $usage->set_preferred_behaviour('deferredfeedback');
    $number = $usage->add_question(question_bank::load_question($slot->questionid), $slot->maxmark);
    $usage->start_all_questions();
    $document = new DOMDocument();
    $html = $usage->render_question($number, new question_display_options());
    $document->loadHTML("<meta charset='utf-8'>$html", LIBXML_NOERROR);
    [$page, $fields] = [new DOMXPath($document), []];
    foreach (groups($page) as $index => $group) {
        foreach ($response[$index] as $words) {
            $is_typed = $group[0]->getAttribute('type') === 'text';
            $choices = $is_typed ? [$words => [$group[0]->getAttribute('name'), $words]] : choices($page, $group);
            if (!isset($choices[$words])) {
                return 'it shows only ' . implode(' | ', array_keys($choices));
            }
            $fields[$choices[$words][0]] = $choices[$words][1];
        }
    }
    $usage->process_action($number, $usage->extract_responses($number, $fields));
    $usage->finish_all_questions();
    return round($usage->get_question_mark($number) ?? 0, 3);
}

if ($argv[3] !== 'en') {
    use_decimal_comma($argv[3]);
}
$context = context_module::instance((int) $argv[2]);
$PAGE->set_context($context);
$PAGE->set_url('/');
$slots = array_values(\mod_quiz\quiz_settings::create_for_cmid((int) $argv[2])->get_structure()->get_slots());
$marks = fn($slot, $responses) => array_map(fn($response) => mark($slot, $response, $context), $responses);
$responses = json_decode(stream_get_contents(STDIN), true);
echo json_encode(array_map($marks, array_slice($slots, 0, count($responses)), $responses));
