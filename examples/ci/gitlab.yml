# Save as .gitlab-ci.yml in the course's repository. docs/ci.md says what to set there.
variables:
  GIT_DEPTH: 0

default:
  image: rust:1
  cache:
    key: mdl-$MDL_REVISION
    paths: [.tools/bin]
  before_script:
    - export PATH="$CI_PROJECT_DIR/.tools/bin:$PATH"
    - command -v mdl || cargo install --locked --root .tools --git "$MDL_REPOSITORY" --rev "$MDL_REVISION" mdl
    - mdl check
    - printf %s "$MOODLE_PASSWORD" | mdl login https://moodle.example.org --username "$MOODLE_USERNAME" --password-stdin

plan:
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  script:
    - mdl push --dry-run

push:
  rules:
    - if: $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  resource_group: moodle
  script:
    - mdl push
