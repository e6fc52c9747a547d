---
ancestor: null
releases:
  1.0.0:
    release_date: "2026-12-24"
    changes:
      release_summary: Manage, export, audit and report access to Apache Kylin 5 projects.
    modules:
      - {name: kylin_effective_access_info, namespace: "", description: "Show who can really do what, and why."}
      - {name: kylin_project_acl, namespace: "", description: "Grant, change or revoke access to projects."}
      - {name: kylin_project_acl_info, namespace: "", description: List the access entries of projects.}
      - {name: kylin_project_acl_policy, namespace: "", description: Make the access to many projects match a policy.}
    plugins:
      lookup:
        - {name: policy_csv, namespace: null, description: Read a policy from a spreadsheet saved as CSV.}
    objects:
      role:
        - {name: kylin_acl, namespace: null, description: "Apply, export, audit and report project access."}
