site_name: hstar-bayes
strict: true
use_directory_urls: false # so that the pages open from a folder, with no server
hooks: [docs/site/hooks.py]
exclude_docs: /site/
extra_css: [docs/site/tables.css]

theme:
  name: readthedocs
  highlightjs: false # it would come from the network; Pygments colours the code instead
  navigation_depth: 2
  prev_next_buttons_location: none

# Pages that are not named here follow these, by file name.
extra:
  order:
    [install, choosing, screen, review, guide, input, reports, cli, tail, replicates, regression, curves, joint,
     frequentist, method, study, measurements, api, reference, upgrading, code]

validation:
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.betterem # or the text between two mentions of h* would be set in italics
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

# The search plugin is left out, since it needs a server.
plugins:
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/defaults.py]
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            members_order: source
            inherited_members: true
            filters: ["!^_"]
