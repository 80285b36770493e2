// The layout of a report. All its text comes from content.json, as strings, which are shown and never evaluated.
#let report = json("content.json")

#let blue = rgb("#005c91")
#let quiet = rgb("#59616e")
#let rule = 0.5pt + rgb("#d1d5db")
#let amber = rgb("#713f12")

// A name with no spaces must still be able to break at the end of a line.
#show regex("\S{28,}"): word => word.text.clusters().join(sym.zws)
#let shortened(words, most) = {
  let letters = words.clusters()
  if letters.len() > most { letters.slice(0, most - 1).join() + "…" } else { words }
}

#set document(title: report.name + ": " + report.period, author: "fleetlife")
#set text(font: "DejaVu Sans", size: 8.6pt, lang: "en", fill: rgb("#111827"))
#set par(leading: 0.62em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 17mm, bottom: 19mm),
  footer: context {
    set text(7pt, quiet)
    grid(
      columns: (1fr, auto),
      [#if report.preview [*Preview* · ]#shortened(report.name, 60) · #report.period],
      [Page #counter(page).display("1 of 1", both: true)],
    )
  },
)
#show heading.where(level: 1): set text(15pt, blue)
#show heading.where(level: 1): set block(below: 0.7em)
#show heading.where(level: 2): set text(10.5pt, blue)
#show heading.where(level: 2): set block(above: 1.5em, below: 0.75em)

#let place-of(number) = label("section-" + str(number))

#let notices(lines) = if lines.len() > 0 {
  block(fill: rgb("#fef7dc"), inset: 6pt, radius: 2pt, width: 100%, {
    set text(7.6pt, amber)
    set par(spacing: 0.8em)
    lines.join(parbreak())
  })
}

#let sheet(data, columns: none, first: (cell, row) => cell) = {
  set text(7.6pt)
  table(
    columns: if columns == none { data.headings.map(each => if each.numeric { auto } else { 1fr }) } else { columns },
    align: (x, y) => (if data.headings.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: rule),
    fill: (x, y) => if y == 0 { rgb("#f3f4f6") },
    inset: (x: 5pt, y: 3.6pt),
    table.header(..data.headings.map(each => strong(each.label))),
    ..for (y, row) in data.rows.enumerate() { (first(row.first().text, y), ..row.slice(1).map(cell => cell.text)) },
  )
}

#let point(item, named) = {
  if named { link(place-of(item.section), strong(shortened(item.type, 50) + ":")) + " " }
  item.text
  if item.doubt != "" { " " + text(amber, item.doubt) }
}

#let points(items, total, shape, otherwise) = {
  if total == 0 { text(quiet, otherwise) } else { shape(spacing: 0.95em, ..items.map(item => point(item, true))) }
  if total > items.len() { par(text(quiet)[And #(total - items.len()) more, in the sections that follow.]) }
}

#let trend(heights) = box(height: 15pt, width: 100%, stroke: (bottom: rule), grid(
  columns: heights.map(_ => 1fr),
  rows: 100%,
  align: bottom,
  ..heights.map(height => rect(width: 80%, height: height * 100%, fill: quiet)),
))

