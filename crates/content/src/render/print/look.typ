// The look of what `mdl print` makes. A course's `_print.typ` can define any of these names anew.

#let words = (
  en: (name: "Name", page: "page", of: "of", points: ("point", "points"), key: "Key", version: "Version", answer: "Answer", yes: "True", no: "False"),
  de: (name: "Name", page: "Seite", of: "von", points: ("Punkt", "Punkte"), key: "Lösungen", version: "Gruppe", answer: "Antwort", yes: "Wahr", no: "Falsch"),
  fr: (name: "Nom", page: "page", of: "sur", points: ("point", "points"), key: "Corrigé", version: "Version", answer: "Réponse", yes: "Vrai", no: "Faux"),
  es: (name: "Nombre", page: "página", of: "de", points: ("punto", "puntos"), key: "Soluciones", version: "Versión", answer: "Respuesta", yes: "Verdadero", no: "Falso"),
)
#let word(name) = context words.at(text.lang, default: words.en).at(name)
#let in-points(points) = context [#points~#words.at(text.lang, default: words.en).points.at(int(points != 1))]

#let blank(width) = box(width: width, height: 1.1em, baseline: 0.2em, stroke: (bottom: 0.5pt))

// `points` is none unless it is an exam, and `version` unless there are several.
#let paper(title: "", key: false, version: none, points: none, body) = {
  let labels = (if version != none [#word("version") #version], if key { word("key") }).filter(label => label != none)
  set text(size: 11pt)
  set page(paper: "a4", margin: (x: 22mm, y: 24mm), footer: context {
    set text(size: 9pt)
    (title, ..labels).join[ · ]
    h(1fr)
    [#word("page") #counter(page).display() #word("of") #counter(page).final().first()]
  })
  set table(stroke: 0.5pt + luma(120))
  show table: set par(justify: false)
  show raw.where(block: true): block.with(width: 100%, fill: luma(245), inset: 7pt, radius: 3pt)
  show outline.entry.where(level: 1): strong
  std.title(title)
  if points != none { labels.push(in-points(points)) }
  if labels.len() > 0 { par(strong(labels.join[ · ])) }
  if points != none and not key { block(above: 1.6em, below: 1.6em)[#word("name"): #blank(1fr)] }
  body
}

// The title of a section or a page in a reader.
#let part(level, title) = {
  if level == 1 { pagebreak(weak: true) }
  heading(level: level, title)
}

// It goes to the next page whole, unless it is longer than a page.
#let question(number: 0, points: 0, body) = block(above: 2.2em, layout(region => {
  let whole = grid(columns: (2em, 1fr, auto), column-gutter: (0em, 1em), [*#number.*], body, text(size: 9pt, in-points(points)))
  let is-long = measure(block(width: region.width, whole)).height > region.height
  block(width: 100%, breakable: is-long, whole)
}))

#let choice(ticked: false, several: false, body) = grid(
  columns: (1.8em, 1fr),
  box(width: 0.8em, height: 0.8em, stroke: 0.6pt, radius: if several { 0pt } else { 50% }, fill: if ticked { black }),
  body,
)

#let room(lines) = for _ in range(lines) { block(above: 1.2em, blank(100%)) }

// Only in a key.
#let solved(body) = text(fill: rgb("#0b5394"), weight: "bold", body)

#let note(colour: luma(120), body) = block(width: 100%, stroke: (left: 2pt + colour), inset: (left: 9pt, y: 4pt), body)

// It shrinks to the width that there is.
#let fitted(body) = layout(region => {
  let width = measure(body).width
  if width > region.width { scale(region.width / width * 100%, reflow: true, box(width: width, body)) } else { body }
})
