---
- name: Write kylin-access.html and kylin-access.csv in {{ kylin_acl_report_dir | expanduser | realpath }}
  olap.kylin.private_report:
    dest: "{{ kylin_acl_report_dir | expanduser | realpath }}"
    page: "{{ role_path }}/files"
  module_defaults:
    olap.kylin.private_report: "{{ lookup('olap.kylin.private_options', 'connection') }}"
