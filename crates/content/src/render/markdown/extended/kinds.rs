//! The kinds of boxes: their names in other tools, their colours and their titles.

use crate::language::in_language;

/// Stands on both sides of a box's kind, at the start of the quote that the box has become. It is a noncharacter.
pub const MARK: char = '\u{fdd1}';
pub const TEACHER: &str = "teacher";
/// The kind of a Pandoc block that only groups its content.
pub const PLAIN: &str = "plain";

const BLUE: (&str, &str) = ("#0f6cbf", "#eef5fb");
const GREEN: (&str, &str) = ("#357a32", "#f0f6f0");
const PURPLE: (&str, &str) = ("#613d7c", "#f4f1f6");
const AMBER: (&str, &str) = ("#8a5a00", "#fef7ec");
const RED: (&str, &str) = ("#ca3120", "#fbf0ef");
const GREY: (&str, &str) = ("#535a61", "#f8f9fa");

pub struct BoxKind {
    /// Its own first.
    pub names: &'static [&'static str],
    /// Of its title and of its background.
    pub colours: (&'static str, &'static str),
    /// See [`in_language`].
    titles: &'static str,
}

#[rustfmt::skip]
const KINDS: [BoxKind; 19] = [
    BoxKind { names: &["note", "seealso"], colours: BLUE, titles: "Note|Hinweis|Remarque|Nota|Nota|Opmerking|Nota" },
    BoxKind { names: &["abstract", "summary", "tldr"], colours: BLUE, titles: "Summary|Zusammenfassung|Résumé|Resumen|Riassunto|Samenvatting|Resumo" },
    BoxKind { names: &["info"], colours: BLUE, titles: "Info|Info|Information|Información|Informazione|Info|Informação" },
    BoxKind { names: &["todo"], colours: BLUE, titles: "To do|Zu erledigen|À faire|Pendiente|Da fare|Te doen|A fazer" },
    BoxKind { names: &["tip", "hint"], colours: GREEN, titles: "Tip|Tipp|Astuce|Consejo|Suggerimento|Tip|Dica" },
    BoxKind { names: &["important"], colours: PURPLE, titles: "Important|Wichtig|Important|Importante|Importante|Belangrijk|Importante" },
    BoxKind { names: &["success", "check", "done"], colours: GREEN, titles: "Success|Geschafft|Réussi|Logrado|Fatto|Gelukt|Concluído" },
    BoxKind { names: &["question", "help", "faq"], colours: AMBER, titles: "Question|Frage|Question|Pregunta|Domanda|Vraag|Pergunta" },
    BoxKind { names: &["warning", "attention"], colours: AMBER, titles: "Warning|Warnung|Avertissement|Advertencia|Avviso|Waarschuwing|Aviso" },
    BoxKind { names: &["caution"], colours: RED, titles: "Caution|Vorsicht|Attention|Precaución|Attenzione|Let op|Cuidado" },
    BoxKind { names: &["failure", "fail", "missing"], colours: RED, titles: "Failure|Fehlschlag|Échec|Fallo|Insuccesso|Mislukt|Falha" },
    BoxKind { names: &["danger", "error"], colours: RED, titles: "Danger|Gefahr|Danger|Peligro|Pericolo|Gevaar|Perigo" },
    BoxKind { names: &["bug"], colours: RED, titles: "Bug|Fehler|Bogue|Error|Errore|Fout|Erro" },
    BoxKind { names: &["example"], colours: PURPLE, titles: "Example|Beispiel|Exemple|Ejemplo|Esempio|Voorbeeld|Exemplo" },
    BoxKind { names: &["quote", "cite"], colours: GREY, titles: "Quote|Zitat|Citation|Cita|Citazione|Citaat|Citação" },
    BoxKind { names: &["exercise", "challenge"], colours: AMBER, titles: "Exercise|Aufgabe|Exercice|Ejercicio|Esercizio|Oefening|Exercício" },
    BoxKind { names: &["solution", "answer"], colours: GREEN, titles: "Solution|Lösung|Solution|Solución|Soluzione|Oplossing|Solução" },
    BoxKind { names: &["details", "tab"], colours: GREY, titles: "Details|Details|Détails|Detalles|Dettagli|Details|Detalhes" },
    BoxKind {
        names: &[TEACHER, "teachers", "instructor"],
        colours: ("#a01f6e", "#fdf0f8"),
        titles: "For teachers only|Nur für Lehrkräfte|Réservé aux enseignants|Solo para docentes|Solo per docenti|Alleen voor docenten|Só para docentes",
    },
];

impl BoxKind {
    pub fn named(name: &str) -> Option<&'static Self> {
        KINDS.iter().find(|kind| kind.names.iter().any(|own| own.eq_ignore_ascii_case(name)))
    }

    /// An unknown kind looks like a note.
    pub fn named_or_note(name: &str) -> &'static Self {
        Self::named(name).unwrap_or(&KINDS[0])
    }

    pub fn title(&self, language: &str) -> &'static str {
        in_language(self.titles, language)
    }
}
