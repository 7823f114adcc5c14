// Shared by the course's Typst pages. Its name starts with `_`, so it is no activity.
#let key-idea(body) = html.div(
  style: "margin-bottom: 1rem; padding: 0.75rem 1rem; border-left: 4px solid #0f6cbf; background: #eef5fc",
  [*Key idea.* #body],
)
