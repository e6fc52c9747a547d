---
argument_specs:
  export:
    short_description: Write Kylin's project access to a vars file
    description:
      - Writes the entries of every project that the login administers, in the form that the C(main) entry point takes.
      - The file is sorted, has one entry a line, and holds no restrictions.
    options:
      <<: &connection
        kylin_acl_url:
          description: Kylin's address. Unset, it falls back to C(module_defaults), then E(KYLIN_URL).
          type: str
        kylin_acl_username:
          description: The login. Unset, it falls back to C(module_defaults), then E(KYLIN_USERNAME).
          type: str
        kylin_acl_password:
          description: The login's password. Unset, it falls back to C(module_defaults), then E(KYLIN_PASSWORD).
          type: str
          no_log: true
        kylin_acl_validate_certs:
          description: Whether to verify the server's TLS certificate. It is verified unless this is false.
          type: bool
        kylin_acl_ca_path:
          description: A PEM file of the certificate authorities to trust, on the controller.
          type: path
        kylin_acl_client_cert:
          description: A PEM client certificate, on the controller.
          type: path
        kylin_acl_client_key:
          description: The key of the client certificate, on the controller.
          type: path
        kylin_acl_use_proxy:
          description: Whether to honour the usual proxy variables. They are honoured unless this is false.
          type: bool
        kylin_acl_timeout:
          description: Seconds that one request may take, 30 if nothing sets it.
          type: float
        kylin_acl_retries:
          description: How often to repeat a request after a transient fault, 3 if nothing sets it.
          type: int
      kylin_acl_export_file:
        description: The file to write. A relative path starts at the working directory.
        type: path
        default: kylin-acl.yml

  main:
    short_description: Make Kylin's project access match a policy
    description:
      - Runs M(olap.kylin.kylin_project_acl_policy), which describes each option in full, and leaves its result in
        C(kylin_acl_result).
      - Every entry point acts once for all of a play's hosts, on the controller. It refuses hosts with different
        C(kylin_acl_*) values, and any C(kylin_acl_*) variable that it doesn't know.
    options: &policy
      <<: *connection
      kylin_acl_projects:
        description: The list of projects, each with its C(name) and C(entries). Others are never touched.
        type: raw
        required: true
      kylin_acl_exclusive:
        description: Whether entries that the policy doesn't list must go. Unset, C(main) keeps them and C(audit) reports them.
        type: bool
      kylin_acl_unmanaged:
        description: Entries to leave alone, each a C(type) and a C(name) in which C(*) and C(?) are wildcards.
        type: raw
      kylin_acl_max_revocations:
        description: Refuse a plan with more revocations than this.
        type: int
      kylin_acl_on_missing:
        description: Whether projects, users and groups that don't exist are a failure (V(fail), if unset) or skipped (V(skip)).
        type: str
      kylin_acl_keep_restrictions:
        description: Whether a level change keeps the entry's restrictions and flag. It does unless this is false.
        type: bool
      kylin_acl_allow_self_lockout:
        description: Whether the login may lose its own ADMIN or flag. It may not unless this is true.
        type: bool

  audit:
    short_description: Fail if Kylin's project access has drifted from a policy
    description:
      - Writes nothing to Kylin. Lists all the drift, whatever a guard would say, and names unlisted projects.
      - Unlisted entries and names that don't exist are drift.
    options: *policy

  report:
    short_description: Write a review of who can do what
    description:
      - Writes C(kylin-access.html) and C(kylin-access.csv), which only their owner can read.
      - It needs the login of a system administrator.
    options:
      <<: *connection
      kylin_acl_report_dir:
        description: The directory to write to. A relative path starts at the working directory.
        type: path
        default: .
