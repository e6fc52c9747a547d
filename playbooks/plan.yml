---
- name: Plan the changes, for review
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Plan the changes, for review
    _kylin_acl_entry_point: plan
  tags: [always] # it only reads Kylin, and must never pass by being skipped
