---
- name: Back up Kylin's access
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Back up Kylin's access
    _kylin_acl_entry_point: backup
  tags: [always] # it only reads Kylin, and must never pass by being skipped
