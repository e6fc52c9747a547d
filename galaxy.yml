---
namespace: olap
name: kylin
version: 1.0.0
readme: README.md
authors:
  - The olap.kylin maintainers
description: Manage who may use which project in Apache Kylin 5, without erasing row filters and masks.
license:
  - GPL-3.0-or-later
tags: [database, security, kylin, acl]
repository: ""
build_ignore:
  - ".*"
  - "*.tar.gz"
  - "*/__pycache__"
  - Makefile
  - build
  - pyproject.toml
  - tests
  - tools
