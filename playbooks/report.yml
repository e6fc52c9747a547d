---
- name: Report who can do and see what in Kylin
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Report who can do and see what in Kylin
    _kylin_acl_entry_point: report
  tags: [always] # it only reads Kylin, and must never pass by being skipped
