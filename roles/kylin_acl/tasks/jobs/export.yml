---
- name: Read every project's entries
  olap.kylin.kylin_project_acl_info:
  module_defaults:
    olap.kylin.kylin_project_acl_info: "{{ lookup('olap.kylin.private_options', 'connection') }}"
  register: _kylin_acl_server

- name: Make the file's directory
  ansible.builtin.file:
    path: "{{ kylin_acl_export_file | expanduser | realpath | dirname }}"
    state: directory
    mode: u+rwx

- name: Write {{ kylin_acl_export_file }}
  ansible.builtin.copy:
    content: "{{ _kylin_acl_server.policy | olap.kylin.private_export }}"
    dest: "{{ kylin_acl_export_file | expanduser | realpath }}"
    mode: u+rw
