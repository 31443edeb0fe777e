title: Production Planning under Uncertainty
author: the planlib developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".venv*", "_build", "**.ipynb_checkpoints", ".*_cache", "planlib", "slides", "tests"]

execute:
  execute_notebooks: inline # {eval} in the prose needs the kernel while the page is parsed
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  use_multitoc_numbering: false

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: book.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx-mathjax-offline
    - planlib.book.publishing.sphinx
  recursive_update: true
  config:
    nb_eval_name_regex: ".*"
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_ipywidgets_js: {} # the default loads scripts from a CDN
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_mime_priority_overrides: [["latex", "text/latex", 5]]
    myst_heading_anchors: 3
    autodoc_member_order: bysource
    add_module_names: false
    napoleon_attr_annotations: false
    napoleon_custom_sections: [["Attributes", "params_style"]]
    napoleon_use_param: false
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    autodoc_typehints: none
    default_role: code
    html_context:
      default_mode: auto # without it the theme logs an error on a first visit
    html_theme_options:
      navbar_persistent: [] # the default kills the menu button on phones and doubles the search
      use_download_button: true
    latex_elements:
      papersize: a4paper
      extraclassoptions: oneside
      printindex: ""
      sphinxsetup: "hmargin=2.4cm, verbatimwithframe=false, VerbatimColor={gray}{0.96}"
      fvset: "\\fvset{fontsize=\\footnotesize}"
      fncychap: ""
      preamble: |
        \setlength{\emergencystretch}{3em}\setcounter{secnumdepth}{1}
        \newcolumntype{T}{L}\setlength{\tymin}{50pt} % table cells: ragged right, never too narrow
      # The primer is chapter 0, so that chapters and equations have the web pages' numbers.
      tableofcontents: |
        \renewcommand{\contentsname}{Contents}\sphinxtableofcontents\setcounter{chapter}{-1}
        \chapter*{About this book}\markboth{About this book}{About this book}
    latex_domain_indices: false
