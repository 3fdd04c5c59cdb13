site_name: bayeslife
site_description: Bayesian analysis of lifetimes
use_directory_urls: false  # so that the site also opens from disk
exclude_docs: "*.py"
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is loaded from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - README.md
  - first-analysis.md
  - coming-from.md
  - Guides:
      - guides/page.md
      - guides/few-failures.md
      - guides/accelerated-test.md
      - guides/comparing.md
      - guides/failure-modes.md
      - guides/spares.md
      - guides/warranty.md
      - guides/repairs.md
      - guides/wear.md
      - guides/planning.md
      - guides/systems.md
      - guides/lots.md
      - guides/report.md
  - Methods:
      - methods/likelihood.md
      - methods/families.md
      - methods/composite.md
      - methods/regression.md
      - methods/repairs.md
      - methods/degradation.md
      - methods/forecasts.md
      - methods/engines.md
      - methods/cautions.md
      - methods/comparison.md
      - methods/classical.md
      - methods/performance.md
  - Reference:
      - reference/README.md
      - reference/api/fitting.md
      - reference/api/life-data.md
      - reference/api/priors.md
      - reference/api/decisions.md
      - reference/api/repairable.md
      - reference/api/classical.md
      - reference/api/errors.md
      - reference/data.md
      - reference/files.md
      - reference/answers.md
      - reference/command-line.md
  - development.md
