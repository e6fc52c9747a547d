---
- name: Run the job plan
  ansible.builtin.import_tasks: job.yml
  vars: {_kylin_acl_job: plan}
