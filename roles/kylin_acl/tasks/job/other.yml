---
- name: Run the job {{ _kylin_acl_job }}
  olap.kylin.private_job: {job: "{{ _kylin_acl_job }}"}
