"""From files to revisions: `read` parses and checks, `editions` finds what each corrects, `merge` what is new."""
