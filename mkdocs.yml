site_name: spcam
site_description: A single-pixel camera toolkit
strict: true
use_directory_urls: false  # so that the site also opens from a folder
exclude_docs: scripts/
hooks: [docs/scripts/hooks.py]
extra_css: [site.css]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false  # nothing is fetched from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            filters: ["!^_"]

nav:
  - index.md
  - Learn:
      - tutorial.md
      - console.md
      - how-it-works.md
      - designs.md
      - your-own-data.md
      - troubleshooting.md
  - Go further:
      - bench.md
      - films.md
      - simulator.md
      - decoders.md
      - sensing.md
      - studies.md
      - other-solvers.md
      - extending.md
  - Notebooks:
      - notebooks/1-first-picture.md
      - notebooks/2-combinatorial-decoder.md
      - notebooks/3-designing-under-noise.md
      - notebooks/4-capture-over-serial.md
      - notebooks/5-your-own-recording.md
      - notebooks/6-the-papers-claims.md
      - notebooks/7-a-noisy-bench-and-its-twin.md
      - notebooks/8-a-film-of-a-moving-scene.md
  - Python API:
      - api.md
  - Reference:
      - commands.md
      - files.md
      - protocol.md
      - performance.md
      - glossary.md
      - bibliography.md
      - contributing.md
