# `make docs` builds the manual. The navigation is the list in docs/index.md.
site_name: multilattice
site_dir: build/docs
use_directory_urls: false # The pages open straight from the folder.
strict: true
hooks: [tools/manual.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /repository/

theme:
  name: material
  font: false # Nothing is fetched from the web.
  features: [navigation.sections, navigation.footer, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that GitHub makes, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false # The source is read, so the core need not be compiled.
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools/manual_parameters.py]
            filters: ["!^_", "^__call__$"]
            group_by_category: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
