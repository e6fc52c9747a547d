---
- name: Run the job apply
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: apply}
