---
- name: Back up Kylin's access
  ansible.builtin.import_playbook: private/run.yml
  vars:
    _kylin_acl_title: Back up Kylin's access
    _kylin_acl_entry_point: backup
