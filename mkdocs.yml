site_name: bayesrank
site_dir: build/site
strict: true
use_directory_urls: false
theme:
  name: mkdocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
hooks: [scripts/site_pages.py]
markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            show_bases: false
            merge_init_into_class: true
            heading_level: 3
nav:
  - index.md
  - Start:
      - choosing.md
      - notebooks/README.md
      - models/README.md
      - from-r.md
      - cli.md
  - Data: [data.md, files.md, partial.md, sparse.md, covariates.md]
  - Models:
      - priors.md
      - mallows.md
      - own-distance.md
      - generalized-mallows.md
      - isr.md
      - scores.md
      - plackett-luce.md
      - thurstone.md
      - associations.md
      - classes.md
      - own-family.md
      - rss.md
      - classical.md
      - pymc.md
  - Results: [fits.md, long-runs.md, plots.md, saving.md]
  - Evidence: [reproduced.md, calibration.md, speed.md]
  - api.md
  - development.md
not_in_nav: /notebooks/
