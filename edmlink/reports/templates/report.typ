// Every text comes from the JSON file as a string, and a string is never read as markup.
#let report = json("report.json")
#let (ink, warn, grey) = (rgb("#1f4e79"), rgb("#b3261e"), rgb("#555555"))

#set document(title: report.title)
#set text(font: "DejaVu Sans", size: 8.5pt, ligatures: false)
#set par(spacing: 0.85em, leading: 0.55em)
#set page(
  paper: "a4",
  margin: (x: 18mm, y: 18mm),
  header: if report.banner != none {
    rect(width: 100%, stroke: warn, inset: 4pt, align(center, strong(text(warn, report.banner))))
  },
  footer: context text(7pt, grey)[
    #report.footer #h(1fr) Page #counter(page).display("1 of 1", both: true)
  ],
)
#show heading: it => block(
  width: 100%, above: 1.3em, below: 0.7em, sticky: true, inset: (bottom: 3pt),
  stroke: (bottom: 0.5pt + ink), text(1em / 1.3, ink, it.body),
)
// A word too long for its column may break anywhere, and never runs into the next.
#let loose(words, longest: 65) = words.replace(
  regex("\S{" + str(longest) + ",}"), found => found.text.clusters().join("\u{200B}"),
)

#let draw-words(it) = {
  let words = loose(it.text)
  if it.style == "formula" { block(width: 100%, fill: rgb("#e8f0f8"), inset: 7pt, strong(words)) }
  else if it.style == "alert" { block(stroke: (left: 2pt + warn), inset: (left: 6pt, y: 2pt), words) }
  else if it.style == "note" { par(text(0.88em, grey, words)) }
  else { par(words) }
}

#let draw-grid(it) = {
  set text(if it.head.len() > 8 { 0.82em } else { 0.92em })
  let columns = range(it.head.len())
  table(
    columns: columns.map(i => if i == 0 { 1fr } else if it.head.len() < 5 and i not in it.words { 20% } else { auto }),
    align: columns.map(i => if i in it.words { left } else { right }),
    inset: (x: 5pt, y: 2.8pt),
    stroke: (_, y) => if y == 0 { (bottom: 0.5pt + grey) },
    fill: (_, y) => if y > 0 and calc.even(y) { rgb("#f3f6f9") },
    table.header(..it.head.map(strong)),
    ..it.rows.map(row => row.enumerate().map(((i, cell)) => {
      if i in it.fixed { text(font: "DejaVu Sans Mono", cell) } else { loose(cell, longest: 24) }
    })).flatten(),
  )
}

#let draw(section) = {
  if section.title != "" { heading(section.title) }
  for it in section.blocks {
    if it.kind == "words" { draw-words(it) }
    else if it.kind == "grid" { draw-grid(it) }
    else if it.kind == "facts" {
      let long = it.rows.flatten().join().len() > 2000
      block(breakable: long, grid(
        columns: (12em, 1fr), row-gutter: 0.6em,
        ..it.rows.map(((name, value)) => (if it.bold { strong(name) } else { text(grey, name) }, loose(value))).flatten(),
      ))
    } else {
      block(breakable: false, {
        image(bytes(it.svg), format: "svg", width: 100%, alt: it.caption)
        text(0.88em, grey, it.caption)
      })
    }
  }
}

#let front = {
  grid(
    columns: (1fr, auto), align: horizon, column-gutter: 1em,
    {
      text(16pt, ink, strong(report.title))
      for line in report.issuer { linebreak(); loose(line) }
    },
    if report.logo != none { box(width: 45mm, align(right, image("logo.png", height: 16mm, fit: "contain"))) },
  )
  v(0.5em)
  for section in report.front { draw(section) }
  if report.signatures.len() > 0 {
    block(breakable: false, inset: (top: 13mm), grid(
      columns: report.signatures.map(_ => 1fr), column-gutter: 8mm,
      ..report.signatures.map(words => block(width: 100%, stroke: (top: 0.5pt), inset: (top: 3pt), text(0.88em, words))),
    ))
  }
}

// The signature belongs on the page that it vouches for, so a long front page gets smaller type.
#context {
  let fits(size) = measure(block(width: 174mm, text(size, front))).height <= 259mm
  let size = (8.5pt, 8pt, 7.5pt, 7pt, 6.5pt).find(fits)
  text(if size == none { 8.5pt } else { size }, front)
}

#if report.evidence.len() > 0 { pagebreak() }
#for section in report.evidence { draw(section) }
