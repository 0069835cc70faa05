site_name: wavelaw
site_description: Find the wave equation behind a measured wavefield
# The site also opens from a folder, with no server and no network.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start: index.md
  - Worked examples:
      - example-cores.md
      - example-plate.md
      - example-line.md
      - example-shot.md
      - example-laboratory.md
  - Your data:
      - your-own-data.md
      - reading-files.md
      - frequency.md
      - conditioning.md
  - Running:
      - laws.md
      - choosing.md
      - unknown-medium.md
      - vector-fields.md
      - sweeps.md
  - Results:
      - verdict.md
      - results.md
      - dispersion.md
      - simulation.md
      - other-tools.md
  - Reference:
      - configuration.md
      - api.md
      - glossary.md
      - method.md
      - derivatives.md
      - benchmarks.md
      - calibration.md
      - data.md
      - architecture.md
