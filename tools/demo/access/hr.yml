---
kylin_acl_projects:
  - name: hr
    entries:
      - {type: group, name: leads, permission: MANAGEMENT, tables: all}
      - type: group
        name: analysts
        permission: QUERY
        tables:
          - name: HR.DEPT
          - name: HR.EMP
            hide: [SSN]
            masks: {SALARY: AS_NULL}
            rows:
              - {column: REGION, in: [EU]}

kylin_acl_protect:
  - project: hr
    columns: ["*.SSN"]
    allow: [{type: group, name: leads}]
