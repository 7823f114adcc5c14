#import "../_template.typ": key-idea
#metadata((mod: "page", name: "Shortest paths"))<frontmatter>

Routers tell their neighbours what it costs them to reach each network.

#figure(
  image("img/routers.svg", alt: "Four routers, A to D, joined by five links"),
  caption: [Four routers, and the cost of each link.],
)

== Distance vectors

Router $x$ finds its cost to $y$ by trying each neighbour $v$:

$ D_x (y) = min_v (c(x, v) + D_v (y)) $

#key-idea[Repeat this until no cost changes, and every router has the shortest path.]

== From A to D

#let paths = (("A, B, D", (1, 5)), ("A, C, D", (4, 1)), ("A, B, C, D", (1, 2, 1)))
#for (path, costs) in paths [
  - #path costs #costs.map(str).join(" + ") = *#costs.sum()*
]
