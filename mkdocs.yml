site_name: adacf
strict: true
use_directory_urls: false # so that site/index.html opens without a server
hooks: [tools/manual/site.py]
theme:
  name: mkdocs
  highlightjs: false # it would load from another host
  navigation_depth: 3
markdown_extensions: [fenced_code, tables, toc]
validation:
  anchors: warn
  absolute_links: warn
  unrecognized_links: warn
not_in_nav: /results/
nav:
  - Start: index.md
  - Your data: data.md
  - Recommend: recommend.md
  - SVD: svd.md
  - Benchmark: benchmark.md
  - The paper: paper.md
  - Results: results.md
  - Models: models.md
  - Reference: reference.md
  - Contributing: contributing.md
