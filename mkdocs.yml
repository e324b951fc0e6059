site_name: bigkecc
site_description: Exact edge and vertex connectivity on graphs larger than memory
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server

theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site; Pygments does that work

extra_css: [site.css]

nav:
  - Start:
      - Which job: index.md
      - Installing: install.md
      - Tutorial: tutorial.md
      - Which connectivity: connectivity.md
      - Glossary: glossary.md
  - Recipes:
      - Repair clusters: recipes/leiden.md
      - Clean up record linkage: recipes/splink.md
      - Weak points of a network: recipes/infrastructure.md
      - A billion edges: recipes/billion.md
  - Jobs:
      - Minimum cuts: mincut.md
      - Cut trees: cut-trees.md
      - k-VCCs: kvcc.md
      - Refining: refine.md
      - Reports: report.md
      - Batches and clusters: batch.md
  - Reference:
      - Command line: cli.md
      - Python: python.md
      - API: api.md
      - File formats: formats.md
      - Generators: generators.md
      - Memory and disk: sizing.md
      - Benchmarks: benchmarks.md
  - Inside:
      - Architecture: architecture.md
      - Algorithms: algorithms.md
      - Published methods: kecc-methods.md
      - The store: store.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            docstring_style: null
            extensions: [tools/fence_doctests.py]
            filters: ["!^_", "!_bytes$"]  # the latter are for the memory budget
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
