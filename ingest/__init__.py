"""From files to revisions: `read` parses and checks, `combine` joins the files, `merge` finds what is new."""
