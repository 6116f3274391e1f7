# The manual as a site with search: `mkdocs serve --config-file .ci/mkdocs.yml`.
site_name: xtalmatch
docs_dir: ../docs
site_dir: ../target/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Tutorials:
      - tutorials/martensite.md
      - tutorials/cathode.md
      - tutorials/molecular-crystal.md
      - tutorials/barrier.md
      - tutorials/epitaxy.md
      - tutorials/new-structures.md
      - tutorials/large-section.md
  - Reference:
      - transform.md
      - crystallography.md
      - bonds.md
      - barriers.md
      - interface.md
      - distance.md
      - files.md
      - python.md
      - options.md
      - method.md
      - performance.md
      - glossary.md
      - p2ptrans.md
  - contributing.md
