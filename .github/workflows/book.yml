# Runs every check, and publishes the site, the slides and the PDF from the default branch.
# It also overwrites the branch "notebooks" with the students' notebooks, for Colab to open.
# To publish, set Settings > Pages > Source to "GitHub Actions". Without that, it only checks.
# To publish without solutions, set the repository variable EDITION to "student".
name: Book

on:
  # Other branches are checked through their pull requests, which would otherwise run twice.
  push:
    branches: [main, master]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    permissions:
      contents: read
      pages: read
    outputs:
      site: ${{ steps.pages.outputs.site }}
    env:
      COURSE_EDITION: ${{ vars.EDITION == 'student' && 'student' || 'full' }}
      BUILD: ${{ vars.EDITION == 'student' && '_build/student/_build' || '_build' }}
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0  # tests/release unpacks earlier releases from the history
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: .ci/run
      - run: .venv/bin/pytest -n auto tests/release/test_chapters.py --all-released
      - run: .venv/bin/pytest -n auto tests/install/test_colab.py --all-notebooks
      - run: sudo apt-get update -qq && sudo apt-get install -y -qq $(make -s latex-packages)
      - name: Find the site's address, for the notebooks' links and their first cell
        id: pages
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          if site=$(gh api "repos/$GITHUB_REPOSITORY/pages" --jq .html_url); then
            echo "COURSE_SITE=$site" >> "$GITHUB_ENV"
            echo "site=$site" >> "$GITHUB_OUTPUT"
          fi
      - run: make site colab EDITION="$COURSE_EDITION"
      - uses: actions/upload-pages-artifact@v5
        with:
          path: ${{ env.BUILD }}/html
      - name: Keep the notebooks for the job that publishes them
        uses: actions/upload-artifact@v7
        with:
          name: notebooks
          path: ${{ env.BUILD }}/colab

  publish:
    if: >-
      needs.check.outputs.site != '' && github.event_name != 'pull_request'
      && github.ref_name == github.event.repository.default_branch
    needs: check
    runs-on: ubuntu-24.04
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5

  # Colab opens a notebook only from a branch on GitHub.
  colab:
    needs: publish
    runs-on: ubuntu-24.04
    concurrency: notebooks
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          name: notebooks
          path: ${{ runner.temp }}/notebooks
      - run: .ci/publish "$RUNNER_TEMP/notebooks" origin notebooks