#let ranking(list, most) = {
  let rows = list.rows.slice(0, calc.min(most, list.rows.len()))
  set text(7.8pt)
  table(
    columns: (1fr, 34mm, 26mm),
    stroke: (x, y) => (bottom: rule),
    inset: (x, y) => (left: if x == 0 { 0pt } else { 8pt }, right: 0pt, y: 3.6pt),
    table.cell(colspan: 2, text(quiet, list.title)),
    text(quiet)[Last 24 months],
    ..for row in rows {
      (
        [#link(place-of(row.section), strong(shortened(row.name, 70))) \ #row.advice #text(quiet, row.caution)],
        stack(spacing: 3pt, [#strong(row.value) #row.unit], rect(width: row.share * 100%, height: 6pt, fill: blue)),
        trend(row.trend),
      )
    },
  )
  let more = list.more + list.rows.len() - rows.len()
  if more > 0 { block(above: 0.6em, text(quiet)[And #more more, in the workbook.]) }
}

#let summary(most) = {
  block(below: 0.9em, text(if report.name.len() > 60 { 12pt } else { 19pt }, blue, weight: "bold", report.name))
  block(below: 0.8em, text(12pt, report.period + if report.preview { " (preview)" }))
  text(quiet)[#shortened(report.scope, 240). Records up to #report.as_of.]
  line(length: 100%, stroke: 1pt + blue)
  par(text(11pt, report.headline))
  grid(
    columns: report.totals.map(_ => 1fr),
    column-gutter: 6pt,
    ..report.totals.map(total => grid.cell(fill: rgb("#f0f7fc"), inset: 8pt, {
      block(below: 7pt, text(16pt, blue, weight: "bold", total.value))
      block(below: 5pt, total.label)
      text(7.2pt, quiet, total.note)
    })),
  )
  notices(report.notes)
  if report.rankings.len() > 0 { heading(level: 2)[What costs most] }
  for list in report.rankings { ranking(list, most) }
  heading(level: 2)[What to do]
  points(report.actions.slice(0, calc.min(most, report.actions.len())), report.action_count, enum, report.no_actions)
  heading(level: 2)[What changed]
  if report.compared != "" { par(text(7.6pt, quiet, report.compared)) }
  points(report.changes.slice(0, calc.min(most, report.changes.len())), report.change_count, list, report.no_changes)
}

#let overview = if report.sections.len() > 0 {
  heading(level: 2)[All types at a glance]
  block(sticky: true, text(7pt, quiet, report.key))
  let data = report.overview
  data.headings.push((label: "Page", numeric: true))
  data.rows = data.rows.enumerate().map(((index, row)) => (
    row + ((text: context counter(page).at(place-of(index + 1)).first()),)
  ))
  if data.rows.len() > 0 {
    sheet(
      data,
      columns: (1fr, ..data.headings.slice(1).map(_ => auto)),
      first: (cell, index) => link(place-of(index + 1), shortened(cell, 60)),
    )
  }
  if data.rest != "" { par(text(7.6pt, shortened(data.rest, 600))) }
  let losses = report.at("losses", default: (rows: ()))
  if losses.rows.len() > 0 {
    heading(level: 2, losses.title)
    sheet(losses, first: (cell, _) => shortened(cell, 60))
  }
}

// The summary keeps to one page: it drops its least pressing points until it fits. The overview joins it if it can.
#context {
  let fits(body) = measure(body, width: 210mm - 2 * 19mm).height <= 297mm - 17mm - 19mm - 2mm
  let most = calc.max(report.actions.len(), report.changes.len(), ..report.rankings.map(list => list.rows.len()))
  while most > 1 and not fits(summary(most)) { most -= 1 }
  summary(most)
  if not fits(summary(most) + overview) { pagebreak(weak: true) }
}
#overview

#for each in report.at("case_tables", default: ()) {
  heading(level: 2, each.title)
  if each.note != "" { block(sticky: true, text(7pt, quiet, each.note)) }
  sheet(each, columns: each.widths.map(share => share * 1fr))
}

#let topic(part) = {
  block(breakable: part.warnings.len() > 4, above: 1.6em, width: 100%, {
    heading(level: 2, part.title)
    par(part.text)
    notices(part.warnings)
    if part.chart != none {
      block(above: 1.2em, below: 0.4em, sticky: true, text(7.6pt, quiet, part.chart.title))
      align(center, image(part.chart.file, width: 76%, alt: part.chart.title))
    }
  })
  for each in part.tables {
    block(breakable: false, width: if each.headings.len() > 3 { 100% } else { 60% }, {
      block(below: 0.6em, text(7.6pt, quiet, each.title))
      sheet(each)
    })
  }
}

#for (index, section) in report.sections.enumerate() {
  // Types with nothing in service have little to say, and share pages.
  if index == 0 or not report.sections.at(index - 1).dormant { pagebreak(weak: true) }
  block(sticky: true, breakable: not section.dormant, above: 3em, width: 100%, {
    [#heading(level: 1, section.name)#place-of(section.number)]
    if section.description != "" { par(text(7.6pt, quiet, section.description)) }
    line(length: 100%, stroke: 1pt + blue)
    notices(section.warnings)
  })
  if section.actions.len() > 0 {
    heading(level: 2)[What to do]
    enum(spacing: 0.95em, ..section.actions.map(item => point(item, false)))
  }
  if section.changes.len() > 0 {
    heading(level: 2)[What changed]
    list(spacing: 0.95em, ..section.changes.map(item => point(item, false)))
  }
  for part in section.topics { topic(part) }
  for note in section.notes { par(text(7pt, quiet)[Note: #note]) }
}
