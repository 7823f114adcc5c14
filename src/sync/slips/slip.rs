//! Makes one ordinary slip in a course, and knows from the patterns alone whether it leaves a trace of the wish.

use fastrand::Rng;

use super::places::Course;

pub const KINDS: [&str; 8] =
    ["none", "deleted", "indented", "dedented", "misspelt", "cut off", "renamed", "unlinked"];

pub struct Slip {
    pub kind: &'static str,
    pub place: String,
    /// The private words of which no wish is left.
    pub excused: Vec<String>,
}

pub fn make(course: &mut Course, random: &mut Rng) -> Slip {
    loop {
        let kind = random.choice(KINDS).unwrap();
        // A kind that this course has no place for is given up after some tries.
        if let Some(slip) = (0..20).find_map(|_| attempt(course, kind, random)) {
            return slip;
        }
    }
}

fn attempt(course: &mut Course, kind: &'static str, random: &mut Rng) -> Option<Slip> {
    let index = random.usize(1..course.files.len());
    let file = &mut course.files[index];
    let number = random.usize(0..file.lines.len());
    let (line, mut erased) = (&mut file.lines[number], Vec::new());
    let place = format!("{}:{} {:?}", file.path, number + 1, line.text);
    match kind {
        "deleted" => {
            erased.extend(line.is_only_trace.then_some(line.place));
            file.lines.remove(number);
        }
        "indented" if !line.text.is_empty() => {
            line.text.insert_str(0, random.choice([" ", "  ", "    ", "\t"])?)
        }
        "dedented" => {
            let rest = ["    ", "  ", "> ", ">"].iter().find_map(|margin| line.text.strip_prefix(margin))?;
            erased.extend(line.rests_on_indent.then_some(line.place));
            line.text = rest.into();
        }
        "misspelt" => {
            let start = random.choice(
                line.text.match_indices('«').map(|(at, _)| at + '«'.len_utf8()).collect::<Vec<_>>(),
            )?;
            let marker = start..start + line.text[start..].find('»')?;
            let wrong = misspelt(&line.text[marker.clone()], random)?;
            line.text.replace_range(marker, &wrong);
        }
        "cut off" => {
            line.text = line.text.replace(['«', '»'], "");
            line.text.truncate(random.usize(0..=line.text.len()));
            erased
                .extend(file.lines[number..].iter().filter(|line| line.is_only_trace).map(|line| line.place));
            file.lines.truncate(number + 1);
        }
        "renamed" => {
            let (dir, name) = file.path.rsplit_once('/')?;
            let (stem, extension) = name.rsplit_once('.')?;
            let names = [
                format!("{dir}/{stem}-new.{extension}"),
                format!("{dir}/_{name}"),
                format!("{dir}/deeper/{name}"),
            ];
            let new = random.choice(names)?;
            // A file that leaves its folder, or is no longer an index, takes its wish along.
            erased.extend(file.named_for.or((stem == "index").then_some(line.place)));
            erased.extend(name.ends_with(".qmd").then_some(line.place));
            file.path = new;
        }
        "unlinked" => {
            let (start, end) = (line.text.find("](")?, line.text.find(')')?);
            // The name of the file is left, or only the text of the link.
            let keeps_name = random.bool();
            erased.extend((!keeps_name).then_some(line.place));
            let name = if keeps_name { format!(" {}", &line.text[start + 2..end]) } else { String::new() };
            line.text.replace_range(start..=end, &name);
            line.text = line.text.replacen('[', "", 1);
        }
        "none" => {}
        _ => return None,
    }
    Some(Slip {
        kind,
        place,
        excused: erased.into_iter().flat_map(|place| course.places[place].clone()).collect(),
    })
}

/// With a character left out, doubled or swapped with the next, or a letter mistyped.
fn misspelt(marker: &str, random: &mut Rng) -> Option<String> {
    let mut letters: Vec<_> = marker.chars().collect();
    let at = random.usize(0..letters.len());
    match random.u8(0..4) {
        0 => drop(letters.remove(at)),
        1 => letters.insert(at, letters[at]),
        2 if at + 1 < letters.len() => letters.swap(at, at + 1),
        3 if letters[at].is_alphabetic() => letters[at] = random.lowercase(),
        _ => return None,
    }
    // A blank is what remains of `= `, and no trace of an answer.
    Some(String::from_iter(letters)).filter(|wrong| wrong != marker && wrong != " ")
}
