title: Uncertainty Quantification
# Empty, or Jupyter Book would credit its own community and link to its own repository.
author: ""
copyright: ""
repository:
  url: ""

# Stray notebooks are left alone. That option does not look into .venv, hence the pattern.
only_build_toc_files: true
exclude_patterns: [".*"]

execute:
  # book/_ext/execution.py keys the cache on uqlib's source as well.
  execute_notebooks: cache
  timeout: 300
  # Stopping at once keeps a failed chapter from counting as built the next time.
  raise_on_error: true
  show_tb: true
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: uncertainty-quantification.tex

bibtex_bibfiles: [book/reference/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.autosummary
    - sphinx.ext.githubpages  # without its .nojekyll, GitHub would not serve _static from a branch
    - sphinx.ext.napoleon
    - sphinx_proof
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    addresses: book/_ext
    boxes: book/_ext
    execution: book/_ext
    forms: book/_ext
    labs: book/_ext
    notebooks: book/_ext
    pages: book/_ext
    paper: book/_ext
    return_types: book/_ext
    search: book/_ext
    slides: book/_ext
    source_links: book/_ext
    source_pages: book/_ext
  config:
    language: en
    myst_heading_anchors: 2
    html_static_path: [book/_static]
    html_css_files: [course.css]
    html_js_files:
      - [explore.js, {defer: defer}]
      - [labels.js, {defer: defer}]
      - [links.js, {defer: defer}]
      - [punctuation.js, {defer: defer}]
      - [scrolling.js, {defer: defer}]
      - [search.js, {defer: defer}]
    mathjax3_config:
      chtml: {matchFontHeight: false, scale: 1.13}  # a folded box has no font height to match
      options: {menuOptions: {settings: {inTabOrder: false}}}
    html_favicon: book/_static/favicon.svg
    html_context: {default_mode: auto}  # unset, the theme logs an error
    html_show_copyright: false
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []  # else there are two search bars
      footer_content_items: []
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    # The static sliders need no ipywidgets scripts, which would come from another site.
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    latex_elements:
      papersize: a4paper
      figure_align: H  # the text speaks of the figure below
      extraclassoptions: oneside
      fncychap: ""  # which would spell "Twentyone"
      fvset: \fvset{fontsize=\footnotesize}  # so that a whole line of code fits
      preamble: |
        \setmonofont{DejaVu Sans Mono}[Scale=0.86]  % Sphinx's own font for code is faint and wide
        \renewcommand{\sphinxstyleindexentry}[1]{#1}  % terms, not code
        \catcode`★=\active\protected\def★{\ensuremath{\bigstar}}  % the text's fonts have no star
        % Start a new page unless this many lines are left. \needspace invites a break much sooner.
        \newcommand{\keeproom}[1]{\par\ifdim\pagetotal<\pagegoal
          \ifdim\dimexpr\pagegoal-\pagetotal<#1\baselineskip\newpage\fi\fi}
      # Otherwise the contents are named after the first part.
      tableofcontents: \renewcommand{\contentsname}{Contents}\sphinxtableofcontents
    # Sphinx's default adds colorrows, which stops TeX Live 2026 at the first table.
    latex_table_style: [booktabs]
    latex_domain_indices: false
    bibtex_default_style: plain
    math_numfig: true
    autodoc_member_order: bysource
    autodoc_typehints: none
    autosummary_generate: false
    # napoleon_use_ivar would misread several names on one line.
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
