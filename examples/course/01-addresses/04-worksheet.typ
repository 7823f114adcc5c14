#set document(title: "Worksheet: masks")
#set page(paper: "a5")
#set enum(numbering: "a)")

= Worksheet: masks

Write each prefix as a mask.

#for length in (16, 22, 27) [
  + $slash #length =$ #box(width: 1fr, line(length: 100%))
]
