---
- name: Verify that Kylin enforces restrictions
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Verify that Kylin enforces restrictions
    _kylin_acl_entry_point: verify
