site_name: eadmm
site_description: Multi-objective optimisation of simulators whose constraints only say pass or fail
strict: true
use_directory_urls: false  # So that the site also opens from disk.
hooks: [scripts/site_hooks.py]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn }
theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.sections, navigation.footer]
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [problems, optimiser, service]
          options:
            show_root_heading: true
            heading_level: 3
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            docstring_options: { warnings: false }
nav:
  - Start: [index.md, tutorial.md]
  - How to: [solvers.md, bracket.md, lab.md, water.md, noise.md, tolerances.md, cluster.md, carrying-on.md, predicting.md, dashboard.md, optuna.md]
  - Case studies: [battery.md, storm-sewer.md, airfoil.md, combustor.md, problems.md]
  - Reference:
      [own-problems.md, running.md, decisions.md, batches.md, services.md, campaigns.md, run-format.md,
       python.md, commands.md, glossary.md, upgrading.md]
  - Background: [algorithms.md, water-heuristic.md, benchmarks.md, contributing.md, architecture.md]
