---
- name: Export Kylin's project entries
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Export Kylin's project entries
    _kylin_acl_entry_point: export
  tags: [always] # it only reads Kylin, and must never pass by being skipped
