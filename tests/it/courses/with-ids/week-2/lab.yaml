mod: folder
cmid: 900032
name: Routing lab
intro: lab/about.md
files:
  links.csv: lab/links.csv
  captures/a-to-d.txt: lab/captures/a-to-d.txt
