# The order of the course. All ids in this example are made up.
children:
  - mod: $section
    section: 900001
    name: General
    summary: general/summary.html
    children:
      - mod: label
        cmid: 900011
        name: Office hours
        intro: general/office-hours.txt
      - general/ports.yaml
  - week-1/section.md
  - week-2/section.md
