---
kylin_acl_protect:
  - project: "*"
    columns: ["*.SSN"]
    by: hide
    allow: [{type: group, name: leads}]
  - project: hr
    rows: REGION
    by: filter
    allow:
      - {type: group, name: leads}
      - {type: group, name: analysts, values: [EU, UK]}
      - {type: group, name: interns, values: [US]}
