site_name: gofjax
site_description: Goodness-of-fit tests by fast Monte Carlo simulation
strict: true
use_directory_urls: false

theme: { name: readthedocs, highlightjs: false }
extra_css: [site.css]
exclude_docs: /*.py

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/expand_keywords.py]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_signature: false
            inherited_members: true
            docstring_section_style: list
            docstring_options: { warn_unknown_params: true, returns_multiple_items: false }

nav:
  - index.md
  - concepts.md
  - Worked examples:
      - examples/normal.md
      - examples/which.md
      - examples/rainfall.md
      - examples/floods.md
      - examples/series.md
      - examples/regression.md
      - examples/drift.md
      - examples/lifetimes.md
      - examples/genes.md
      - examples/power.md
  - Guides:
      - testing.md
      - diagnosing.md
      - estimates.md
      - series.md
      - regression.md
      - censoring.md
      - counts.md
      - screening.md
      - comparing.md
      - grids.md
      - data.md
      - studies.md
      - cluster.md
      - gpu.md
      - theory.md
      - migrating.md
      - extending.md
  - For looking up:
      - compatibility.md
      - reference.md
      - api.md
      - methods.md
      - published.md
      - performance.md
