# `make docs` builds the manual with this. docs/site/hooks.py adds the README and the examples.
site_name: dofp-opt
site_description: Exact optimization, heuristics and simulation for dynamic order fulfillment
site_dir: build/site
use_directory_urls: false # so that the pages open from disk, without a server
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __pycache__/
not_in_nav: |
  examples/**/*.md
  CITATION.cff.md
  LICENSE.md
extra_css: [site/style.css]
watch: [README.md, examples]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Quick start: quick-start.md
  - Concepts: concepts.md
  - Tutorials:
      - Prove a plan: tutorial-plan.md
      - From the paper to a proof: tutorial.md
      - Simulate days: tutorial-days.md
      - A caterer's day: tutorial-caterer.md
  - How to:
      - Read your own data: your-data.md
      - Solve a state: solving.md
      - Add rules of your own: own-rules.md
      - Measure gaps: gaps.md
      - Replay days: simulation.md
      - Draw days from a scenario: scenarios.md
      - Run many days: many-days.md
      - Train a policy: training.md
      - Plan again: replanning.md
      - Dispatch live: live.md
      - Make reports: reports.md
      - Read VRPLIB files: vrplib.md
      - Examples: examples/README.md
  - Reference:
      - Commands: commands.md
      - Formats and rules: formats.md
      - Extensions: extensions.md
      - Glossary: glossary.md
      - Python API:
          - Overview: api.md
          - States and plans: reference/records.md
          - Solving: reference/solving.md
          - Simulating: reference/simulating.md
          - Reporting: reference/reporting.md
  - Methods:
      - The exact solver: exact.md
      - Formulations: formulations.md
      - Heuristics: heuristics.md
      - Benchmarks: benchmarks.md
      - The paper's study: paper.md
      - References: references.md
  - For contributors:
      - Contributing: CONTRIBUTING.md
      - Architecture: architecture.md

theme:
  name: material
  font: false # the pages load nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette: { primary: blue grey }

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: { generic: true } # which the hooks turn into MathML
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/api] # the package as it is installed, put there by the hooks
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
