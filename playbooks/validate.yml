---
- name: Check the policy without a server
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Check the policy without a server
    _kylin_acl_entry_point: validate
  tags: [always] # it only reads Kylin, and must never pass by being skipped
