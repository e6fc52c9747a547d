---
- name: Say that a restart is due
  ansible.builtin.debug:
    msg: >-
      Kylin {{ 'would need' if ansible_check_mode else 'needs' }} a restart on {{ inventory_hostname }}, since it loads
      these classes only when it starts. Afterwards, check with the playbook olap.kylin.verify.
  listen: kylin settings changed
