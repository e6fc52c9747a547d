---
- name: Compare Kylin with the policy
  olap.kylin.private_job: {job: audit}
  register: kylin_acl_audit_result

- name: Show the drift, as the changes that would mend it
  ansible.builtin.debug:
    msg: "{{ kylin_acl_audit_result.lines }}"
  when:
    - kylin_acl_audit_result.status != "failed"
    - kylin_acl_audit_result.acted_for == inventory_hostname

- name: Hand the outcome to AWX
  ansible.builtin.set_stats:
    aggregate: false
    data:
      kylin_acl_audit:
        status: "{{ kylin_acl_audit_result.status }}"
        server: "{{ kylin_acl_audit_result.server | default(none) }}"
        time: "{{ kylin_acl_audit_result.time | default(none) }}"
        msg: "{{ kylin_acl_audit_result.msg | default('') }}"

- name: Fail on drift, or if the audit couldn't judge
  ansible.builtin.fail:
    msg: "{{ kylin_acl_audit_result.msg }}"
  when: kylin_acl_audit_result.status != "ok"
