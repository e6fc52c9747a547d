---
galaxy_info:
  author: The olap.kylin maintainers
  description: Validate, plan, apply, audit, export, back up and report access to Apache Kylin.
  license: GPL-3.0-or-later
  min_ansible_version: "2.16"
allow_duplicates: true # or Ansible would skip it for the second role that depends on it
dependencies: []
