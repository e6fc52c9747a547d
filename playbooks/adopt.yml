---
- name: Write Kylin's access as a policy to start from
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Write Kylin's access as a policy to start from
    _kylin_acl_entry_point: adopt
  tags: [always] # it only reads Kylin, and must never pass by being skipped
