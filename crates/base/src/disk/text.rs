//! Turns a file's bytes into text, whichever editor saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Text with LF line ends, no byte-order mark, and a final newline unless it is empty.
#[derive(Debug, PartialEq)]
pub struct Decoded {
    pub text: String,
    /// Where the first character is that rests on the guess that the file is in Windows-1252.
    pub guessed_at: Option<usize>,
}

/// Why bytes are not text.
#[derive(Debug, PartialEq)]
pub enum NotText {
    Binary,
    /// Valid UTF-8 or UTF-16 in part. No one encoding would get all of it right.
    Damaged {
        line: usize,
    },
}

pub fn decode(bytes: &[u8]) -> Result<Decoded, NotText> {
    let (encoding, mark) = detect(bytes);
    let (text, had_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(NotText::Binary);
    }
    let mut text =
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into_owned() };
    if had_errors {
        let line = text.lines().position(|line| line.contains(char::REPLACEMENT_CHARACTER));
        return Err(NotText::Damaged { line: line.unwrap_or(0) + 1 });
    }
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
    let guessed_at = (encoding == WINDOWS_1252).then(|| text.find(|c: char| !c.is_ascii()).unwrap_or(0));
    Ok(Decoded { text, guessed_at })
}

/// The encoding of `bytes`, and the length of their byte-order mark.
pub fn detect(bytes: &[u8]) -> (&'static Encoding, usize) {
    if let Some(marked) = Encoding::for_bom(bytes) {
        return marked;
    }
    // In UTF-16, every ASCII character has a zero for one of its two bytes.
    let head = &bytes[..bytes.len().min(1024)];
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let encoding = if odd * 4 > head.len() && even * 8 < odd {
        UTF_16LE
    } else if even * 4 > head.len() && odd * 8 < even {
        UTF_16BE
    } else if is_mostly_utf8(bytes) {
        UTF_8
    } else {
        WINDOWS_1252
    };
    (encoding, 0)
}

/// `text` as the file of `bytes` would have it: with its encoding and mark, and with the ends of the lines that it has.
/// What Windows-1252 cannot hold is written in UTF-8.
pub fn encode_like(bytes: &[u8], text: &str) -> Vec<u8> {
    let (encoding, mark) = detect(bytes);
    let old = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    let usual = ["\r\n", "\n", "\r"].into_iter().find(|end| old.contains(end)).unwrap_or("\n");
    let text = text.replace("\r\n", "\n");
    let old: Vec<_> = old.split_inclusive(if usual == "\r" { '\r' } else { '\n' }).collect();
    let (bare, new): (Vec<_>, Vec<_>) =
        (old.iter().map(|line| line.trim_end_matches(['\r', '\n'])).collect(), text.lines().collect());
    let mut ends = vec![usual; new.len()];
    for step in similar::capture_diff_slices(similar::Algorithm::Myers, &bare, &new) {
        for (own, other) in step.old_range().zip(step.new_range()) {
            let end = &old[own][bare[own].len()..];
            ends[other] = if end.is_empty() && other + 1 < new.len() { usual } else { end };
        }
    }
    ends.last_mut().filter(|_| !text.ends_with('\n')).into_iter().for_each(|end| *end = "");
    encode(bytes, &new.iter().zip(ends).flat_map(|(line, end)| [*line, end]).collect::<String>())
}

/// In the encoding of `bytes`, with their mark.
pub fn encode(bytes: &[u8], text: &str) -> Vec<u8> {
    let (encoding, mark) = detect(bytes);
    let units = text.encode_utf16();
    let body = match (encoding, encoding.encode(text)) {
        (little, _) if little == UTF_16LE => units.flat_map(u16::to_le_bytes).collect(),
        (big, _) if big == UTF_16BE => units.flat_map(u16::to_be_bytes).collect(),
        (_, (body, _, false)) => body.into_owned(),
        _ => text.into(),
    };
    [&bytes[..mark], &body].concat()
}

/// Windows-1252 text forms a valid UTF-8 sequence only by accident, as in `ß“`.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    if str::from_utf8(bytes).is_ok() {
        return true;
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid > invalid
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(bytes).collect()
    }

    #[test]
    fn utf16_needs_no_mark() {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(decode(&utf16("Größe: 1\r\n", bytes)).unwrap().text, "Größe: 1\n");
        }
    }

    #[test]
    fn windows_1252_is_a_marked_guess() {
        assert_eq!(decode(b"a\r\n5 \x80"), Ok(Decoded { text: "a\n5 €\n".into(), guessed_at: Some(4) }));
    }

    #[test]
    fn a_stray_byte_in_utf8_is_not_turned_into_mojibake() {
        let bytes = ["Größe\n".as_bytes(), b"\xe4"].concat();
        assert_eq!(decode(&bytes), Err(NotText::Damaged { line: 2 }));
    }

    #[test]
    fn an_edit_keeps_the_encoding_and_each_line_end() {
        assert_eq!(encode_like(b"a\r\n5 \x80\nb", "a\n6 €\nnew\nb\n"), b"a\r\n6 \x80\nnew\r\nb");
        assert_eq!(
            encode_like(&utf16("\u{feff}a\r\n", u16::to_le_bytes), "ö\n"),
            utf16("\u{feff}ö\r\n", u16::to_le_bytes)
        );
        assert_eq!(encode_like(b"5 \x80\n", "5 € α\n"), "5 € α\n".as_bytes());
    }

    #[test]
    fn an_image_is_not_text() {
        assert_eq!(decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"), Err(NotText::Binary));
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn any_bytes_give_clean_text_or_a_refusal(bytes in any::<Vec<u8>>()) {
            if let Ok(decoded) = decode(&bytes) {
                prop_assert!(!decoded.text.contains(['\r', '\0']));
            }
        }

        #[test]
        fn every_way_to_save_a_text_reads_the_same(text in "(\\PC{0,12}\n){1,5}", end in "\n|\r\n|\r") {
            let marked = format!("\u{feff}{}", text.replace('\n', &end));
            for bytes in [marked.clone().into_bytes(), utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)] {
                prop_assert_eq!(&decode(&bytes).unwrap().text, &text);
            }
        }
    }
}
