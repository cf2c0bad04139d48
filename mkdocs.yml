# `make docs` builds this into site/. The front page and the reference come from docs/site/hooks.py.
site_name: actorgraph
use_directory_urls: false # so that site/index.html works without a server
exclude_docs: site/
hooks: [docs/site/hooks.py]

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            extensions: [docs/site/docstrings.py]
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - Start:
      - tutorial.md
      - recipes.md
      - notebooks.md
      - coming-from.md
      - examples/index.md
  - Use:
      - loading.md
      - time-and-views.md
      - filtering.md
      - algorithms.md
      - patterns.md
      - serving.md
      - streams.md
      - programs.md
      - compiled-code.md
      - jobs.md
      - sinks.md
      - erasing.md
      - command-line.md
  - Run:
      - daemon.md
      - page.md
      - client.md
      - arangodb.md
      - cluster.md
      - first-run.md
      - durability.md
      - upgrading.md
      - performance.md
      - architecture.md
  - Reference:
      - reference/engine.md
      - reference/views.md
      - reference/results.md
      - reference/algorithms.md
      - reference/programs.md
      - reference/sinks.md
      - reference/blocking.md
      - reference/client.md
      - reference/errors.md
