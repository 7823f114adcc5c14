# Save as .github/workflows/moodle.yml in the course's repository. docs/ci.md says what to set there.
name: Moodle
on:
  pull_request:
  push:
    branches: [main]
permissions:
  contents: read
concurrency: moodle-${{ github.ref }}
jobs:
  moodle:
    runs-on: ubuntu-latest
    env:
      MDL_REPOSITORY: ${{ vars.MDL_REPOSITORY }}
      MDL_REVISION: ${{ vars.MDL_REVISION }}
      # A pull request from a fork gets no secrets.
      MOODLE_USERNAME: ${{ secrets.MOODLE_USERNAME }}
    steps:
      - uses: actions/checkout@v4
        with:
          lfs: true
          fetch-depth: 0
      - uses: actions/cache@v4
        with:
          path: ~/.cargo/bin/mdl
          key: mdl-${{ vars.MDL_REVISION }}
      - run: command -v mdl || cargo install --locked --git "$MDL_REPOSITORY" --rev "$MDL_REVISION" mdl
      - run: mdl check
      - if: env.MOODLE_USERNAME != ''
        run: printf %s "$MOODLE_PASSWORD" | mdl login https://moodle.example.org --username "$MOODLE_USERNAME" --password-stdin
        env:
          MOODLE_PASSWORD: ${{ secrets.MOODLE_PASSWORD }}
      - if: env.MOODLE_USERNAME != '' && github.event_name == 'pull_request'
        run: mdl push --dry-run
      - if: github.event_name == 'push'
        run: mdl push
