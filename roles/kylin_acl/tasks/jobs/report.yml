---
- name: Read who can do what
  olap.kylin.kylin_effective_access_info:
  module_defaults:
    olap.kylin.kylin_effective_access_info: "{{ lookup('olap.kylin._role_options', 'connection') }}"
  register: _kylin_acl_effective

- name: Make the report's directory
  ansible.builtin.file:
    path: "{{ kylin_acl_report_dir | expanduser | realpath }}"
    state: directory
    mode: u+rwx

- name: Write kylin-access.html in {{ kylin_acl_report_dir | expanduser | realpath }}
  ansible.builtin.copy:
    content: "{{ _kylin_acl_effective.access | olap.kylin._report_html }}"
    dest: "{{ kylin_acl_report_dir | expanduser | realpath }}/kylin-access.html"
    mode: "0600"
  diff: false

- name: Write kylin-access.csv beside it
  ansible.builtin.copy:
    content: "{{ _kylin_acl_effective.access | olap.kylin._report_csv }}"
    dest: "{{ kylin_acl_report_dir | expanduser | realpath }}/kylin-access.csv"
    mode: "0600"
  diff: false
