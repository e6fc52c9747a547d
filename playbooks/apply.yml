---
- name: Make Kylin's access match the policy
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Make Kylin's access match the policy
    _kylin_acl_entry_point: main
