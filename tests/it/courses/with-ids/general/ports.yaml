mod: resource
cmid: 900012
name: Well-known ports
file: ports.csv
