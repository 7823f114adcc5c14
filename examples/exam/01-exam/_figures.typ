// Bars with their labels below them.
#let bars(labels, heights) = grid(
  columns: labels.len(),
  gutter: 8pt,
  align: center + bottom,
  ..heights.map(height => rect(width: 28pt, height: height * 4pt, fill: luma(170))),
  ..labels,
)
